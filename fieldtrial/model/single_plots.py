"""Why a trial with one plot of each treatment has no test, and what its table may really hold."""

from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import measured_as
from fieldtrial.model.sample import Sample
from fieldtrial.words import quoted


def without_replication(sample: Sample) -> TrialError:
    trial = sample.trial
    text = f"No degrees of freedom are left for error: each of the {sample.t} treatments has only one observed plot"
    if (whole := measured_as(trial).get(sample.trait, sample.trait)) != sample.trait:
        text += (
            f". The dates of {quoted(whole)} are readings of the same plots, and no replicates: a good plot stays "
            "good, so no test can tell a treatment from its ground."
        )
        doubts = (each for each in trial.reading.notices if each.code is ReadingCode.REPEATED_PLOTS and each.advice)
        text += "".join(f" If each date had new land, use {each.advice}." for each in doubts)
    elif len(trial.traits) > 1 and len(trial.plots) == len(trial.treatments):
        text += (
            ". If the columns are sites, years or replicates of one trait, retype the table with a line for each "
            "value, under headers such as treatment, site and yield."
        )
    else:
        text += ", so the treatments cannot be tested."
    return TrialError(text, code=Fault.NOT_ESTIMABLE)
