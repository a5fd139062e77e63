"""Ask what a column is, with the flag for each answer."""

from collections.abc import Iterable, Sequence

from fieldtrial.columns.cells import Column
from fieldtrial.columns.roles_table import ROLE_TABLE
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.words import argument, listed, quoted


def flags(answer: Choice) -> str:
    """An answer as it is typed in a command."""
    words = []
    for option, value in answer.options.items():
        flag = "--trait" if option == "traits" else f"--{option}"
        if isinstance(value, bool):
            words.append(flag if value else f"{flag} none")
        else:
            words += [f"{flag} {argument(str(name))}" for name in (value if isinstance(value, list) else [value])]
    return " ".join(words)


def question(fault: str, answers: Sequence[Choice], lines: Iterable[int] = ()) -> TrialError:
    """What was seen, and then each answer as a condition and its flags."""
    ways = "; ".join(f"if {answer.text[0].lower()}{answer.text[1:]}, use {flags(answer)}" for answer in answers)
    option = next(iter(answers[0].options))
    return TrialError(f"{fault}; {ways}", code=Fault.QUESTION, option=option, lines=lines, answers=answers, seen=fault)


def as_role(role: str, column: Column) -> Choice:
    return Choice(f"{quoted(column.header)} holds the {ROLE_TABLE[role].words}", {role: column.header}, column.header)


def as_site(sites: list[str], column: Column) -> Choice:
    return Choice(
        f"{quoted(column.header)} tells separate trials apart", {"site": [*sites, column.header]}, column.header
    )


def as_factor(factors: list[str], column: Column) -> Choice:
    header = column.header
    return Choice(f"{quoted(header)} is a treatment factor", {"treatment": [*factors, header]}, header)


def as_factors(factors: list[str], columns: list[Column]) -> Choice:
    headers = [column.header for column in columns]
    return Choice(f"{listed(headers)} are treatment factors", {"treatment": [*factors, *headers]})


def main_plots_within(factors: list[str], column: Column) -> TrialError:
    """Main plots with no replicates, whose labels start again at each level of some factor."""
    header = column.header
    answers = [Choice(f"{quoted(f)} was applied to main plots", {"strata": f"{f}:{header}"}, f) for f in factors]
    return question(f"each label in {quoted(header)} covers every treatment", [*answers, as_role("rep", column)])


def rivals(role: str, candidates: list[Column], *further: Choice) -> TrialError:
    """Several columns could take one role."""
    answers = [*(as_role(role, column) for column in candidates), *further]
    names = " or ".join(f"{quoted(column.header)} ({column.levels} values)" for column in candidates)
    seen = f"the {role} could be {names}"
    text = f"{seen}; choose with {' or '.join(map(flags, answers[: len(candidates)]))}"
    text += "".join(f"; if {answer.text.lower()}, use {flags(answer)}" for answer in further)
    return TrialError(text, code=Fault.QUESTION, option=role, answers=answers, seen=seen)


SUBSAMPLES = Choice("They are subsamples of one plot", {"average": True})
SEPARATE_PLOTS = Choice("They are separate plots", {"plot": False})
