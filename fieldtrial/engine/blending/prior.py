"""Which fields are plausible. A point z of standard normal coordinates is one draw: a field and its random terms.

    spectrum = nugget + sum over parts of variance * (spectrum down the rows) x (spectrum along the columns)

Some draws have no field: their spectrum is flat, and with their random terms they are the block analysis. The two
kinds of draw have a prior each, and are weighed apart, so that neither is lost by chance where the other fits better.

A fixed set of points stands for the normal distribution. They come from integer arithmetic alone, so that no
library's random stream can change a result.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

import numpy as np
import scipy.linalg
from scipy.special import ndtr, ndtri

from fieldtrial.engine.linalg import Floats, Mask, dense
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField, spectra_by_lag


@dataclass(frozen=True)
class Variance:
    """A variance that is present with some chance, and whose logarithm then has this centre and spread."""

    chance: float
    centre: float
    spread: float

    def at(self, z: Floats) -> Floats:
        """It rises with z, so that one coordinate says both whether the variance is there and how large it is."""
        above = ndtr(-z) / self.chance
        own = z if self.chance == 1 else -ndtri(np.clip(above, 1e-300, 1 - 1e-16))
        return np.where(above <= 1, self._if_present(own), 0)

    def smooth(self, z: Floats) -> Floats:
        """Much as `at`, but where that drops to zero this only fades, so that it has a slope everywhere."""
        return self._if_present(z + _FADING * np.log(self.chance) * np.logaddexp(0, _FADES_BELOW - z))

    def _if_present(self, z: Floats) -> Floats:
        return np.exp(np.clip(self.centre + self.spread * _heavy_tailed(z), -_WIDEST, _WIDEST))


@dataclass(frozen=True)
class FieldPart:
    variance: Variance
    down: str  # the kind of correlation from row to row
    along: str  # and from column to column


PARTS = {
    "residual": FieldPart(Variance(1, 0, 0.3), "white", "white"),
    "short_range": FieldPart(Variance(0.7, -0.7, 1), "short", "short"),
    "long_range": FieldPart(Variance(0.6, -0.5, 1.2), "long", "long"),
    "row_effects": FieldPart(Variance(0.5, -2.2, 1.1), "lines", "constant"),
    "col_effects": FieldPart(Variance(0.5, -2.2, 1.1), "constant", "lines"),
    "row_streaks": FieldPart(Variance(0.5, -1.3, 1.1), "white", "streak"),
    "col_streaks": FieldPart(Variance(0.5, -1.3, 1.1), "streak", "white"),
    "smooth": FieldPart(Variance(0.5, -0.8, 1.3), "smooth", "smooth"),
}


class Grouping(Enum):
    """What a random term groups."""

    ROWS = auto()
    COLUMNS = auto()
    BLOCKS = auto()
    UNITS = auto()  # main plots, replicates or panels, which may well vary more than plots do


_OF_BLOCKS = Variance(0.55, -0.4, 2.5)  # rows, columns or blocks, over the nugget
_BLOCKS_ALIKE = 0.85  # the correlation of their coordinates: where rows differ much, columns mostly do too
_OF_UNITS = Variance(0.6, -1, 2.5)
# Over the variance of the whole field. The smooth prior is never zero, and reaches further down instead.
_OF_TREATMENTS, _OF_TREATMENTS_IF_SMOOTH = Variance(0.9, 0.15, 1.2), Variance(1, -0.5, 2)
# How fast and from where a smooth variance fades. So it has about the upper tail of the one that may be absent, and a
# trial that is taken at its peak has about the odds that sampling would give it.
_FADING, _FADES_BELOW = 4.0, 0.3
_TAILS_FROM, _STEEP = 1.5, 3.0  # standard deviations
_PRESENT = 1.0  # a search starts a variance here, since one that has faded has too little slope to come back
_WIDEST = 14.0  # no log variance goes further from zero, lest the equations lose their digits

# The coordinates of a field: one for each part, and then these. Those of the random terms follow.
_DOWN, _ALONG, _SHARED = slice(8, 13), slice(13, 18), slice(18, 20)
_FIELD_MIRROR = (0, 1, 2, 4, 3, 6, 5, 7, *range(13, 18), *range(8, 13), 18, 19)
# The coordinates of the random terms.
_ROWS, _COLUMNS, _TREATMENTS, _ALL_BLOCKS, _FURTHER = range(5)


def _heavy_tailed(z: Floats) -> Floats:
    """z itself near the centre. Beyond, the tails are exponential, so that the data can overrule the prior."""
    return z + np.sign(z) * np.maximum(np.abs(z) - _TAILS_FROM, 0) ** 2 / 2


@dataclass(frozen=True, eq=False)
class Draws:
    """All in units of sigma^2."""

    spectra: Floats  # (draws, frequencies) the phi of a CosineField
    ratios: Floats  # (draws, terms) the gamma_k, and then gamma_t if any
    parts: Floats  # (draws, parts) each part's variance over the plots

    @classmethod
    def stacked(cls, each: list["Draws"]) -> "Draws":
        return cls(*map(np.vstack, zip(*((one.spectra, one.ratios, one.parts) for one in each), strict=True)))

    @property
    def thetas(self) -> Floats:
        return np.hstack([self.ratios, self.spectra])

    def thetas_for(self, problem: Problem) -> Floats:
        """A problem with independent errors has no use for the flat spectra of the draws with no field."""
        return self.thetas if problem.model.structure else self.ratios

    def with_treatments(self, ratio: float) -> "Draws":
        """The same draws with this gamma_t."""
        return replace(self, ratios=np.column_stack([self.ratios[:, :-1], np.full(len(self.ratios), ratio)]))


class BlockPrior:
    """The draws with no field. Unless `treatments_vary`, the variance of random treatments is zero in all."""

    field_parts = range(0)

    def __init__(
        self, problem: Problem, field: CosineField, groupings: list[Grouping], *, treatments_vary: bool = True
    ) -> None:
        self._groupings, self._frequencies = groupings, field.spans[-1].stop
        self._has_random, self._treatments_vary = problem.has_random, treatments_vary
        further = iter(range(_FURTHER, _FURTHER + len(groupings)))
        axes = {Grouping.ROWS: _ROWS, Grouping.COLUMNS: _COLUMNS}
        self._places = [axes[kind] if kind in axes else next(further) for kind in groupings]
        unmoved = (place for place in self._places if place >= _FURTHER)
        self.mirror = (_COLUMNS, _ROWS, _TREATMENTS, _ALL_BLOCKS, *unmoved)

    def starts(self) -> list[Floats]:
        """Where to begin the search for the most probable variances."""
        start = np.zeros(len(self.mirror))
        units = [j for kind, j in zip(self._groupings, self._places, strict=True) if kind is Grouping.UNITS]
        start[[_ALL_BLOCKS, *units]] = _PRESENT
        return [start]

    def at(self, z: Floats, *, smooth: bool = False) -> Draws:
        parts = np.tile(np.eye(len(PARTS))[0], (len(z), 1))
        return Draws(np.ones((len(z), self._frequencies)), self.ratios(z, parts, smooth=smooth), parts)

    def ratios(self, z: Floats, parts: Floats, *, smooth: bool) -> Floats:
        """(draws, terms) for fields with these `parts`."""
        size = Variance.smooth if smooth else Variance.at
        shared, own = np.sqrt(_BLOCKS_ALIKE) * z[:, _ALL_BLOCKS], np.sqrt(1 - _BLOCKS_ALIKE)
        ratios = [
            size(_OF_UNITS, z[:, j]) if kind is Grouping.UNITS else size(_OF_BLOCKS, shared + own * z[:, j])
            for kind, j in zip(self._groupings, self._places, strict=True)
        ]
        if self._has_random:
            drawn = (_OF_TREATMENTS_IF_SMOOTH if smooth else _OF_TREATMENTS).at(z[:, _TREATMENTS]) * parts.sum(axis=1)
            ratios.append(drawn if self._treatments_vary else np.zeros(len(z)))
        return np.reshape(ratios, (-1, len(z))).T


class FieldPrior:
    """The draws with a field, whose random terms are drawn as those of `blocks` are."""

    field_parts = range(1, len(PARTS))  # the coordinates of those that may be absent

    def __init__(self, problem: Problem, field: CosineField, blocks: BlockPrior) -> None:
        self._field, self._blocks = field, blocks
        self.mirror = (*_FIELD_MIRROR, *(len(_FIELD_MIRROR) + place for place in blocks.mirror))
        self._free = ~_absorbed(problem, field)
        self._share = np.bincount(field.frequency) / field.sections.cells

    def starts(self, of_blocks: Floats) -> list[Floats]:
        """Where to begin the search for the most probable field: an ordinary one, and one that is all trend."""
        ordinary, trend = np.tile(np.append(np.zeros(len(_FIELD_MIRROR)), of_blocks), (2, 1))
        ordinary[self.field_parts] = _PRESENT
        trend[list(PARTS).index("smooth")] = _STEEP
        return [ordinary, trend]

    def at(self, z: Floats, *, smooth: bool = False) -> Draws:
        """In the `smooth` prior no variance is quite zero, so that a draw can be differentiated."""
        size = Variance.smooth if smooth else Variance.at
        variances = np.column_stack([size(part.variance, z[:, j]) for j, part in enumerate(PARTS.values())])
        spectra, seen = np.empty((len(z), len(self._free))), np.zeros_like(variances)
        for (rows, cols), span in zip(self._field.sections.shapes, self._field.spans, strict=True):
            down, along = _side(rows, z[:, _DOWN], z[:, _SHARED]), _side(cols, z[:, _ALONG], z[:, _SHARED])
            left = np.stack([down[part.down] for part in PARTS.values()], axis=1) * variances[:, :, None]
            right = np.stack([along[part.along] for part in PARTS.values()], axis=1)
            spectra[:, span] = (left.transpose(0, 2, 1) @ right).reshape(len(z), -1)
            seen += np.sum(left @ (self._free * self._share)[span].reshape(rows, cols) * right, axis=2)
        seen[:, 0] = variances[:, 0]
        ratios = self._blocks.ratios(z[:, len(_FIELD_MIRROR) :], seen, smooth=smooth)
        return Draws(np.where(self._free, spectra, variances[:, :1]), ratios, seen)


Prior = BlockPrior | FieldPrior


def _absorbed(problem: Problem, field: CosineField) -> Mask:
    """The frequencies that are a panel's level, or a contrast of fixed replicates.

    The likelihood says nothing of them, and they get the nugget alone: means are then those of this
    trial's own ground, and their errors hold no doubt about the level of other fields like it.
    """
    fixed = np.column_stack([np.ones(problem.n), dense(problem.columns[:, : problem.p])])
    basis = field.rotated(scipy.linalg.orth(fixed / np.abs(fixed).max(axis=0)))
    absorbed = np.bincount(field.frequency, np.sum(basis**2, axis=1) < 1 - 1e-9) == 0
    absorbed[[span.start for span in field.spans]] = True
    return absorbed


def _side(size: int, z: Floats, shared: Floats) -> dict[str, Floats]:
    """Along one side of a panel: (draws, frequencies) for each kind of correlation."""
    lag, by_lag = np.arange(size), spectra_by_lag(size)

    def spectrum(correlations: Floats) -> Floats:
        return np.maximum(correlations @ by_lag, 0)

    def ar1(x: Floats) -> Floats:
        return spectrum(np.tanh(x)[:, None] ** lag)

    reach = np.exp(1.7 + 0.6 * shared[:, 1] + 0.5 * z[:, 4])
    return {
        "white": np.ones((len(z), size)),
        "constant": np.tile(size * (lag == 0), (len(z), 1)),
        "short": ar1(0.5 + 0.45 * z[:, 0]),
        "long": ar1(1.4 + 0.5 * shared[:, 0] + 0.5 * z[:, 1]),
        "lines": ar1(0.6 * z[:, 2]),
        "streak": ar1(0.9 + 0.5 * z[:, 3]) if size > 1 else np.zeros((len(z), 1)),  # it would be one more nugget
        "smooth": spectrum(np.exp(-0.5 * (lag / reach[:, None]) ** 2)),
    }


@lru_cache(maxsize=32)
def mirrored_points(count: int, mirror: tuple[int, ...], batch: int) -> Floats:
    """(count, dimensions). With each point comes its mirror, whose coordinates are taken in the order `mirror`."""
    half = _latin_hypercube(count // 2, len(mirror), batch)
    return np.vstack([half, half[:, mirror]])


def _latin_hypercube(count: int, dimensions: int, batch: int) -> Floats:
    """Each coordinate takes each of `count` normal quantiles once, and chance correlations are taken out."""
    keys = _scrambled(batch * 2**32 + np.arange(count * dimensions, dtype=np.uint64)).reshape(dimensions, count).T
    points = _quantiles(keys)
    root = np.linalg.cholesky(points.T @ points)  # triangular, so that a further coordinate alters none before it
    return _quantiles(np.linalg.solve(root, points.T).T)


def _quantiles(values: Floats) -> Floats:
    return ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / len(values))


def _scrambled(numbers: Floats) -> Floats:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    mixed = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))
