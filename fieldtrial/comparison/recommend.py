"""The recommended analysis: the equal average of block REML, AR1 x AR1 with nugget, and the spline.

No one model suits every field, and choosing by the data costs more than it gains, so the three are averaged.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.inference.average import average
from fieldtrial.engine.threads import blas_threads
from fieldtrial.model.cautions import EXACT, LEAST_SPATIAL_DF, UNDETERMINED
from fieldtrial.model.sample import Sample
from fieldtrial.results.diagnostics import PlotParts
from fieldtrial.results.fit import Extras, Fit

MEMBERS = {"reml": "block REML", "ar1": "AR1 x AR1 with nugget", "spline": "the spline surface"}
_FALLBACKS = ("reml", "yates", "rcbd", "intrablock", "ar1", "spline", "sar_reml", "papadakis", "sar")


def recommend(fits: dict[str, Fit], sample: Sample) -> Fit:
    """The average of the members that are sound, or else the first of the simpler analyses that is."""
    sound = {name: fit for name, fit in fits.items() if fit.converged and not {EXACT, UNDETERMINED} & set(fit.warnings)}
    members = {
        name: sound[name] for name in (MEMBERS if sample.error_df >= LEAST_SPATIAL_DF else ["reml"]) if name in sound
    }
    if members:
        # A member that cannot estimate what the first can would bring arbitrary numbers into the average.
        unknown = next(iter(members.values()))._means.estimates.null.shape[1]
        members = {name: fit for name, fit in members.items() if fit._means.estimates.null.shape[1] == unknown}
    if len(members) > 1:
        return _averaged(members)
    choices = sound or fits
    return next(choices[name] for name in (*members, *_FALLBACKS) if name in choices)


def _averaged(members: dict[str, Fit]) -> Fit:
    """The first member gives the overall level and the degrees of freedom."""
    fits = list(members.values())
    anchor, words = fits[0], [MEMBERS[name] for name in members]
    with blas_threads(len(anchor.means)):
        estimates = average(anchor._means.estimates, [fit._means.estimates for fit in fits[1:]])
    shift = np.mean(np.mean([fit._means.estimates.values for fit in fits], axis=0) - estimates.values)
    parts = [fit._parts for fit in fits]
    heritabilities = [fit.heritability for fit in fits if fit.heritability is not None]
    return Fit(
        method="average",
        model=f"Equal average of {', '.join(words[:-1])} and {words[-1]}",
        trial=anchor.trial,
        trait=anchor.trait,
        options={name: anchor.options[name] for name in ("reps", "covariates", "treatments", "checks", "inference")}
        | {"members": tuple(members)},
        parameters={},
        log_likelihood=None,
        heritability=float(np.mean(heritabilities)) if heritabilities else None,
        converged=True,
        warnings=_warnings(members),
        _means=replace(anchor._means, estimates=estimates),
        _parts=replace(
            anchor._parts,
            trend=np.mean([part.trend for part in parts], axis=0) + shift,
            residual=np.mean([part.residual for part in parts], axis=0),
            standardised=partial(_mean_standardised, parts),
        ),
        _extras=Extras(float(np.mean([fit._extras.error_variance for fit in fits])), anchor._extras.baseline),
    )


def _warnings(members: dict[str, Fit]) -> list[str]:
    """Those about the data. A member's variance at zero or rho at its limit does the average no harm."""
    shared = dict.fromkeys(text for fit in members.values() for text in fit._extras.data_warnings)
    lacking = [words for name, words in MEMBERS.items() if name not in members]
    return [*shared, *(f"The average is without {words}, which gave no sound fit." for words in lacking)]


def _mean_standardised(parts: list[PlotParts]) -> Floats:
    return np.mean([part.standardised() for part in parts], axis=0)
