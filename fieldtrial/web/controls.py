"""The page's words for the options that most trials do not need. Their values come from the table of options."""

from typing import Any

from fieldtrial.methods.table import METHODS
from fieldtrial.workflow.requests.table import Option, all_options

_READING = {
    "sheet": "Worksheet",
    "missing": "Codes for a lost plot, such as: dead; -9",
    "fillers": "Names of filler plots, such as: border; guard",
    "decimal": "Decimal mark",
    "encoding": "Encoding of the text",
    "average": "Average the lines that belong to one plot",
}
_ANALYSIS = {
    "treatments": "Treatments are",
    "method": "Analysis to report",
    "adjust": "The letters allow for the number of pairs",
    "alpha": "Level of the tests",
    "figures": "Also save each figure as",
}
# The first of each is what holds when the option is not given.
_CHOICES: dict[str, dict[str, str]] = {
    "decimal": {"": "As found", ".": "Point", ",": "Comma"},
    "treatments": {"": "Fixed: compare their means", "random": "Random: predict the best entries (BLUP)"},
    "adjust": {
        "": "No (LSD)",
        "tukey": "By Tukey's test",
        "holm": "By Holm's method",
        "fdr": "By false discovery rate",
    },
    "alpha": {"": "5%", "0.01": "1%", "0.1": "10%"},
    "figures": {"": "No file", "png": "PNG", "svg": "SVG", "pdf": "PDF"},
    "scale": {"": "As measured", "log": "Logarithm", "sqrt": "Square root", "logit": "Logit", "angular": "Angular"},
}


def controls() -> dict[str, Any]:
    options = all_options()
    return {
        "reading": [_control(options[name], label) for name, label in _READING.items()],
        "analysis": [_control(options[name], label) for name, label in _ANALYSIS.items()],
        "scales": list(_CHOICES["scale"].items()),
    }


def _control(option: Option, label: str) -> dict[str, Any]:
    choices = _CHOICES.get(option.name, {})
    if option.name == "method":
        named = {name: METHODS[name].words for name in option.choices if name in METHODS}
        choices = {"": "The recommended one", **named}
    return {
        "name": option.name,
        "flag": f"--{option.flag}",
        "label": label,
        "takes": option.takes.name.lower(),
        "choices": list(choices.items()),
    }
