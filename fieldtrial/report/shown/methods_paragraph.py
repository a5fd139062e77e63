"""A methods paragraph to paste into a paper."""

from fieldtrial.answers.trait import TraitAnswer
from fieldtrial.comparison.compare import Comparison
from fieldtrial.layout.describe import Design
from fieldtrial.means.f_tests import BASIS_WORDS, BOX_WORDS, Basis
from fieldtrial.means.tables import means_of
from fieldtrial.methods.table import BLEND
from fieldtrial.repeated.course import Course
from fieldtrial.report.formats import versions
from fieldtrial.results.fit import Fit, unasked_of
from fieldtrial.results.notices import FitCode
from fieldtrial.words import counted, crossed, listed

_OF_THE_BLEND = (
    "This is Bayesian model averaging: linear mixed models were fitted for many plausible covariance structures of the "
    "field (plot error, short- and long-range autoregressive patches, row and column effects, streaks and a smooth "
    "trend) and for none, each with the blocks of the design, and averaged with "
    "weights proportional to their residual (REML) likelihoods."
)
_OF_NEIGHBOURS = "The errors were also averaged over the variance of the effects on neighbours, by its likelihood."
_INFERENCE = {
    "kenward-roger": "Standard errors and degrees of freedom follow Kenward and Roger",
    "satterthwaite": "Standard errors are model-based, with Satterthwaite's degrees of freedom",
    "residual": "Standard errors are model-based, with the residual degrees of freedom",
    "blend": "Standard errors include the variation between the models, and so allow for not knowing the field",
}


def design_words(design: Design) -> str:
    return f"{design.balance} {design.kind}" if design.balance and "lattice" in design.kind else design.kind


def methods_paragraph(answer: TraitAnswer, design: Design) -> str:
    sentences = [
        _trial(answer.fit, design),
        *_factors(design),
        *_model(answer.comparison),
        *_errors(answer.fit),
        *_comparisons(answer),
        *_predictions(answer),
        *_plots(answer.fit),
    ]
    return " ".join([*sentences, f"The analysis used fieldtrial {versions()['fieldtrial']}."])


def over_time_paragraph(course: Course) -> str:
    lost = any(notice.code is FitCode.LOST_READINGS for notice in course.overall.notices)
    predicted = "Lost readings were predicted by the EM algorithm, and the errors enlarged to allow for that."
    return " ".join([
        f"Each plot's mean of {course.trait} over the {len(course.dates)} dates, "
        "and the area under its curve by the trapezoid rule, were analysed as traits.",
        *([predicted] if lost else []),
        "Time and its interactions were tested within plots, with the correction of Greenhouse and Geisser.",
    ])  # fmt: skip


def _factors(design: Design) -> list[str]:
    if len(design.factors) < 2:
        return []
    cross = " \N{MULTIPLICATION SIGN} ".join(
        f"{name} ({counted(len(levels), 'level')})" for name, levels in design.factors.items()
    )
    controls = f", with {listed(design.controls)} outside the factors" if design.controls else ""
    units = " and of ".join(crossed(name, design.factors) for name in design.strata)
    strata = f"The plots or strips of {units} were random effects." if units else "Full randomisation was assumed."
    return [f"The treatments were the combinations of {cross}{controls}.", strata]


def _trial(fit: Fit, design: Design) -> str:
    plots = fit.trial.plots
    reps = f" in {counted(plots['rep'].nunique(), 'replicate')}" if "rep" in plots else ""
    size = f"{counted(design.t, 'treatment')} on {counted(design.n, 'plot')}{reps}"
    return f"The trial had {size} (design: {design_words(design)})."


def _model(comparison: Comparison) -> list[str]:
    fit = comparison.recommended
    kind = "Best linear unbiased predictions" if fit.random_treatments else "Adjusted means"
    if "members" not in fit.options:
        return [
            f"{kind} of {fit.trait} came from this model: {fit.model}.",
            *([_OF_THE_BLEND] if fit.method == BLEND else []),
        ]
    models = [f"({number}) {comparison.fits[name].model}" for number, name in enumerate(fit.options["members"], 1)]
    return [
        f"{kind} of {fit.trait} and their covariances were averaged, with equal weights, over "
        f"{len(models)} mixed models: {'; '.join(models)}.",
        "Variances of differences were reduced by the models' mean squared disagreement, by at most a tenth.",
        "The overall level and the degrees of freedom were those of the first model.",
    ]


def _errors(fit: Fit) -> list[str]:
    found = []
    if family := fit.options.get("family"):
        kind = (
            "Poisson with a log link"
            if family == "poisson"
            else f"binomial out of {fit.options['total']}, with a logit link"
        )
        found.append(
            f"The counts were taken as {kind}, and fitted by pseudo-likelihood with a random effect of each plot "
            "for overdispersion."
        )
    if constant := means_of(fit).labels.of(means_of(fit).constant):
        found.append(f"Treatments that were the same on every plot were left out of the error: {listed(constant)}.")
    if unasked_of(fit):
        found.append("This model for the errors was chosen from the data.")
    return found


def _comparisons(answer: TraitAnswer) -> list[str]:
    inference, judging = answer.fit.inference, answer.finding.judging
    back = "Means and their limits were back-transformed, with no correction for bias."
    return [
        _INFERENCE.get(inference, f"Standard errors and degrees of freedom were found by {inference}") + ".",
        *([_OF_NEIGHBOURS] if answer.fit.neighbour_test and answer.fit.options["inference"] == "auto" else []),
        *_tests(answer),
        f"Pairs of means were compared by t tests at the {judging.level} level, {judging.adjusted}, "
        "provided that an F test was significant at that level.",
        *([back] if answer.finding.scale else []),
    ]


def _tests(answer: TraitAnswer) -> list[str]:
    if (tested := answer.finding.tested) is None or tested.test is None:
        return []
    source = "" if tested is answer.fit else ", with the treatments fixed"
    by_box = tested.test_basis == Basis.BOX
    if answer.factors:
        tests = "F tests with Box's allowance for unequal variances" if by_box else "Wald F tests"
        return [f"Main effects and interactions were tested by marginal (type III) {tests}{source}."]
    test = BOX_WORDS if by_box else BASIS_WORDS.get(tested.test_basis, "a Wald F test")
    return [f"Equality of treatments was tested by {test}{source}."]


def _predictions(answer: TraitAnswer) -> list[str]:
    sentences = []
    if (fit := answer.leading_fit) is not answer.fit:
        checks = answer.finding.labels.of(fit.options["checks"] or ())
        held = f" and the checks ({listed(checks)}) fixed" if checks else ""
        sentences.append(
            "Since most entries had one plot, they were ranked by best linear unbiased predictions from the same "
            f"model with the entries random{held}."
        )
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
