"""Every option of an analysis, declared once: for keywords, flags, option files, the page and docstrings."""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto

from fieldtrial.options.roles import ROLE_TABLE, Role
from fieldtrial.words import check_choice


class Stage(Enum):
    """When an option takes effect."""

    READING = auto()  # a keyword of `read`
    PICKING = auto()  # among the traits and plots that were read
    COMPARING = auto()  # which methods are fitted and reported
    FITTING = auto()  # a field of `ModelOptions`, which `compare` hands to each method
    METHOD = auto()  # only for a method that is fitted by itself
    JUDGING = auto()  # a field of `Judging`
    OUTPUT = auto()


class Takes(Enum):
    """What an option is given."""

    ONE = auto()
    LIST = auto()
    CODES = auto()  # a list whose items may be numbers
    HEADERS = auto()  # several names that often hold commas, so that a flag cannot part them at a comma
    BY_TRAIT = auto()  # a value for all traits, or TRAIT=VALUE, or a mapping; a number if its default is one
    SWITCH = auto()
    NUMBER = auto()
    COUNT = auto()
    NUMBERS = auto()  # one, or one for rows and one for columns
    COUNTS = auto()


@dataclass(frozen=True)
class Option:
    name: str
    stage: Stage
    help: str  # of its flag
    noun: str = ""  # stands for the value in that help
    takes: Takes = Takes.ONE
    _: KW_ONLY
    choices: tuple[str, ...] = ()
    default: object = None
    may_be_none: bool = False  # False then says that there is no such thing
    across_sites: bool = False  # a fitting option that a series takes in its second stage
    doc: str = ""  # for docstrings, where the help says too little
    label: str = ""  # on the page; without one the page does not offer it
    menu: Mapping[str, str] = field(default_factory=dict)  # the page's words for each value, and "" for the default
    own_place: bool = False  # whether the page lays it out by hand, and not among "More options"

    @property
    def several(self) -> bool:
        return self.takes in (Takes.LIST, Takes.CODES, Takes.HEADERS, Takes.BY_TRAIT)

    @property
    def is_number_by_trait(self) -> bool:
        return self.takes is Takes.BY_TRAIT and isinstance(self.default, int | float)

    @property
    def flag(self) -> str:
        """Without its two dashes."""
        return self.name.replace("_", "-")

    def escaped(self, text: str) -> str:
        """One value for its flag, which would part a list at a bare comma."""
        return text.replace(",", "\\,") if self.takes in (Takes.LIST, Takes.CODES) else text


def parted(text: str) -> list[str]:
    """The names in a list that is typed as one word: parted by commas, except for those after a backslash."""
    return [name.replace("\\,", ",").strip() for name in re.split(r"(?<!\\),", text)]


def _column(role: Role) -> Option:
    doc = f"{role.help.capitalize()}, or False if the trial has none."
    takes = Takes.HEADERS if role.name == "block" else Takes.ONE  # several are `blocking` columns
    return Option(role.name, READING, role.help, "COLUMN", takes, may_be_none=True, doc=doc)


READING, PICKING, COMPARING, FITTING, METHOD, JUDGING, OUTPUT = Stage

EACH_TREATMENT, VARYING = "treatment", "varying"  # values of `variances` that name no column
# The options that `compare` chooses by the data unless one is given, each with the value that asks for nothing.
PLAIN = {"scale": "none", "family": "normal", "variances": "equal"}
PURE_STANDS = {  # the methods that a message may advise, with their words
    "competition": "Pure stands, from neighbours in rows",
    "competition_col": "Pure stands, from neighbours in columns",
    "competition_both": "Pure stands, from all four neighbours",
}
NO_WEIGHTS = (
    "This method needs one error variance for all plots, so it cannot take counts or separate variances. "
    "Block REML and the spline can."
)

