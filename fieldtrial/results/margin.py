"""The means of some factors, averaged equally over the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.findings.finding import Finding
from fieldtrial.findings.ranking import Judging
from fieldtrial.means.cross import FactorCross
from fieldtrial.means.f_tests import table_of_tests
from fieldtrial.means.labelled import Means
from fieldtrial.means.tables import MeanTables
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.results import display
from fieldtrial.words import check_treatment

JOIN = " / "


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Margin(MeanTables, display.Printed):
    """The means of a factor, with the tables of a `Fit`: means, pairs, letters, lsd, against and contrasts.

    Each comparison has the error of its own stratum. Get a margin from `Fit.margin`.

    Attributes
    ----------
    factors, within : tuple of str
        The factors that are compared, and those at each of whose levels that is done.
    levels : pandas.DataFrame
        For each mean, its level of each of those factors.

    Examples
    --------
    >>> margin = ft.reml(ft.example("split_plot"), "yield").margin("variety")
    >>> margin.means.index.tolist(), round(margin.test["df2"])
    (['Early', 'Late', 'Medium'], 6)
    """

    factors: tuple[str, ...]
    within: tuple[str, ...]
    levels: pd.DataFrame
    _judging: Judging
    _p_values: Callable[[], tuple[float, ...]]  # of the tests of its factors, which cost time
    _has_strata: bool

    def _find(self) -> Finding:
        mixes_errors = self._has_strata and len(self.factors) > 1
        return Finding(
            tables=self, tested=self, p_values=self._p_values(), judging=self._judging, has_strata=mixes_errors
        )

    @cached_property
    def _slice(self) -> pd.Series:
        """For each mean, the name of the level within which it is compared."""
        return _joined(self.levels, self.within)

    @cached_property
    def _slices(self) -> dict[str, Means]:
        """The means at each such level, as a set of their own that is named by the levels compared."""
        names = _joined(self.levels, self.factors)
        found = self._slice.groupby(self._slice, sort=False).indices
        return {level: self._means.some(places, names.iloc[places].tolist()) for level, places in found.items()}

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The test of the factor at each level of `within`, its simple effects: f, df1, df2, p."""
        return table_of_tests({level: means.test() for level, means in self._slices.items()}, JOIN.join(self.within))

    @with_shared_options
    def pairs(self, adjust: str = "none") -> pd.DataFrame:
        """Every difference a - b, or those at one level of `within`, where each level is a family of its own.

        Parameters
        ----------
        {shared}

        Examples
        --------
        >>> len(ft.reml(ft.example("split_plot"), "yield").margin("nitrogen", within="variety").pairs())
        18
        """
        return pd.concat([self._in_full(level).pairs(adjust) for level in self._slices], ignore_index=True)

    @with_shared_options
    def letters(self, adjust: str = "none", *, alpha: float = 0.05) -> pd.Series:
        """Means that share a letter were found alike. At each level of `within` the letters start again.

        Parameters
        ----------
        {shared}

        Examples
        --------
        >>> ft.reml(ft.example("split_plot"), "yield").margin("nitrogen").letters()["150"]
        'a'
        """
        return pd.concat([self._in_full(level).letters(adjust, alpha) for level in self._slices]).loc[self.levels.index]

    def against(self, check: str, adjust: str = "dunnett") -> pd.DataFrame:
        """Every other level less the check, at each level of `within`.

        Parameters
        ----------
        check : str
            A level of the factor.
        adjust : {"dunnett", "none", "holm", "fdr"}
            How the p-values allow for the number of comparisons.

        Examples
        --------
        >>> ft.reml(ft.example("split_plot"), "yield").margin("nitrogen").against("0").index.tolist()
        ['50', '100', '150']
        """
        names = _joined(self.levels, self.factors)
        if str(check) not in self.levels.index:
            check_treatment(str(check), list(names), "check")
        checks = names.index[(names == str(check)) | (names.index == str(check))]
        return pd.concat([self._in_full(self._slice[name]).against(name, adjust) for name in checks])

    def _in_full(self, level: str) -> Means:
        return replace(self._slices[level], treatments=list(self._slice.index[self._slice == level]))

    def _sections(self) -> list[display.Section]:
        at = f" at each level of {', '.join(self.within)}" if self.within else ""
        finding = self._find()
        head = f"Means of {', '.join(self.factors)}{at}", display.figures(finding)
        return [head, display.in_order(finding), *display.back_transformed(self, self.levels.index)]

    def __repr__(self) -> str:
        return f"<Margin of {':'.join(self.factors)!r}: {len(self.levels)} means>"


def _joined(levels: pd.DataFrame, factors: tuple[str, ...]) -> pd.Series:
    lines = levels[[name for name in levels if name in factors]].to_numpy()
    return pd.Series([JOIN.join(line) for line in lines], index=levels.index, dtype=object)


def finding_of_margin(margin: Margin) -> Finding:
    return margin._find()  # noqa: SLF001 - this module's own class


def averaged(means: Means, cross: FactorCross, factors: list[str], within: list[str]) -> tuple[Means, pd.DataFrame]:
    """A margin's means, and the levels of each."""
    levels, weights = cross.averages([*factors, *within])
    name = JOIN.join(levels.columns)
    levels.index = pd.Index(_joined(levels, tuple(levels)).tolist(), name=name)
    own = cross.of_observed(weights, means.code)
    columns, empty = cross.on_estimates(weights, means.code)
    known, plots = ~empty.any(axis=0) & own.any(axis=0), (own > 0) * means.counts[:, None]
    apart = pd.factorize(_joined(levels, tuple(within))[known])[0] if within else None
    ends = np.array(
        [means.at_end.get(name, 0) for name, code in zip(means.treatments, means.code, strict=True) if code >= 0]
    )
    shared = dict(zip(levels.index[known], (ends @ columns[:, known]).round(9).tolist(), strict=True))
    found = Means(
        means.estimates.mapped(columns[:, known], apart),
        list(levels.index),
        np.where(known, np.cumsum(known) - 1, -1),
        counts=plots.sum(axis=0)[known],
        unadjusted=means.unadjusted @ plots[:, known] / plots.sum(axis=0)[known],
        random=means.random,
        scale=means.scale,
        of=name,
        absent="not estimable",
        all_counts=plots.sum(axis=0),
        unequal=means.unequal or bool(means.constant),
        at_end={name: int(end) for name, end in shared.items() if abs(end) == 1},
        reduced=cross.is_reduced,
        strips=cross.strips(levels),
        calendar=means.calendar,
    )
    return found, levels
