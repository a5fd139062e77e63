"""Every command and flag. A flag that is not given is absent, so that the library's default holds."""

import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

from fieldtrial import __version__
from fieldtrial.errors import Fault, TrialError
from fieldtrial.methods.table import fitted_alone, run_options
from fieldtrial.options.table import FITTING, METHOD, OPTIONS, READING, Option, Takes, of_stage, parted

_PAIRED = [f"--{each.flag}" for each in OPTIONS.values() if each.takes in (Takes.NUMBERS, Takes.COUNTS)]
_NUMBERS = re.compile(r"[-+.\d][-+.\deE]*(,[-+.\deE]+)*")


def names(text: str) -> list[str]:
    found = parted(text)
    if not all(found):
        raise ArgumentTypeError(f"{text!r} has an empty name")
    return found


def codes(text: str) -> list[str]:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise ArgumentTypeError(f"{text} could be one code or two; repeat the flag for two, or use a decimal point")
    return names(text)


def one_or_two(kind: Callable[[str], float]) -> Callable[[str], float | tuple[float, ...]]:
    def numbers(text: str) -> float | tuple[float, ...]:
        found = tuple(map(kind, text.split(",")))
        if len(found) > 2:
            raise ArgumentTypeError(f"{text} is more than two numbers")
        return found if len(found) == 2 else found[0]

    return numbers


def joined(arguments: Sequence[str]) -> list[str]:
    """With numbers tied to their flag, or -0.1,0.2 would be taken for a flag itself."""
    found: list[str] = []
    for word in arguments:
        flag, tied, _ = found[-1].partition("=") if found else ("", "", "")
        if _NUMBERS.fullmatch(word) and word != "--" and (flag in _PAIRED or (flag == "--missing" and not tied)):
            found[-1] += f"{',' if tied else '='}{word}"
        else:
            found.append(word)
    return found


Flags = dict[str, dict[str, Any]]


