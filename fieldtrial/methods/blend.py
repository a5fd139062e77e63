"""The blend: the average of many plausible fields, each weighted by its REML likelihood.

y = treatment + replicate + blocks + field + e, where no variance or correlation is fitted: all are drawn.
Every draw holds the design's blocking terms, and some hold no field.
"""

from dataclasses import replace

import numpy as np

from fieldtrial.columns.table.factors import BLOCKED
from fieldtrial.engine.blending.averaging import mix
from fieldtrial.engine.blending.mixture import Mixture
from fieldtrial.engine.blending.prior import PARTS, Grouping
from fieldtrial.engine.blending.strata import by_strata
from fieldtrial.engine.inference.estimates import Estimates, ResidualDf
from fieldtrial.engine.linalg import column_squares, independent_columns
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.layout.checks import is_mostly_unreplicated
from fieldtrial.layout.trial import Trial
from fieldtrial.model.cautions import on_boundaries
from fieldtrial.model.fitting import label
from fieldtrial.model.model import Model, Residual, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import Outcome
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.terms import Term, block_term
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Boundary, Parameters, Slope
from fieldtrial.words import counted

_GROUPINGS = {"row": Grouping.ROWS, "col": Grouping.COLUMNS, "block": Grouping.BLOCKS}
# The df for error before and after the design's blocks. With no more than these, as in a 4 x 4 Latin square, the prior
# decides how much error the blocks take: the blend is bold where they are weak, and timid where they are strong.
_FEW_DF, _FEW_DF_WITHIN_BLOCKS = 12, 8


