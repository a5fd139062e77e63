"""The recommended analysis: the equal average of block REML, AR1 x AR1 with nugget, and the spline.

No one model suits every field, and choosing by the data costs more than it gains, so the three are averaged.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.inference.average import average
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import Notice
from fieldtrial.methods.table import by_preference
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.sample import Sample
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Fit, parts_of
from fieldtrial.results.notices import ABOUT_THE_DATA, UNSOUND, Caution
from fieldtrial.results.parameters import Parameters
from fieldtrial.results.tables import means_of

MEMBERS = {"reml": "block REML", "ar1": "AR1 x AR1 with nugget", "spline": "the spline surface"}


def recommend(fits: dict[str, Fit], sample: Sample) -> Fit:
    """The average of the members that are sound, or else the first of the simpler analyses that is."""
    sound = {name: fit for name, fit in fits.items() if UNSOUND.isdisjoint(notice.code for notice in fit.notices)}
    members = {
        name: sound[name] for name in (MEMBERS if sample.error_df >= LEAST_SPATIAL_DF else ["reml"]) if name in sound
    }
    if members:
        # A member that cannot estimate what the first can would bring arbitrary numbers into the average.
        unknown = means_of(next(iter(members.values()))).estimates.null.shape[1]
        members = {name: fit for name, fit in members.items() if means_of(fit).estimates.null.shape[1] == unknown}
    if len(members) > 1:
        return _averaged(members)
    choices = sound or fits
    return next(choices[name] for name in (*members, *(each.name for each in by_preference())) if name in choices)


def _averaged(members: dict[str, Fit]) -> Fit:
    """The first member gives the overall level and the degrees of freedom."""
    fits = list(members.values())
    anchor, words = fits[0], [MEMBERS[name] for name in members]
    each = [means_of(fit).estimates for fit in fits]
    with blas_threads(len(anchor.means)):
        estimates = average(each[0], each[1:])
    shift = np.mean(np.mean([one.values for one in each], axis=0) - estimates.values)
    parts = [parts_of(fit) for fit in fits]
    heritabilities = [fit.heritability for fit in fits if fit.heritability is not None]
    return replace(
        anchor,
        method="average",
        model=f"Equal average of {', '.join(words[:-1])} and {words[-1]}",
        options={name: anchor.options[name] for name in ("reps", "covariates", "treatments", "checks", "inference")}
        | {"members": tuple(members)},
        log_likelihood=None,
        heritability=float(np.mean(heritabilities)) if heritabilities else None,
        notices=_notices(members),
        _means=replace(means_of(anchor), estimates=estimates),
        _parts=replace(
            parts[0],
            trend=np.mean([part.trend for part in parts], axis=0) + shift,
            residual=np.mean([part.residual for part in parts], axis=0),
            standardised=partial(_mean_standardised, parts),
            error_variance=float(np.mean([part.error_variance for part in parts])),
        ),
        _parameters=Parameters(),
    )


def _notices(members: dict[str, Fit]) -> tuple[Notice, ...]:
    """Those about the data. A member's variance at zero or rho at its limit does the average no harm."""
    shared = dict.fromkeys(one for fit in members.values() for one in fit.notices if one.code in ABOUT_THE_DATA)
    lacking = [
        f"The average is without {words}, which gave no sound fit."
        for name, words in MEMBERS.items()
        if name not in members
    ]
    return (*shared, *(Notice(Caution.MEMBER_LACKING, text) for text in lacking))


def _mean_standardised(parts: list[PlotParts]) -> Floats:
    return np.mean([part.standardised() for part in parts], axis=0)
