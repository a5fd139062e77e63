"""The analysis to believe: the blend, or else the average of three models, or else the best single one."""

from collections.abc import Collection

from fieldtrial.comparison.average import MEMBERS, averaged
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import BLEND, by_preference
from fieldtrial.model.cautions import LEAST_SPATIAL_DF
from fieldtrial.model.sample import Sample
from fieldtrial.results.fit import Fit
from fieldtrial.results.notices import UNSOUND


def recommend(fits: dict[str, Fit], tried: Collection[str], sample: Sample) -> Fit:
    return fits[BLEND] if BLEND in fits and is_sound(fits[BLEND]) else without_the_blend(fits, tried, sample)


def is_sound(fit: Fit) -> bool:
    return UNSOUND.isdisjoint(notice.code for notice in fit.notices)


def without_the_blend(fits: dict[str, Fit], tried: Collection[str], sample: Sample) -> Fit:
    """The average of the members that are sound, or else the first of the simpler analyses that is."""
    sound = {name: fit for name, fit in fits.items() if is_sound(fit) and name != BLEND}
    wanted = MEMBERS if sample.error_df >= LEAST_SPATIAL_DF else ["reml"]
    members = {name: sound[name] for name in wanted if name in sound}
    if members:
        # A member that cannot estimate what the first can would bring arbitrary numbers into the average.
        unknown = means_of(next(iter(members.values()))).estimates.null.shape[1]
        members = {name: fit for name, fit in members.items() if means_of(fit).estimates.null.shape[1] == unknown}
    if len(members) > 1:
        return averaged(members, tried)
    choices = sound or fits
    return next(choices[name] for name in (*members, *(each.name for each in by_preference())) if name in choices)
