"""The few things worth comparing with a table, so that a workbook of many sheets takes no longer for each."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice
from typing import Generic, TypeVar

from fieldtrial.files.tables.piece import Kind, Piece
from fieldtrial.files.tables.titles import words_of
from fieldtrial.words import squash

T = TypeVar("T")

_FEW = 8
_COMMON = 20  # a mark that so many have says nothing of any
_MARKED_TRAITS = 3
_NAME = 1000  # lines that a shared word of the names counts for


class Shortlist(Generic[T]):
    def __init__(self, piece_of: Callable[[T], Piece]) -> None:
        self.all: list[T] = []
        self._piece_of = piece_of
        self._having: dict[Hashable, list[int]] = defaultdict(list)
        self._marked = 0

    def near(self, piece: Piece) -> list[T]:
        """Those that share most with it, the first ones, and all that its column of sites names."""
        if len(self.all) <= _FEW:
            return list(self.all)
        for place in range(self._marked, len(self.all)):
            for mark in set(_marks(self._piece_of(self.all[place]))):
                self._having[mark].append(place)
        self._marked = len(self.all)
        hits: Counter[int] = Counter()
        for mark in set(_marks(piece)):
            if len(places := self._having.get(mark, ())) < _COMMON:
                hits.update(dict.fromkeys(places, _NAME if isinstance(mark, str) else 1))
        sites = (squash(level) for label in piece.of_kind(Kind.SITE) if len(label.levels) > 1 for level in label.levels)
        named = [place for site in sites for place in self._having.get(site, ())[:_FEW]]
        likeliest = sorted(hits, key=lambda place: (-hits[place], place))[: _FEW // 2]
        return [self.all[place] for place in sorted({*likeliest, *named, *range(_FEW // 2)})]


def _marks(piece: Piece) -> Iterator[Hashable]:
    yield from (squash(piece.called), *words_of(piece.called))
    yield from (squash(level) for label in piece.of_kind(Kind.SITE) if len(label.levels) == 1 for level in label.levels)
    treatment: Iterable[str] = piece.treatments[0].keys.tolist() if piece.treatments else [""] * len(piece.table)
    for values in islice(piece.measures.values(), _MARKED_TRAITS):
        yield from zip(treatment, values.tolist(), strict=True)
    for label in piece.of_kind(Kind.PLOT):
        yield from zip(treatment, label.keys.tolist(), strict=True)
        yield from ((key,) for key in label.keys.tolist())
