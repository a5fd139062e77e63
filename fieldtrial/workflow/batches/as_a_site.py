"""A trial as a site of a series, where one replicate or a constant covariate need not stop it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from fieldtrial.answers.trial import Analysis, Remark
from fieldtrial.engine.faults import if_possible
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.means.days import date_column
from fieldtrial.report.tables.files import MEANS
from fieldtrial.report.tables.spreadsheets import as_csv
from fieldtrial.report.tables.tidy import means_columns
from fieldtrial.series.first_stage import SiteMeans
from fieldtrial.series.plain_values import constant_covariates, is_unreplicated
from fieldtrial.words import Labels, check_treatment, quoted
from fieldtrial.workflow.requests.request import Settings
from fieldtrial.workflow.trials.analyse import compare_traits
from fieldtrial.workflow.trials.dates import Agenda, wanted_traits
from fieldtrial.workflow.trials.sites import without_covariates

_NO_REPORT = "With one value for each treatment, a site has no report of its own. Its values are kept for the series."


def _is_trait(trial: Trial, typed: str) -> bool:
    return isinstance(if_possible(partial(trial.trait, typed)), str)


def _known(agenda: Agenda) -> list[str]:
    return [name for name in agenda.traits if _is_trait(agenda.trial, name)]


def _lacks_replicates(agenda: Agenda) -> bool:
    return any(is_unreplicated(agenda.trial, name) for name in _known(agenda))


def needs_a_series(trial: Trial, settings: Settings) -> bool:
    """Whether it may give more as a site than it would alone. If not, it has the same results either way."""
    agenda = Agenda.of(trial, settings)
    return _lacks_replicates(agenda) or bool(_constant(agenda, settings))


def _constant(agenda: Agenda, settings: Settings) -> tuple[str, ...]:
    covariates = [name for name in settings.covariates if _is_trait(agenda.trial, name)]
    return constant_covariates(agenda.trial, covariates, _known(agenda))


def analysed_as_a_site(trial: Trial, settings: Settings) -> Analysis:
    """It has no answers if the site has only its plain values to give."""
    agenda = Agenda.of(trial, settings)
    if constant := _constant(agenda, settings):
        wanted = tuple(wanted_traits(trial, settings))
        settings = replace(settings, traits=wanted, comparing=without_covariates(settings.comparing, constant))
    found = if_possible(partial(compare_traits, trial, settings))
    if isinstance(found, Analysis):
        told = [f"The covariate {quoted(name)} is the same on every plot, so it is not used." for name in constant]
        return replace(found, unused=(*found.unused, *told))
    if not _lacks_replicates(agenda):
        raise found
    trial = agenda.trial
    for name in settings.comparing.model.checks or ():
        check_treatment(name, trial.treatments, "checks", Labels(trial.names))
    unread = {name: TrialError(fault, code=Fault.CELL) for name, fault in trial.reading.faulty.items()}
    faults = {trial.trait(name) if _is_trait(trial, name) else name: found for name in agenda.traits}
    return Analysis(trial, {}, unread | faults, tuple(map(str, settings.unmatched(trial))))


def values_only(analysis: Analysis, sites: Mapping[str, SiteMeans | str]) -> tuple[dict[str, bytes], list[Remark]]:
    """The files of a site that has no report, and what is to be said of it. The values are as they were measured."""
    trial, reasons = analysis.trial, {trait: site for trait, site in sites.items() if isinstance(site, str)}
    if len(reasons) == len(sites):
        raise TrialError(" ".join(dict.fromkeys(reasons.values())), code=Fault.NO_DATA)
    tables = []
    for trait, site in sites.items():
        if isinstance(site, SiteMeans) and site.unreplicated:
            values = trial.values[site.trait].groupby(trial.plots["treatment"]).mean()[site.treatments].to_numpy()
            own = {"treatment": site.treatments, "mean": values, "unadjusted": values, "n": 1}
            own |= Labels(trial.names).column(site.treatments) | date_column(site.calendar, values)
            tables.append(pd.DataFrame(own).assign(trial=trial.name, trait=trait, method=site.method))
    table = pd.concat(tables) if tables else pd.DataFrame()
    remarks = [Remark(text) for text in analysis.doubts]
    remarks += [Remark(f"Not analysed: {reason}", (trait,)) for trait, reason in reasons.items()]
    return {MEANS: as_csv(table.reindex(columns=means_columns(table)))}, [*remarks, Remark(_NO_REPORT, routine=True)]