@predicting
def blend(
    trial: Trial,
    trait: str | None = None,
    *,
    reps: str = "fixed",
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """The recommended analysis of a trial with coordinates: Bayesian model averaging over plausible fields.

    Its errors already allow for not knowing the field, so every `inference` gives the same result.
    `parameters` holds the variance of each part of the field, and the correlations of adjacent plots.

    Parameters
    ----------
    {shared}

    Notes
    -----
    The parts of a field are `residual`, `short_range`, `long_range`, `row_effects`, `col_effects`, `row_streaks`,
    `col_streaks` and `smooth`. Each parameter is its mean over the draws, with their standard deviation as its se.
    Similar parts stand in for each other, so read them as a sketch. A blocking term is absent from about half of the
    draws. In the others its variance ranges from a hundredth of the plot error's to a hundred times it, and strong
    rows mostly go with strong columns. The spatial odds are cut off at 1e300.

    It starts from 256 fixed fields, each with its mirror image. Where few fit, up to six rounds of 128 more are drawn
    near those that do. About 48 draws, which stand for all, are solved in full. From about 200 plots and 120 df for
    error, nearly all the weight lies near one field. That is then found by Newton's method, and the spread round it
    by Laplace's; so is the best draw with no field, and the odds decide their shares. From 1,000 treatments only the
    more probable of the two is used.

    The df are the plots less the fixed effects. In a large trial, or one with more treatments than df, the test of
    all treatments has fewer, since doubt about the field moves all their contrasts together.

    With random treatments the heritability is the weighted mean of the draws'. It is exactly zero where the
    likelihood falls as the treatments' variance leaves zero, and is greater there than on average. With no genetic
    variance that happens in about half of all trials, as under `reml`. A low heritability that is not zero tends to
    be above that of `reml`: by about 0.05, and in a small trial by up to 0.2.

    Examples
    --------
    >>> fit = ft.blend(ft.example(), "yield")
    >>> fit.parameters["rho_row"] > fit.parameters["rho_col"] > 0.3
    True
    """
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    field = CosineField(sample.sections("field"))
    with blas_threads():
        model, problem = replace(_with_panels(state(sample, options)), residual=Residual(field)).problem()
        mixture, odds = mix(problem, field, [_grouping(model, term) for term in model.random])
        outcome = _outcome(model, field, mixture, odds)
    return label(outcome, "blend", "Blend of spatial models, weighted by their REML likelihoods")


def _with_panels(model: Model) -> Model:
    """A field says nothing of the level of its panel."""
    sample = model.sample
    if not sample.labels("panel").any():
        return model
    return model.plus(random=(block_term("panel", sample.labels("panel"), optional=True),))


def _grouping(model: Model, term: Term) -> Grouping:
    """Blocks that alone part some treatments are their main plots."""
    if term.role is None or term.role in model.parting_blocks:
        return Grouping.UNITS
    return Grouping.BLOCKS if term.role.startswith(BLOCKED) else _GROUPINGS.get(term.role, Grouping.UNITS)


def _estimates(model: Model, field: CosineField, mixture: Mixture) -> Estimates:
    if model.has_upper_stratum:
        units = [k for k, term in enumerate(model.random) if _grouping(model, term) is Grouping.UNITS]
        return by_strata(mixture, field, units)
    problem, means = mixture.problem, mixture.mean([each.means for each in mixture.solved])
    return Estimates(means, mixture.covariance(), ResidualDf(problem.df, "blend", mixture.test_df), problem.null)


def _outcome(model: Model, field: CosineField, mixture: Mixture, odds: float) -> Outcome:
    problem, solved, draws = mixture.problem, mixture.solved, mixture.draws
    given_the_rest = [each.variance for each in solved] / np.mean(1 / draws.spectra[:, field.frequency], axis=1)
    parameters = replace(_parameters(model, field, mixture), spatial_odds=odds)
    return Outcome(
        model=model,
        estimates=_estimates(model, field, mixture),
        parameters=parameters,
        residual=mixture.mean([each.nugget for each in solved]),
        standardised=mixture.standardised,
        df=problem.df,
        error_variance=float(mixture.mean(given_the_rest)),
        heritability=float(mixture.mean([each.heritability for each in solved])) if problem.has_random else None,
        notices=(*on_boundaries(model, parameters.places), *_on_few_df(model, problem)),
    )


def _on_few_df(model: Model, problem: Problem) -> list[Notice]:
    """Strata have errors of their own. Rows that hold a treatment twice were no blocks of the design."""
    sample = model.sample
    blocks = [term for term in model.random if term.role in _GROUPINGS]
    if not blocks or sample.error_df > _FEW_DF or sample.strata or model.has_upper_stratum:
        return []
    repeats = any((problem.plots.incidence.T @ term.columns).max() > 1 for term in blocks)
    if repeats or is_mostly_unreplicated(problem.plots.counts):
        return []
    used = independent_columns(problem.plots.within, column_squares(problem.columns))[:-1]
    df = sample.n - sample.t - int(used.sum())
    if not 0 < df <= _FEW_DF_WITHIN_BLOCKS:  # with none, block REML is no better
        return []
    text = (
        f"The {' and '.join(term.words for term in blocks)} leave only {counted(df, 'degree')} of freedom for error, "
        "too few for the blend's tests to keep their level. Block REML is safer."
    )
    return [Notice(FitCode.SMALL_TRIAL, text)]


def _parameters(model: Model, field: CosineField, mixture: Mixture) -> Parameters:
    """Each is its mean over the draws, and its error their standard deviation."""
    draws, scale = mixture.draws, np.array([[each.variance] for each in mixture.solved])
    names = [*PARTS, *(term.name for term in model.random), "treatment"]
    drawn = dict(zip(names, (scale * np.hstack([draws.parts, draws.ratios])).T, strict=False))
    drawn |= dict(zip(("rho_row", "rho_col"), field.adjacent_correlations(draws.spectra), strict=True))
    table = np.column_stack(list(drawn.values()))
    errors = dict(zip(drawn, np.linalg.norm(mixture.scatter(table), axis=0).tolist(), strict=True))
    values = dict(zip(drawn, mixture.mean(table).tolist(), strict=True))
    places = {}
    if mixture.problem.has_random and values["treatment"] == 0:
        places["treatment"] = Boundary.ZERO
        del errors["treatment"]
    return Parameters(values=values, errors=errors.copy, places=places, slopes=_slopes(model, mixture))


def _slopes(model: Model, mixture: Mixture) -> dict[str, Slope]:
    betas = [each.coefficients for each in mixture.solved]
    variances = mixture.mean([each.coefficient_variances for each in mixture.solved])
    errors = np.sqrt(variances + np.sum(mixture.scatter(betas) ** 2, axis=0))
    first = mixture.problem.p - len(model.regressions)
    return {
        term.name: Slope(float(mixture.mean(betas)[j]), float(errors[j]))
        for j, term in enumerate(model.regressions, first)
    }
