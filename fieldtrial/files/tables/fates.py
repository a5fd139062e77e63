"""What the user may say of each table, and the record of what became of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import TypeAlias

from fieldtrial.columns.table.keywords import texts
from fieldtrial.columns.table.reading import Log, question
from fieldtrial.errors import Choice, Fault, TrialError
from fieldtrial.options.advice import Advice, choose, named
from fieldtrial.words import listed, match, partings, quoted

Uses: TypeAlias = str | Iterable[str] | Mapping[str, str] | None

NO_PLOTS = "not read, as its headers are not a trial's"
OWN_TRIAL = "read as a trial of its own"
_OF_SEVERAL = {NO_PLOTS: "sheets not read, as their headers are not a trial's", OWN_TRIAL: "read as separate trials"}


class Use(StrEnum):
    TRIAL = auto()
    JOIN = auto()
    DATE = auto()
    ASIDE = auto()


def uses_of(given: Uses, names: list[str]) -> dict[str, str]:
    """By table: a `Use`, or the name of the table that it is to be joined to."""
    pairs = given.items() if isinstance(given, Mapping) else (_parted(text, names) for text in texts(given or ()))
    uses = {}
    for table, use in pairs:
        name, word = choose(str(table), names, "table", "tables"), str(use).strip()
        targets = [each for each in match(word, names) if each != name]
        if word.casefold() not in set(Use) and len(targets) != 1:
            message = f"{named('tables')} takes {listed(map(str, Use), 'or')}, or another table to join to"
            raise TrialError(f"{message}; for {quoted(name)} it has {quoted(word)}", code=Fault.OPTION, option="tables")
        uses[name] = word.casefold() if word.casefold() in set(Use) else targets[0]
    return uses


def _parted(text: str, names: list[str]) -> tuple[str, str]:
    """A sheet's name may itself hold the sign."""
    if not (ways := partings(text)):
        message = f"{named('tables')} takes TABLE=USE, such as Notes=aside; it is {quoted(text)}"
        raise TrialError(message, code=Fault.OPTION, option="tables")
    return next((way for way in reversed(ways) if way[0] in names), ways[-1])


@dataclass(frozen=True)
class Fate:
    """`use` is None while a question about the table is open."""

    use: Use | None
    words: str


@dataclass
class Fates:
    """`log` holds what concerns every trial of the file."""

    uses: dict[str, str]
    log: Log
    of_table: dict[str, Fate] = field(default_factory=dict)
    questions: list[TrialError] = field(default_factory=list)

    def tell(self, name: str, use: Use, words: str) -> None:
        self.of_table[name] = Fate(use, words)

    def advice(self, names: Iterable[str], use: str) -> Advice:
        """With all that the user has said so far, since it takes the place of that."""
        return Advice(tables=[f"{name}={each}" for name, each in (self.uses | dict.fromkeys(names, use)).items()])

    def choice(self, text: str, names: Iterable[str], use: str) -> Choice:
        return Choice(text, self.advice(names, use))

    def leaving_out(self, name: str) -> Choice:
        return self.choice(f"{quoted(name)} is not to be read", [name], Use.ASIDE)

    def ask(self, name: str, seen: str, answers: list[Choice], lines: Iterable[int] = ()) -> None:
        self.of_table[name] = Fate(None, "not yet known")
        self.questions.append(question(seen, answers, lines))

    def notes(self, names: Iterable[str]) -> list[str]:
        """A line for each fate that some of these tables had."""
        by_words = defaultdict(list)
        for name in names:
            by_words[self.of_table[name].words].append(name)
        return [f"{_OF_SEVERAL.get(words, words)}: {listed(each)}" for words, each in by_words.items()]
