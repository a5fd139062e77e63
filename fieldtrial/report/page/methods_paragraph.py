"""A methods paragraph to paste into a paper."""

from fieldtrial.comparison.compare import Comparison, judging_of
from fieldtrial.comparison.judging import Judging
from fieldtrial.layout.describe import Design
from fieldtrial.report.software import versions
from fieldtrial.results.fit import Fit
from fieldtrial.words import counted, listed

_INFERENCE = {
    "kenward-roger": "Standard errors and degrees of freedom follow Kenward and Roger",
    "satterthwaite": "Standard errors are model-based, with Satterthwaite's degrees of freedom",
    "residual": "Standard errors are model-based, with the residual degrees of freedom",
    "blend": "Standard errors include the variation between the models, and so allow for not knowing the field",
}


def design_words(design: Design) -> str:
    return f"{design.balance} {design.kind}" if design.balance and "lattice" in design.kind else design.kind


def methods_paragraph(comparison: Comparison, design: Design) -> str:
    fit = comparison.recommended
    sentences = [_trial(fit, design), *_model(comparison), *_comparisons(fit, judging_of(comparison)), *_plots(fit)]
    return " ".join([*sentences, f"The analysis used fieldtrial {versions()['fieldtrial']}."])


def _trial(fit: Fit, design: Design) -> str:
    plots = fit.trial.plots
    reps = f" in {counted(plots['rep'].nunique(), 'replicate')}" if "rep" in plots else ""
    size = f"{counted(design.t, 'treatment')} on {counted(design.n, 'plot')}{reps}"
    return f"The trial had {size} (design: {design_words(design)})."


def _model(comparison: Comparison) -> list[str]:
    fit = comparison.recommended
    kind = "Best linear unbiased predictions" if fit.random_treatments else "Adjusted means"
    if "members" not in fit.options:
        return [f"{kind} of {fit.trait} came from this model: {fit.model}."]
    models = [f"({number}) {comparison.fits[name].model}" for number, name in enumerate(fit.options["members"], 1)]
    return [
        f"{kind} of {fit.trait} and their covariances were averaged, with equal weights, over "
        f"{len(models)} mixed models: {'; '.join(models)}.",
        "Variances of differences were reduced by the models' mean squared disagreement, by at most a tenth.",
        "The overall level and the degrees of freedom were those of the first model.",
    ]


def _comparisons(fit: Fit, judging: Judging) -> list[str]:
    sentences = [
        _INFERENCE.get(fit.inference, f"Standard errors and degrees of freedom were found by {fit.inference}") + ".",
        f"Pairs of treatments were compared by t tests at the {judging.level} level, {judging.adjusted}.",
    ]
    return [*sentences, "Heritability is that of Cullis."] if fit.random_treatments else sentences


def _plots(fit: Fit) -> list[str]:
    excluded = fit.trial.reading.excluded.get(fit.trait, ())
    sentences = []
    if unused := len(fit.trial.plots) - fit.n:
        sentences.append(f"{counted(unused, 'plot')} did not enter the analysis.")
    if excluded:
        sentences.append(f"Plots excluded by the analyst: {listed(excluded)}.")
    if flagged := len(fit.diagnostics.outliers):
        sentences.append(
            f"A Bonferroni outlier test at 5% flagged {counted(flagged, 'plot')}; none was removed for it."
        )
    return sentences
