"""Matching, ordering and listing the names that users type."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from fieldtrial.errors import TrialError

_DIGITS = re.compile(r"([0-9]+)")
_SHOWN = 8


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


def choose(wanted: str, names: Sequence[str], kind: str, flag: str) -> str:
    """The one name that answers to `wanted`, or a refusal that suggests the nearest."""
    found = match(wanted, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise TrialError(f"{quoted(wanted)} could be {listed(found, 'or')}; give {flag} the full name")
    hint = f"did you mean {quoted(near)}? The" if (near := _nearest(wanted, names)) else "the"
    raise TrialError(f"there is no {kind} {quoted(wanted)} ({flag}); {hint} {kind}s are {listed(names)}")


def _nearest(wanted: str, names: Sequence[str]) -> str | None:
    key = squash(wanted)
    short = {squash(name.partition("|")[0]): name for name in names}
    close = difflib.get_close_matches(key, short, n=1) or [other for other in short if key and key in other]
    return short[close[0]] if close else None


def quoted(name: object) -> str:
    """A user's text, fit for a message of one line."""
    text = str(name)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def argument(name: str) -> str:
    """A name as it is typed after a flag."""
    return name if re.fullmatch(r"\w[\w./-]*", name) else quoted(name)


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
