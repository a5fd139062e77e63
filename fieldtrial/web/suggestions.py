"""The advice of a report or of a reading, as buttons that take it."""

from collections.abc import Iterable, Mapping
from typing import Any

from fieldtrial.answers.trial import yield_first
from fieldtrial.columns.table.reading import ReadingCode
from fieldtrial.errors import Notice
from fieldtrial.layout.trial import Trial
from fieldtrial.means.scales import SCALE_WORDS
from fieldtrial.options.advice import Advice, as_run_options
from fieldtrial.options.table import OPTIONS, PURE_STANDS, READING, Takes
from fieldtrial.words import listed, one_line, quoted

_HOW = {
    ("scale", "none"): "as measured",
    ("family", "normal"): "as measured",
    ("family", "poisson"): "as counts",
    ("family", "binomial"): "as counts",
    ("variances", "equal"): "with one error variance",
    ("variances", "varying"): "with its constant treatments left out of the error",
    ("variances", "treatment"): "with an error variance for each treatment",
}


BACK_TO_RECOMMENDED = {"text": "Report the recommended analysis", "trait": "", "options": {"method": ""}}


def of_report(advised: Iterable[tuple[str, Mapping[str, Any]]]) -> list[dict[str, Any]]:
    """From each trait and the options that were advised for it. Those of yield come first, and none comes twice."""
    advised = list(advised)
    order = yield_first(dict.fromkeys(trait for trait, _ in advised))
    buttons = {}
    for trait, advice in sorted(advised, key=lambda each: order.index(each[0])):
        if text := _in_words(quoted(trait), advice):
            buttons[text] = {"text": one_line(text), "trait": trait, "options": dict(advice)}
    return list(buttons.values())


def _in_words(trait: str, advice: Mapping[str, Any]) -> str:
    """Nothing, where the page has no way to take the advice."""
    if "higher_is_better" in advice:
        return f"Rank {trait} from the highest"
    if "checks" in advice:
        return f"Take {listed(advice['checks'])} as the checks"
    if "strata" in advice:
        return "Test the strips, as they were randomised"
    if "method" in advice:
        return f"Report every trait by {quoted(PURE_STANDS[advice['method']])}"
    if any(OPTIONS[name].takes is not Takes.BY_TRAIT for name in advice):
        return ""
    return f"Analyse {trait} {', '.join(_how(name, value) for name, value in advice.items())}"


def _how(option: str, value: Any) -> str:
    if (option, value) in _HOW:
        return _HOW[option, value]
    if option == "scale":
        return f"on the {SCALE_WORDS[value]} scale"
    if option == "shift":
        return f"adding {value:g} first"
    return f"out of {quoted(value)}" if option == "total" else f"with an error variance for each {quoted(value)}"


def of_reading(notice: Notice, trial: Trial) -> dict[str, Any] | None:
    """A column that is to be a trait joins the others, which naming it alone would drop."""
    options = as_run_options(notice.advice)
    if not options or any(name != "trait" and OPTIONS[name].stage is not READING for name in options):
        return None
    if notice.code is ReadingCode.NO_TRAIT:
        options["trait"] = [*trial.traits, options["trait"]]
    return {"text": one_line(f"Use {Advice(notice.advice)}"), "options": options}