OPTIONS = {option.name: option for option in (
    Option("treatment", READING, "the column of treatments; repeat it, or give a list, for several factors", "COLUMN",
           Takes.HEADERS, may_be_none=True, doc="The column of treatments, or a column for each factor."),
    *(_column(role) for role in ROLE_TABLE.values() if role.name != "treatment"),
    Option("blocking", READING, "further columns that group the plots, such as animal, period or operator", "COLUMN",
           Takes.LIST, may_be_none=True,
           doc="Further columns that group the plots, such as animals and periods, operators or harvest days. Each is "
           "a blocking term of its own, which may cut across the replicates."),
    Option("strata", READING, "the factors on main plots or strips, or a column of main plots", "FACTOR", Takes.LIST,
           may_be_none=True, label="Main plots", own_place=True,
           doc='The factors that were applied to main plots or strips, such as ["nitro", "nitro:management"], or a '
           "column that labels the main plots. False says that all combinations were randomised together."),
    Option("site", READING, "the columns that tell trials apart", "COLUMN", Takes.LIST, may_be_none=True,
           doc="The columns that tell trials apart, or False if all lines are one trial."),
    Option("sheet", READING, "a worksheet's name, or its number from 1", "SHEET", label="Worksheet"),
    Option("tables", READING,
           "what a table of the file is: trial, join, date, aside, or the table to join it to; repeat it for more",
           "TABLE=USE", Takes.HEADERS, label="What became of each table?", own_place=True,
           menu={"": "As found", "trial": "A trial of its own", "join": "More about the same plots",
                 "date": "The same plots on another date", "aside": "Set aside"},
           doc='What some tables of the file are, as {"Lab": "join"} or ["Lab=join"]. A table is a "trial" of its '
           'own, is to "join" the same plots, gives them on another "date", or is set "aside". The name of '
           "another table joins it to that one."),
    Option("missing", READING, "further codes for a missing value, such as -9", "CODE", Takes.CODES,
           label="Codes for a lost plot, such as: dead; -9"),
    Option("fillers", READING, "the names that filler plots carry", "NAME", Takes.LIST, may_be_none=True,
           label="Names of filler plots, such as: border; guard",
           doc="The names that filler plots carry, or False if there are none."),
    Option("decimal", READING, "the decimal mark: a point or a comma", "MARK", label="Decimal mark",
           menu={"": "As found", ".": "Point", ",": "Comma"}, doc='The decimal mark: "." or ",".'),
    Option("encoding", READING, "a text file's encoding, such as cp1250", "NAME", label="Encoding of the text"),
    Option("average", READING, "average the lines that belong to one plot", takes=Takes.SWITCH,
           label="Average the lines that belong to one plot",
           doc="Whether to average the lines of one plot. By default they are, where the table shows the plot."),

    Option("trait", PICKING, "a trait to analyse; repeat it for more (default: all)", "NAME", Takes.HEADERS),
    Option("exclude", PICKING, "plots to leave out of one trait or of all; TRIAL:PLOT among several trials",
           "[TRAIT=]PLOT", Takes.LIST),

    # `methods.table.run_options` gives these two their choices.
    Option("method", COMPARING, "report this method in place of the recommended analysis", "METHOD", menu=PURE_STANDS,
           label="Analysis to report", doc='The method to report in place of the recommended analysis, or "average".'),
    Option("methods", COMPARING, "compare only these", "METHOD", Takes.LIST),

    Option("blocks", FITTING, "the block factors: block, row, col, other columns, or none", "FACTOR", Takes.LIST,
           doc='The block factors: any of "block", "row" and "col", which are nested in replicates, or the headers of '
           "other columns. With None they are the trial's blocks or, where it has none, its rows and columns, and its "
           "`blocking` columns. A single spatial model has none unless asked."),
    Option("covariates", FITTING, "traits to adjust for", "COLUMN", Takes.LIST, default=(),
           label="Adjust for these, and do not analyse them", own_place=True,
           doc="Traits to adjust for. A plot that lacks one is left out, and named."),
    Option("treatments", FITTING, "random gives BLUPs and heritability", choices=("fixed", "random"), default="fixed",
           across_sites=True, label="Treatments are",
           menu={"": "Fixed: compare their means", "random": "Random: predict the best entries (BLUP)"},
           doc="Random treatments give predictions (BLUPs) and a heritability."),
    Option("checks", FITTING, "treatments that stay fixed when the rest are random", "NAME", Takes.LIST,
           across_sites=True, label="Checks", own_place=True,
           doc="Treatments that stay fixed when the rest are random; by default those that the file marks as checks."),
    Option("inference", FITTING, "what gives the errors and df", default="auto",
           choices=("auto", "kenward-roger", "satterthwaite", "residual"),
           doc='What gives the errors and degrees of freedom. "auto" is Kenward-Roger for REML with fixed treatments '
           "and up to 1,000 plots, and else residual."),
    Option("scale", FITTING,
           "analyse on the log, sqrt, logit or angular scale, or on none; repeat it with TRAIT= for some traits only",
           "[TRAIT=]SCALE", Takes.BY_TRAIT, choices=("log", "sqrt", "logit", "angular", "none"), label="Scale",
           own_place=True,
           menu={"": "As it needs", "none": "As measured", "log": "Logarithm", "sqrt": "Square root", "logit": "Logit",
                 "angular": "Angular"},
           doc="Analyse the trait on this scale. The logit and the angular scale take percentages, or proportions "
           "where no value is above 1. `back_transformed` has the means in the trait's own unit."),
    Option("shift", FITTING, "add this to every value before it is put on its scale", "[TRAIT=]NUMBER", Takes.BY_TRAIT,
           default=0, label="Add first", own_place=True,
           doc="Added to every value before the log or the root. For the other scales, a percentage p becomes "
           "(p + shift) / (100 + 2 shift)."),
    Option("family", FITTING, "poisson for counts, binomial for counts out of a total, or normal", "[TRAIT=]FAMILY",
           Takes.BY_TRAIT, choices=("poisson", "binomial", "normal"), label="Counted", own_place=True,
           menu={"": "As it seems", "normal": "No", "poisson": "Counts", "binomial": "Out of a total"},
           doc="Analyse the trait as counts, or as counts out of a `total`, with overdispersion. Means are on the log "
           "or the logit scale, and `back_transformed` has counts or percentages."),
    Option("total", FITTING, "the column that says out of how many each plot's count is, or that number",
           "[TRAIT=]COLUMN", Takes.BY_TRAIT, label="Out of", own_place=True,
           doc="The trait that says out of how many each plot's count is, or one number for all plots. It implies the "
           "binomial family."),
    Option("variances", FITTING,
           "an error variance for each treatment, or each level of a factor or column; varying leaves constant "
           "treatments out of the error, and equal pools all",
           "[TRAIT=]GROUPS", Takes.BY_TRAIT, label="Error variance", own_place=True,
           menu={"": "As it needs", "equal": "One for all", "varying": "One, without constant treatments",
                 "treatment": "For each treatment"},
           doc='An error variance for each "treatment", or for each level of a factor or of a column that groups the '
           'treatments. "varying" is one variance for all but the treatments that are the same on every plot, and '
           '"equal" one for all. Only `rcbd`, `intrablock`, `reml` and `spline` can have more than one.'),

    Option("reps", METHOD, "how replicates enter the model", choices=("fixed", "random", "ignore"), default="fixed"),
    Option("weights", METHOD, "yates: how the variances are estimated", default="yates",
           choices=("yates", "graybill-weeks", "cunningham-henderson"),
           doc="Yates turns a negative variance into zero. Graybill and Weeks keep it, which leaves the means "
           "unbiased. Cunningham and Henderson's estimator is iterated, for one block factor."),
    Option("allow_negative", METHOD, "reml: let a single block variance fall below zero", takes=Takes.SWITCH,
           doc="Let the variance of a single block factor fall below zero, down to -residual / largest block size."),
    Option("neighbours", METHOD, "sar: which plots are neighbours", choices=("line", "adjacent", "block"),
           doc="All other plots of the row or column, the next ones only, or the others of the block."),
    Option("within", METHOD, "sar, papadakis, ar1: how far neighbours reach", choices=("rep", "field"),
           doc="Whether neighbours must share a replicate, or only a stretch of ground."),
    Option("wrap", METHOD, "sar, papadakis: join opposite edges into a torus", takes=Takes.SWITCH,
           doc="Join opposite edges, as on a torus."),
    Option("common_rho", METHOD, "sar: one rho for rows and columns", takes=Takes.SWITCH),
    Option("rho", METHOD, "sar: hold rho_row and rho_col at these values", "ROW[,COL]", Takes.NUMBERS),
    Option("likelihood", METHOD, "sar: the criterion", choices=("ml", "reml", "least-squares")),
    Option("passes", METHOD, "papadakis: the number of passes", "N", Takes.COUNT,
           doc="Each pass after the first takes its residuals from the adjusted means of the pass before."),
    Option("nugget", METHOD, "ar1: independent plot error, there by default", takes=Takes.SWITCH, default=True),
    Option("along", METHOD, "competition: on which sides the plots compete", choices=("row", "col", "both"),
           default="row", doc="Whether a plot competes with the two beside it in its row, in its column, or in both."),
    Option("segments", METHOD, "spline: the number of segments", "ROWS[,COLS]", Takes.COUNTS,
           doc="Along (rows, cols). By default there is one for every two plots, and at most 20."),

    Option("lower_is_better", JUDGING, "rank this trait from its lowest mean; repeat it for more", "TRAIT",
           Takes.HEADERS, default=False, label="Direction", own_place=True,
           doc="Rank from the lowest mean, as for disease or lodging."),
    Option("higher_is_better", PICKING, "rank this trait from its highest mean, though it looks like a disease score",
           "TRAIT", Takes.HEADERS),
    Option("adjust", JUDGING, "how the letters allow for the number of pairs", default="none",
           choices=("none", "tukey", "holm", "fdr"), label="The letters allow for the number of pairs",
           menu={"": "No (LSD)", "tukey": "By Tukey's test", "holm": "By Holm's method",
                 "fdr": "By false discovery rate"},
           doc="How the p-values, and so the letters and the verdict, allow for the number of pairs."),
    Option("alpha", JUDGING, "the level of the letters, the LSD and the verdict (default: 0.05)", "LEVEL", Takes.NUMBER,
           default=0.05, label="Level of the tests", menu={"": "5%", "0.01": "1%", "0.1": "10%"},
           doc="The level of the tests, and of the least significant difference."),

    Option("title", OUTPUT, "the report's title (default: the name of the trial)", "TEXT", label="Title of the report"),
    Option("units", OUTPUT, "the unit to show with a trait, such as yield=t/ha; repeat it for more", "[TRAIT=]UNIT",
           Takes.BY_TRAIT, label="Unit"),
    Option("decimals", OUTPUT, "the decimals of the means that are shown (default: by their error)", "[TRAIT=]N",
           Takes.BY_TRAIT, label="Decimals"),
    Option("figures", OUTPUT, "also save each figure as a file", choices=("png", "svg", "pdf"),
           label="Format of the figures in the zip", menu={"": "SVG", "png": "PNG", "pdf": "PDF"}),
    Option("no_report", OUTPUT, "write only the tables, with no page and no figures", takes=Takes.SWITCH),
)}  # fmt: skip


def of_stage(*stages: Stage) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if option.stage in stages}


def check_option(name: str, value: object) -> None:
    """Refuse a value that is none of the option's choices."""
    check_choice(name, value, OPTIONS[name].choices)


def changed(values: Mapping[str, object]) -> dict[str, object]:
    """Those of some options' values that are not their defaults."""
    return {name: value for name, value in values.items() if value != OPTIONS[name].default}
