"""Words for users: names matched, ordered and listed, plurals, and "did you mean"."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from fieldtrial.errors import Fault, TrialError

_DIGITS = re.compile(r"([0-9]+)")
_SHOWN = 8
_LEAST_OF_A_NAME = 6  # letters
# Control codes would drive a terminal or break an SVG file, and direction overrides reorder what follows.
_UNSHOWABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def natural_order(names: Iterable[str]) -> list[str]:
    """The distinct names, sorted so that G2 comes before G10."""
    return sorted(set(names), key=_natural_key)


def _natural_key(name: str) -> tuple[list[str], str]:
    parts = _DIGITS.split(name.casefold())
    parts[1::2] = [digits.zfill(24) for digits in parts[1::2]]
    return parts, name


def squash(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def match(wanted: str, names: Sequence[str]) -> list[str]:
    """The names that best answer to `wanted`: as typed, loosely, or by either half of `name|ontology id`."""
    if wanted in names:
        return [wanted]
    if not (key := squash(wanted)):
        return []
    return (
        [name for name in names if name.casefold() == wanted.strip().casefold()]
        or [name for name in names if squash(name) == key]
        or [name for name in names if key in map(squash, name.split("|"))]
    )


def partings(text: str) -> list[tuple[str, str]]:
    """Each way to read NAME=VALUE, from the first sign to the last, since both may hold the sign themselves."""
    return [(text[:place].strip(), text[place + 1 :].strip()) for place, letter in enumerate(text) if letter == "="]


@dataclass(frozen=True)
class Labels:
    """What a person reads for each treatment: "Veltrix late (3)" for a code that has a name, and else the code.

    The code stays in view, since two treatments may share a name, and options take the code.
    """

    names: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, code: str, most: int | None = None) -> str:
        """To fit in `most` letters the name is cut, and not the code."""
        if (name := self.names.get(code) or code) == code:
            return code if most is None else shortened(code, most)
        return f"{name if most is None else shortened(name, max(most - len(code) - 3, _LEAST_OF_A_NAME))} ({code})"

    def of(self, codes: Iterable[str]) -> list[str]:
        return list(map(self, codes))

    def column(self, codes: Iterable[str], heading: str = "name") -> dict[str, list[str]]:
        """The names alone, to go beside the codes in a table for programs. With no names there is no such column."""
        return {heading: [self.names.get(code, "") for code in codes]} if self.names else {}

    def to_dict(self) -> dict[str, dict[str, str]]:
        return {"names": dict(self.names)} if self.names else {}

    def hint(self, typed: str, codes: Sequence[str]) -> str:
        """A sentence for one who has typed something that is no treatment's code."""
        if named := [code for code, name in self.names.items() if match(typed, [name])]:
            return f" That is a name; give its code, {listed(named, 'or')}."
        return f" Did you mean {quoted(near)}?" if (near := nearest(typed, codes)) else ""


def check_treatment(name: str, treatments: Sequence[str], option: str, labels: Labels | None = None) -> None:
    """Treatments must be named to the letter, since those that look alike are kept apart."""
    if name not in treatments:
        hint = (labels or Labels()).hint(name, treatments)
        raise TrialError(f"The trial has no treatment {name!r}.{hint}", code=Fault.UNKNOWN_NAME, option=option)


def check_choice(option: str, value: object, allowed: Sequence[str], subject: str | None = None) -> None:
    """Refuse a value that the option cannot take. `subject` opens the sentence in place of the option's name."""
    if value not in allowed:
        message = f"{subject or option} must be one of {', '.join(allowed)}; it is {value!r}."
        raise TrialError(message, code=Fault.OPTION, option=option)


def nearest(wanted: str, names: Sequence[str]) -> str | None:
    """The name that a mistyped one was most likely meant to be."""
    key = squash(wanted)
    short = {squash(name.partition("|")[0]): name for name in names}
    close = difflib.get_close_matches(key, short, n=1) or [other for other in short if key and key in other]
    return short[close[0]] if close else None


def quoted(name: object) -> str:
    """A user's text, fit for a message of one line."""
    text = str(name)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], last: str = "and") -> str:
    """`'a', 'b' and 'c'`, cut short where there are many."""
    return _joined([quoted(name) for name in names], last, 2 * _SHOWN) or "none"


def on_lines(lines: Iterable[int]) -> str:
    """`line 4`, or `lines 4, 7 and 9-15`."""
    numbers = sorted({int(line) for line in lines})
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    parts = [part for run in runs for part in ([f"{run[0]}-{run[-1]}"] if len(run) > 2 else map(str, run))]
    return ("line " if len(numbers) == 1 else "lines ") + _joined(parts, "and", _SHOWN)


def _joined(parts: list[str], last: str, most: int) -> str:
    if len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1} more"]
    return f" {last} ".join([", ".join(parts[:-1]), parts[-1]]) if len(parts) > 1 else "".join(parts)


def visible(text: object) -> str:
    """The text as typed, with any control code spelt out."""
    return _UNSHOWABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def one_line(text: object) -> str:
    return visible(" ".join(str(text).splitlines()))


def shortened(text: object, most: int) -> str:
    line = one_line(text)
    return line if len(line) <= most else line[: most - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def crossed(term: str, factors: Collection[str]) -> str:
    """An interaction, as it is printed. Any other name is left as it is, colons and all."""
    parts = term.split(":")
    return " \N{MULTIPLICATION SIGN} ".join(parts) if term not in factors and set(parts) <= set(factors) else term
