"""Draper and Faraggi's simultaneous autoregression: (I - rho_row W_row - rho_col W_col) e is white noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import cast

import numpy as np

from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.mixed_model import Criterion
from fieldtrial.engine.structures.sar import EDGE, Autoregression
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.errors import Fault, Notice, TrialError
from fieldtrial.layout.neighbours import AlongALine
from fieldtrial.layout.trial import Trial
from fieldtrial.model.cautions import CRITERION_WORDS, PREFER_BLEND
from fieldtrial.model.fitting import Optimum, label, maximise
from fieldtrial.model.model import Residual, state
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.outcome import Outcome
from fieldtrial.model.predictions import predicting
from fieldtrial.model.sample import Sample
from fieldtrial.model.spatial import innovations, on_level, rho_surface
from fieldtrial.options.advice import Advice
from fieldtrial.options.table import check_option
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import FitCode
from fieldtrial.results.parameters import Boundary

_NEIGHBOUR_WORDS = {"line": "whole rows and columns", "adjacent": "adjacent plots", "block": "plots of one block"}
_NEAR_EDGE = 20 * EDGE
_ON_LOWER_EDGE = Notice(
    FitCode.ON_THE_EDGE,
    "The dependence between plots (rho) is estimated as negative, on the lower edge of the sensible region. "
    f"That often happens with few replicates, and says little about the field. {PREFER_BLEND}",
)
_AT_THE_EDGE = "The dependence between plots (rho) has run to the edge of its admissible region."
_INADMISSIBLE = (
    "By least squares, the dependence between plots (rho) lies outside the admissible region: no field could have it."
)


@predicting
def sar(
    trial: Trial,
    trait: str | None = None,
    *,
    neighbours: str = "line",
    within: str = "rep",
    wrap: bool = False,
    common_rho: bool = False,
    rho: float | Sequence[float] | None = None,
    likelihood: str = "ml",
    reps: str = "ignore",
    blocks: Names = (),
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
    scale: str | None = None,
    shift: float = 0,
    variances: str | None = None,
) -> Fit:
    """The simultaneous autoregression. The defaults are the published model.

    For tests, prefer `likelihood="reml"` and `reps="fixed"`.

    Parameters
    ----------
    {shared}

    Notes
    -----
    The parameters are `rho_row` and `rho_col`, or one `rho`, and the noise variance `residual`. A grid search is
    refined by a local step, and `surface` gives the likelihood over rho. From about 600 treatments that is exact only
    at the estimate. Its `converges` marks where `first_order` reaches these means.

    On lines of k plots the admissible region stops at rho = -1 / (k - 1). Beyond it the totals of lines have almost
    no variance, and where treatments can fit those totals the likelihood has a spurious peak or no bound. A warning
    says when the estimate lies on this edge. Least squares starts from zero for the same reason, and warns when it
    leaves the region.

    Examples
    --------
    >>> list(ft.sar(ft.example(), neighbours="adjacent", common_rho=True).parameters)
    ['rho', 'residual']
    """
    check_option("likelihood", likelihood)
    options = ModelOptions.of(locals(), blocks=blocks or ())
    sample = Sample(trial, trait, options)
    sample.refuse_weights()
    if likelihood != "reml":
        sample.refuse_strata(f"The SAR by {CRITERION_WORDS[likelihood]}")
    single = common_rho or neighbours == "block"
    structure = autoregression(
        sample,
        neighbours=neighbours,
        within=within,
        wrap=wrap,
        single=single,
        rho=rho,
        anywhere=likelihood == "least-squares",
    )
    residual = Residual(structure, partial(_named, structure, single))
    model = replace(state(sample, options), residual=residual, criterion=cast(Criterion, likelihood))
    if likelihood == "least-squares" and (model.random or treatments == "random"):
        raise TrialError(
            f"Least squares cannot estimate the variances of random terms: use {Advice(likelihood='reml')}.",
            code=Fault.OPTION,
            option="likelihood",
        )
    words = f"Simultaneous autoregression on {_NEIGHBOUR_WORDS[neighbours]}, by {CRITERION_WORDS[likelihood]}"
    own = {"neighbours": neighbours, "within": within, "wrap": wrap, "common_rho": common_rho}
    outcome = _outcome(maximise(model), structure, single)
    return label(outcome, "sar", words, own | {"rho": rho, "likelihood": likelihood})


def _outcome(optimum: Optimum, structure: Autoregression, single: bool) -> Outcome:
    outcome, (place, notices) = optimum.outcome(), _where_rho_lies(optimum, structure)
    rhos = ["rho"] if single else list(compress(("rho_row", "rho_col"), structure.sections.spread))
    places = outcome.parameters.places | (dict.fromkeys(rhos, place) if place else {})
    return replace(
        outcome,
        parameters=replace(outcome.parameters, places=places),
        surface=partial(rho_surface, optimum, structure, rhos) if len(optimum.phi) else None,
        residual=innovations(optimum),
        notices=(*notices, *outcome.notices),
    )


def _where_rho_lies(optimum: Optimum, structure: Autoregression) -> tuple[Boundary | None, list[Notice]]:
    if not len(optimum.phi):
        return Boundary.HELD, on_level(optimum, None)
    margin = float(structure.margins(optimum.phi))
    if margin <= 0:
        advice = Advice(likelihood="reml")
        notice = Notice(FitCode.INADMISSIBLE, f"{_INADMISSIBLE} Use {advice}.", "likelihood", advice=advice)
        return Boundary.INADMISSIBLE, [notice]
    place = Boundary.LIMIT if margin < _NEAR_EDGE else None
    if np.any(optimum.phi <= structure.region().lower):
        return Boundary.LIMIT, [_ON_LOWER_EDGE]
    return place, on_level(optimum, _AT_THE_EDGE if place else None)


def autoregression(
    sample: Sample,
    *,
    neighbours: str,
    within: str,
    wrap: bool,
    single: bool,
    rho: float | Sequence[float] | None,
    anywhere: bool = False,
) -> Autoregression:
    check_option("neighbours", neighbours)
    check_option("within", within)
    if wrap and neighbours != "adjacent":
        raise TrialError('wrap joins the edges for neighbours="adjacent" only.', code=Fault.OPTION, option="wrap")
    sections = _blocks_as_rows(sample) if neighbours == "block" else sample.sections(within)
    graph = AlongALine("adjacent" if neighbours == "adjacent" else "line", bool(wrap))
    if rho is None:
        ties = np.ones((2, 1)) if single else np.eye(2)[:, list(sections.spread)]
        return Autoregression(sections, graph, ties, np.zeros(2), anywhere=anywhere)
    held = np.array(rho, dtype=float).ravel()
    if len(held) not in (1, 2) or not np.isfinite(held).all() or (single and np.ptp(held)):
        raise TrialError(
            f"rho must be {'one number' if single else 'one number, or two as (rho_row, rho_col)'}; it is {rho!r}.",
            code=Fault.OPTION,
            option="rho",
        )
    structure = Autoregression(sections, graph, np.zeros((2, 0)), np.resize(held, 2))
    if structure.margins(np.zeros(0)) < 1e-6:
        raise TrialError(
            f"rho={rho!r} lies outside the admissible region, where I - rho W is positive definite.",
            code=Fault.OPTION,
            option="rho",
        )
    return structure


def _blocks_as_rows(sample: Sample) -> Sections:
    """Each block as a section of one row, in which whole-line neighbours are the other plots of the block."""
    block = sample.factor("block")
    order = np.empty(sample.n, dtype=np.intp)
    order[np.argsort(block, kind="stable")] = np.arange(sample.n)
    sections = Sections.around(block, np.zeros_like(block), order)
    if not any(sections.spread):
        raise TrialError("No plot has a neighbour in its own block.", code=Fault.LAYOUT, option="neighbours")
    return sections


def _named(structure: Autoregression, single: bool, phi: Floats, variance: float) -> dict[str, float]:
    rho = structure.rho(phi)
    if single:
        return {"rho": rho[0], "residual": variance}
    rho_row, rho_col = np.where(structure.sections.spread, rho, np.nan)
    return {"rho_row": rho_row, "rho_col": rho_col, "residual": variance}
