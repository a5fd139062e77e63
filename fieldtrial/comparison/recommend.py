"""The analysis to believe: the blend, or else the equal average of three models, or else the best single one.

Block REML takes the place of a blend that has too few df.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from fieldtrial.engine.inference.estimates import average
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import AVERAGE, BLEND, by_preference
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.sample import Sample
from fieldtrial.options.table import FITTING, of_stage
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.notices import ABOUT_THE_DATA, UNSOUND, FitCode
from fieldtrial.results.parameters import Parameters, Slope
from fieldtrial.results.result import parameters_of

MEMBERS = {"reml": "block REML", "ar1": "AR1 x AR1 with nugget", "spline": "the spline surface"}


def averaged(members: dict[str, Fit], tried: Collection[str]) -> Fit:
    """The first member gives the overall level and the degrees of freedom. `tried` are all that were fitted."""
    fits = list(members.values())
    anchor, words = fits[0], [MEMBERS[name] for name in members]
    each = [means_of(fit).estimates for fit in fits]
    with blas_threads():
        estimates = average(each[0], each[1:])
    shift = np.mean(np.mean([one.values for one in each], axis=0) - estimates.values)
    parts = [parts_of(fit) for fit in fits]
    heritabilities = [fit.heritability for fit in fits if fit.heritability is not None]
    return replace(
        anchor,
        method=AVERAGE,
        model=f"Equal average of {', '.join(words[:-1])} and {words[-1]}{_adjusted_for(anchor)}",
        options={name: anchor.options[name] for name in ("reps", *of_stage(FITTING)) if name != "blocks"}
        | {"members": tuple(members)},
        log_likelihood=None,
        heritability=float(np.mean(heritabilities)) if heritabilities else None,
        notices=_notices(members, tried),
        _means=replace(means_of(anchor), estimates=estimates),
        _parts=replace(
            parts[0],
            trend=np.mean([part.trend for part in parts], axis=0) + shift,
            residual=np.mean([part.residual for part in parts], axis=0),
            standardised=partial(_mean_standardised, parts),
            error_variance=float(np.mean([part.error_variance for part in parts])),
        ),
        _parameters=Parameters(slopes=_slopes(fits)),
    )


def _notices(members: dict[str, Fit], tried: Collection[str]) -> tuple[Notice, ...]:
    """Those about the data. A member's variance at zero or rho at its limit does the average no harm."""
    shared = dict.fromkeys(one for fit in members.values() for one in fit.notices if one.code in ABOUT_THE_DATA)
    lacking = [
        f"The average is without {words}, which gave no sound fit."
        for name, words in MEMBERS.items()
        if name in tried and name not in members
    ]
    return (*shared, *(Notice(FitCode.MEMBER_LACKING, text) for text in lacking))


def _mean_standardised(parts: list[PlotParts]) -> Floats:
    return np.mean([part.standardised() for part in parts], axis=0)


def _adjusted_for(fit: Fit) -> str:
    parts = [f"with covariate {name}" for name in parameters_of(fit).slopes]
    parts += [f"with random plots of {name}" for name in fit.trial.strata]
    parts += [f"with {words}" for words in parameters_of(fit).of_errors]
    if scale := means_of(fit).scale:
        parts.append(f"on {scale}")
    return f" (each {', '.join(parts)})" if parts else ""


def _slopes(fits: list[Fit]) -> dict[str, Slope]:
    """Estimates and their variances are averaged, as the means and theirs are."""
    each = [parameters_of(fit).slopes for fit in fits]
    return {
        name: Slope(fmean(one[name].estimate for one in each), fmean(one[name].se ** 2 for one in each) ** 0.5)
        for name in each[0]
    }


def recommend(fits: dict[str, Fit], tried: Collection[str], sample: Sample) -> Fit:
    blend, block = fits.get(BLEND), fits.get("reml")
    if blend is None or not _has_held(blend):
        return without_the_blend(fits, tried, sample)
    return block if too_small_for_the_blend(blend) and block and is_sound(block) else blend


def too_small_for_the_blend(fit: Fit) -> Notice | None:
    """The blend's own notice that it has too few df to keep its level."""
    return next((one for one in fit.notices if fit.method == BLEND and one.code is FitCode.SMALL_TRIAL), None)


def is_sound(fit: Fit) -> bool:
    """Whether the fit can be believed without a look at any other."""
    return _has_held(fit) and not too_small_for_the_blend(fit)


def _has_held(fit: Fit) -> bool:
    return UNSOUND.isdisjoint(notice.code for notice in fit.notices)


def without_the_blend(fits: dict[str, Fit], tried: Collection[str], sample: Sample) -> Fit:
    """The average of the members that are sound, or else the first of the simpler analyses that is."""
    sound = {name: fit for name, fit in fits.items() if is_sound(fit) and name != BLEND}
    wanted = MEMBERS if sample.df_for_each_variance >= LEAST_SPATIAL_DF else ["reml"]
    members = {name: sound[name] for name in wanted if name in sound}
    if members:
        # A member that cannot estimate what the first can would bring arbitrary numbers into the average.
        unknown = means_of(next(iter(members.values()))).estimates.null.shape[1]
        members = {name: fit for name, fit in members.items() if means_of(fit).estimates.null.shape[1] == unknown}
    if len(members) > 1:
        return averaged(members, tried)
    choices = sound or fits
    return next(choices[name] for name in (*members, *(each.name for each in by_preference())) if name in choices)
