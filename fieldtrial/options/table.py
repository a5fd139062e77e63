"""Every option of a run, declared once for flags, keywords and option files. It is free of numpy."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from fieldtrial.methods.table import compared, reportable
from fieldtrial.options.roles import ROLE_TABLE, Role


class Takes(Enum):
    """What an option is given."""

    ONE = auto()
    LIST = auto()
    CODES = auto()  # a list whose items may be numbers
    HEADERS = auto()  # several names that often hold commas, so that a flag cannot part them at a comma
    SWITCH = auto()
    NUMBER = auto()
    BY_TRAIT = auto()  # a value for all traits, or TRAIT=VALUE, or a mapping; a number unless there are choices


@dataclass(frozen=True)
class Option:
    """`noun` stands for the value in a line of help. With `may_be_none`, False says that there is no such thing."""

    name: str
    words: str
    noun: str = ""
    takes: Takes = Takes.ONE
    choices: tuple[str, ...] = ()
    may_be_none: bool = False

    @property
    def several(self) -> bool:
        return self.takes not in (Takes.ONE, Takes.SWITCH, Takes.NUMBER)

    @property
    def flag(self) -> str:
        """Without its two dashes."""
        return self.name.replace("_", "-")


def parted(text: str) -> list[str]:
    """The names in a list that is typed as one word: parted by commas, except for those after a backslash."""
    return [name.replace("\\,", ",").strip() for name in re.split(r"(?<!\\),", text)]


def _column(role: Role) -> Option:
    if role.name == "treatment":
        return Option(
            role.name,
            f"{role.help}; repeat it, or give a list, for several factors",
            "COLUMN",
            Takes.HEADERS,
            may_be_none=True,
        )
    return Option(role.name, role.help, "COLUMN", may_be_none=True)


READING_OPTIONS = (
    *map(_column, ROLE_TABLE.values()),
    Option(
        "strata",
        "the factors on main plots or strips, or a column of main plots",
        "FACTOR",
        Takes.LIST,
        may_be_none=True,
    ),
    Option("site", "the columns that tell trials apart", "COLUMN", Takes.LIST, may_be_none=True),
    Option("missing", "further codes for a missing value, such as -9", "CODE", Takes.CODES),
    Option("fillers", "the names that filler plots carry", "NAME", Takes.LIST, may_be_none=True),
    Option("decimal", "the decimal mark: a point or a comma", "MARK"),
    Option("average", "average the lines that belong to one plot", takes=Takes.SWITCH),
    Option("sheet", "a worksheet's name, or its number from 1", "SHEET"),
    Option("encoding", "a text file's encoding, such as cp1250", "NAME"),
)

# Keywords of `compare` and of the methods. One that is added here reaches them from `analyse`, `batch` and `fit`.
MODEL_OPTIONS = (
    Option("blocks", "the block factors: block, row, col, or none", "FACTOR", Takes.LIST),
    Option("covariates", "traits to adjust for", "COLUMN", Takes.LIST),
    Option("treatments", "random gives BLUPs and heritability", choices=("fixed", "random")),
    Option("checks", "treatments that stay fixed when the rest are random", "NAME", Takes.LIST),
    Option("inference", "what gives the errors and df", choices=("auto", "kenward-roger", "satterthwaite", "residual")),
    Option(
        "scale",
        "analyse on the log, sqrt, logit or angular scale; repeat it with TRAIT= for some traits only",
        "[TRAIT=]SCALE",
        Takes.BY_TRAIT,
        ("log", "sqrt", "logit", "angular"),
    ),
    Option("shift", "add this to every value before it is put on its scale", "[TRAIT=]NUMBER", Takes.BY_TRAIT),
)

JUDGING_OPTIONS = (
    Option("lower_is_better", "rank this trait from its lowest mean; repeat it for more", "TRAIT", Takes.HEADERS),
    Option("adjust", "how the letters allow for the number of pairs", choices=("none", "tukey", "holm", "fdr")),
    Option("alpha", "the level of the letters, the LSD and the verdict (default: 0.05)", "LEVEL", Takes.NUMBER),
)

TRAIT = Option("trait", "a trait to analyse; repeat it for more (default: all)", "NAME", Takes.HEADERS)
EXCLUDE = Option("exclude", "plots to leave out, by label; TRIAL:PLOT among several trials", "PLOT", Takes.LIST)
FIGURES = Option("figures", "also save each figure as a file", choices=("png", "svg", "pdf"))
NO_REPORT = Option("no_report", "write only the tables, with no page and no figures", takes=Takes.SWITCH)


def comparing_options() -> tuple[Option, ...]:
    """The keywords of `compare`, with the methods that are in the table now."""
    names = tuple(method.name for method in compared())
    return (
        Option(
            "method", "report this method in place of the recommended analysis", "METHOD", choices=tuple(reportable())
        ),
        Option("methods", f"compare only these, out of {', '.join(names)}", "METHOD", Takes.LIST, names),
        *MODEL_OPTIONS,
        *JUDGING_OPTIONS,
    )


def analysis_options() -> tuple[Option, ...]:
    return (TRAIT, *comparing_options(), EXCLUDE, FIGURES, NO_REPORT)


def all_options() -> dict[str, Option]:
    return {option.name: option for option in (*READING_OPTIONS, *analysis_options())}
