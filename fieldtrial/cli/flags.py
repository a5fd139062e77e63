"""Every command and flag. A flag that is not given is absent, so that the library's default holds."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from collections.abc import Sequence
from typing import Any, NoReturn

from fieldtrial import __version__
from fieldtrial.cli.values import codes, joined, names, one_or_two
from fieldtrial.errors import TrialError

FIT_METHODS = ("rcbd", "intrablock", "interblock", "yates", "reml", "ml", "sar", "papadakis", "ar1", "spline")
COMPARED = ("rcbd", "intrablock", "yates", "reml", "papadakis", "sar", "sar_reml", "ar1", "spline")

Flags = dict[str, dict[str, Any]]


def _one(metavar: str, words: str, **rest: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": words, **rest}


def _many(metavar: str, words: str, **rest: Any) -> dict[str, Any]:
    return _one(f"{metavar},...", words, action="extend", type=names) | rest


def _choice(choices: str, words: str) -> dict[str, Any]:
    return {"choices": choices.split(), "help": words}


def _switch(words: str) -> dict[str, Any]:
    return {"action": "store_true", "help": words}


READING: Flags = {
    "treatment": _one("COLUMN", "the column of treatments"),
    "rep": _one("COLUMN", "the column of replicates"),
    "block": _one("COLUMN", "the column of incomplete blocks"),
    "row": _one("COLUMN", "the column of field rows"),
    "col": _one("COLUMN", "the column of field columns"),
    "panel": _one("COLUMN", "the column of stretches of ground that each have their own rows and columns"),
    "plot": _one("COLUMN", "the column of plot labels"),
    "check": _one("COLUMN", "the column that marks checks"),
    "site": _many("COLUMN", "the columns that tell trials apart"),
    "missing": _many("CODE", "further codes for a missing value, such as -9", type=codes),
    "fillers": _many("NAME", "the names that filler plots carry"),
    "decimal": _one("MARK", "the decimal mark: a point or a comma"),
    "average": _switch("average the lines that belong to one plot"),
    "sheet": _one("SHEET", "a worksheet's name, or its number from 1"),
    "encoding": _one("NAME", "a text file's encoding, such as cp1250"),
}
MODEL: Flags = {
    "blocks": _many("FACTOR", "the block factors: block, row, col, or none"),
    "covariates": _many("COLUMN", "traits to adjust for"),
    "treatments": _choice("fixed random", "random gives BLUPs and heritability"),
    "checks": _many("NAME", "treatments that stay fixed when the rest are random"),
    "inference": _choice("auto kenward-roger satterthwaite residual", "what gives the errors and df"),
}
METHOD_OPTIONS: Flags = {
    "reps": _choice("fixed random ignore", "how replicates enter the model"),
    **MODEL,
    "weights": _choice("yates graybill-weeks cunningham-henderson", "yates: how the variances are estimated"),
    "allow-negative": _switch("reml: let a single block variance fall below zero"),
    "neighbours": _choice("line adjacent block", "sar: which plots are neighbours"),
    "within": _choice("rep field", "sar, papadakis, ar1: how far neighbours reach"),
    "wrap": _switch("sar, papadakis: join opposite edges into a torus"),
    "common-rho": _switch("sar: one rho for rows and columns"),
    "rho": _one("ROW[,COL]", "sar: hold rho at these values", type=one_or_two(float)),
    "likelihood": _choice("ml reml least-squares", "sar: the criterion"),
    "passes": _one("N", "papadakis: the number of passes", type=int),
    "nugget": {"action": BooleanOptionalAction, "help": "ar1: independent plot error, there by default"},
    "segments": _one("ROWS[,COLS]", "spline: the number of segments", type=one_or_two(int)),
}
_EXCLUDE: Flags = {"exclude": _many("PLOT", "plots to leave out, by label; TRIAL:PLOT among several trials")}
_ANALYSIS: Flags = {
    "trait": _one("NAME", "a trait to analyse; repeat it for more (default: all)", action="append"),
    "method": _one("METHOD", "report this method in place of the recommended analysis", choices=COMPARED),
    "methods": _many("METHOD", f"compare only these, out of {', '.join(COMPARED)}"),
    **MODEL,
    **_EXCLUDE,
    "figures": _choice("png svg pdf", "also save each figure as a file"),
}
_OUT: Flags = {"out": _one("DIR", "the folder to write to", required=True)}
_TRIAL: Flags = {"trial": _one("NAME", "one of the file's trials")}
_JSON: Flags = {"json": _switch("print only JSON")}
_RUNNING: Flags = {
    "config": _one("FILE", "a TOML file of options, for all files or for some"),
    "workers": _one("N", "trials at a time (default: one for each core)", type=int),
    "scheduler": _one("ADDRESS", "run on this dask.distributed cluster"),
}
_DESIGN: Flags = {
    "seed": _one("N", "the same seed gives the same randomisation", type=int, required=True),
    "side": _one("N", "a prime or a power of one, for N x N treatments", type=int),
    "names": _one("FILE", "a text file of the treatments' names, one a line"),
    "reps": _one("N", "the number of replicates (default: the fewest that balance)", type=int),
    "across": _one("N", "how many replicates lie side by side (default: 1)", type=int),
    "trait": _one("NAME", "the heading of the column to fill in (default: yield)"),
    "format": _choice("csv xlsx", "of the field book (default: csv)"),
}
_FILE: Flags = {"file": _one("FILE", "a text file or workbook with a line for each plot, or field maps")}
_READING_GROUP = {"reading the file (found from it unless given; none: the trial has no such column)": READING}

# Each command: what it does, its arguments, and its flags by heading.
COMMANDS: dict[str, tuple[str, Flags, dict[str, Flags]]] = {
    "analyse": (
        "compare block and spatial analyses of a trial, and write its report",
        _FILE,
        {"output": _OUT, "analysis": _TRIAL | _ANALYSIS, **_READING_GROUP},
    ),
    "fit": (
        "fit one method to one trait",
        {"method": _one("METHOD", ", ".join(FIT_METHODS), choices=FIT_METHODS), **_FILE},
        {
            "output": _JSON,
            "data": _TRIAL | {"trait": _one("NAME", "the trait, if there are several", action="append")} | _EXCLUDE,
            "the method's options": METHOD_OPTIONS,
            **_READING_GROUP,
        },
    ),
    "describe": (
        "say how a file is read and what design it holds",
        _FILE,
        {
            "output": _JSON,
            "design": _TRIAL | {"blocks": _many("FACTOR", "the factors to eliminate: rep, block, row, col")},
            **_READING_GROUP,
        },
    ),
    "batch": (
        "analyse every trial in many files, with an index and one combined table",
        {"sources": _one("PATH", "files, or folders of them", nargs="+")},
        {"output": _OUT, "running": _RUNNING, "analysis": _ANALYSIS, **_READING_GROUP},
    ),
    "design": (
        "randomise a lattice, and write its field book and maps",
        {"kind": _one("KIND", "lattice-square or square-lattice")},
        {"output": _OUT, "design": _DESIGN},
    ),
}


class _Parser(ArgumentParser):
    """No abbreviations, since --rep and --reps are different flags."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        raise TrialError(f"{message}; see {self.prog} --help")


def parser() -> ArgumentParser:
    top = _Parser(
        prog="fieldtrial",
        description="Spatial and block analysis of field trials.",
        epilog="Start with: fieldtrial analyse trial.csv --out report",
    )
    top.add_argument("--version", action="version", version=f"fieldtrial {__version__}")
    commands = top.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, (words, arguments, groups) in COMMANDS.items():
        needed = [
            f"--{flag} {spec['metavar']}"
            for flags in groups.values()
            for flag, spec in flags.items()
            if spec.get("required")
        ]
        usage = " ".join(
            [
                "%(prog)s",
                *(spec["metavar"] + "..." * ("nargs" in spec) for spec in arguments.values()),
                *needed,
                "[flags]",
            ]
        )
        command = commands.add_parser(name, help=words, description=f"{words.capitalize()}.", usage=usage)
        for argument, spec in arguments.items():
            command.add_argument(argument, **spec)
        for heading, flags in groups.items():
            group = command.add_argument_group(heading)
            for flag, spec in flags.items():
                group.add_argument(f"--{flag}", **spec)
    return top


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    return vars(parser().parse_args(joined(arguments)))