def _one(metavar: str, words: str, **rest: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": words, **rest}


def _many(metavar: str, words: str, **rest: Any) -> dict[str, Any]:
    return _one(f"{metavar},...", words, action="extend", type=names) | rest


def _choice(choices: str, words: str) -> dict[str, Any]:
    return {"choices": choices.split(), "help": words}


def _switch(words: str) -> dict[str, Any]:
    return {"action": "store_true", "help": words}


def _flag(option: Option) -> dict[str, Any]:
    match option.takes:
        case Takes.SWITCH:
            return {"action": BooleanOptionalAction, "help": option.help} if option.default else _switch(option.help)
        case Takes.LIST:
            return _many(option.noun, option.help)
        case Takes.CODES:
            return _many(option.noun, option.help, type=codes)
        case Takes.NUMBER | Takes.COUNT:
            return _one(option.noun, option.help, type=float if option.takes is Takes.NUMBER else int)
        case Takes.NUMBERS | Takes.COUNTS:
            return _one(option.noun, option.help, type=one_or_two(float if option.takes is Takes.NUMBERS else int))
        case Takes.HEADERS | Takes.BY_TRAIT:
            return _one(option.noun, option.help, action="append")
    return {"metavar": option.noun or None, "help": option.help, "choices": option.choices or None}


def _flags(options: Iterable[Option]) -> Flags:
    return {option.flag: _flag(option) for option in options}


def among(flags: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: flags[name] for name in names if name in flags}


_OUT: Flags = {"out": _one("DIR", "the folder to write to", required=True)}
_TRIAL: Flags = {"trial": _one("NAME", "one of the file's trials")}
_JSON: Flags = {"json": _switch("print only JSON")}
_VERBOSE: Flags = {"verbose": _switch("print every trait, warning and table, and not only a screenful")}
_CONFIG: Flags = {"config": _one("FILE", "a TOML file of options, for all files or for some")}
_COMBINE: Flags = {
    "combine": {
        "action": BooleanOptionalAction,
        "help": "take all trials as one series, or none (default: the sites of each file)",
    }
}
_RUNNING: Flags = {
    **_CONFIG,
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
_SERVING: Flags = {
    "port": _one("N", "the port to listen on, on this computer only (default: a free one)", type=int),
    "no-browser": _switch("only print the page's address"),
}
_FILE: Flags = {"file": _one("FILE", "a text file or workbook with a line for each plot, or field maps")}


def commands() -> dict[str, tuple[str, Flags, dict[str, Flags]]]:
    """Each command: what it does, its arguments, and its flags by heading."""
    methods = [method.name for method in fitted_alone()]
    analysis = _flags(option for option in run_options().values() if option.stage is not READING)
    heading = "reading the file (found from it unless given; none: the trial has no such column)"
    reading = {heading: _flags(of_stage(READING).values())}
    return {
        "serve": ("open a page in your browser, to analyse a file without typing", {}, {"the page": _SERVING}),
        "analyse": (
            "compare block and spatial analyses of a trial, and write its report",
            _FILE,
            {"output": _OUT | _VERBOSE, "analysis": _TRIAL | analysis, **reading},
        ),
        "fit": (
            "fit one method to one trait",
            {"method": _one("METHOD", ", ".join(methods), choices=methods), **_FILE},
            {
                "output": _JSON,
                "data": _TRIAL
                | {"trait": _one("NAME", "the trait, if there are several", action="append")}
                | _flags([OPTIONS["exclude"]]),
                "the method's options": _flags(of_stage(FITTING, METHOD).values()),
                **reading,
            },
        ),
        "describe": (
            "say how a file is read and what design it holds",
            _FILE,
            {
                "output": _JSON,
                "design": _TRIAL | {"blocks": _many("FACTOR", "the factors to eliminate: rep, block, row, col")},
                **reading,
            },
        ),
        "batch": (
            "analyse every trial in many files, with an index and the answer across sites",
            {"sources": _one("PATH", "files, or folders of them", nargs="+")},
            {"output": _OUT | _VERBOSE, "running": _RUNNING, "analysis": _COMBINE | analysis, **reading},
        ),
        "combine": (
            "compare treatments across sites and years",
            {
                "sources": _one(
                    "PATH", "the folder of a batch, which is not fitted again; or files of trials", nargs="+"
                )
            },
            {
                "output": {"out": _one("DIR", "also write the page and the tables in this folder")} | _JSON | _VERBOSE,
                "analysis": {"without": _many("SITE", "sites to leave out")}
                | {flag: spec for flag, spec in analysis.items() if flag != "methods"}
                | _CONFIG,
                **reading,
            },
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
        raise TrialError(f"{message}; see {self.prog} --help", code=Fault.OPTION)


def parser() -> ArgumentParser:
    top = _Parser(
        prog="fieldtrial",
        description="Spatial and block analysis of field trials.",
        epilog="Start with fieldtrial serve, or with: fieldtrial analyse trial.csv --out report",
    )
    top.add_argument("--version", action="version", version=f"fieldtrial {__version__}")
    choices = top.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for name, (words, arguments, groups) in commands().items():
        usage = _usage(arguments, groups)
        command = choices.add_parser(name, help=words, description=f"{words.capitalize()}.", usage=usage)
        for argument, spec in arguments.items():
            command.add_argument(argument, **spec)
        for heading, flags in groups.items():
            group = command.add_argument_group(heading)
            for flag, spec in flags.items():
                group.add_argument(f"--{flag}", **spec)
    return top


def _usage(arguments: Flags, groups: dict[str, Flags]) -> str:
    places = [f"{spec['metavar']}..." if "nargs" in spec else spec["metavar"] for spec in arguments.values()]
    specs = {flag: spec for flags in groups.values() for flag, spec in flags.items()}
    needed = [f"--{flag} {spec['metavar']}" for flag, spec in specs.items() if spec.get("required")]
    return " ".join(["%(prog)s", *places, *needed, "[flags]"])


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    return vars(parser().parse_args(joined(arguments)))
