"""The tables that any set of means gives: those of a fit, of a margin, or of a series of trials."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fieldtrial.engine.threads import blas_threads
from fieldtrial.means.f_tests import FTest
from fieldtrial.means.labelled import Means
from fieldtrial.options.docstrings import with_shared_options


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanTables:
    _means: Means

    @property
    def random_treatments(self) -> bool:
        """Whether the means are predictions (BLUPs) for random treatments."""
        return self._means.random

    @property
    def inference(self) -> str:
        """What gave the errors and df, such as "kenward-roger", "satterthwaite" or "residual"."""
        return self._means.estimates.rule.name

    @cached_property
    def means(self) -> pd.DataFrame:
        """By treatment: mean, se, df, the 95% interval, plots used (n), unadjusted mean, note, any name or date."""
        with blas_threads():
            return self._means.table()

    @cached_property
    def back_transformed(self) -> pd.DataFrame | None:
        """With a `scale` or a `family`, in the trait's own unit: mean, se, lower and upper. Else None.

        The se is by the delta method. Counts out of a total are given as percentages.
        """
        return self._means.back_transformed(self.means) if self._means.scale else None

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the adjusted means, or of the prediction errors of BLUPs."""
        with blas_threads():
            return self._means.covariance()

    @cached_property
    def groups(self) -> pd.Series:
        """Treatments can be compared when they have the same number: all 1, unless the design is disconnected."""
        numbers = np.append(self._means.estimates.groups + 1.0, np.nan)
        return pd.Series(numbers[self._means.code], index=self._means.index, name="group")

    @cached_property
    def _overall(self) -> FTest | None:
        with blas_threads():
            return self._means.test()

    @cached_property
    def test(self) -> dict[str, float] | None:
        """The test that all treatments are equal: f, df1, df2, p. None for random treatments."""
        return self._overall.as_dict() if self._overall else None

    @property
    def test_basis(self) -> str | None:
        """What `test` is: "wald" or "box" or, where their df collapse, "intra-block" or "complete-block".

        It is "unreplicated" where the treatments lie in single strips, and `test` has no p.
        """
        return self._overall.basis if self._overall else None

    @with_shared_options
    def pairs(self, adjust: str = "none") -> pd.DataFrame:
        """Every difference a - b with its error, df and p; NaN where it is not estimable.

        Parameters
        ----------
        {shared}

        Examples
        --------
        >>> ft.intrablock(ft.example("twin_pairs")).pairs("tukey").columns.tolist()
        ['a', 'b', 'difference', 'se', 'df', 'p']
        """
        with blas_threads():
            return self._means.pairs(adjust)

    @with_shared_options
    def letters(self, adjust: str = "none", *, alpha: float = 0.05) -> pd.Series:
        """Two treatments share a letter exactly when `pairs(adjust)` tested them and p is at least `alpha`.

        Parameters
        ----------
        {shared}

        Examples
        --------
        >>> fit = ft.reml(ft.example())
        >>> fit.letters("tukey")[fit.means["mean"].idxmax()]
        'a'
        """
        with blas_threads():
            return self._means.letters(adjust, alpha)

    def against(self, check: str, adjust: str = "dunnett") -> pd.DataFrame:
        """Every other treatment less the check.

        Parameters
        ----------
        check : str
            The treatment to compare with.
        adjust : {"dunnett", "none", "holm", "fdr"}
            How the p-values allow for the number of comparisons.

        Examples
        --------
        >>> ft.reml(ft.example()).against("T01").shape
        (48, 4)
        """
        with blas_threads():
            return self._means.against(str(check), adjust)

    def contrasts(self, contrasts: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        """Named combinations of the means, each with its error, interval and p.

        Parameters
        ----------
        contrasts : dict
            For each name, the coefficient of each treatment that takes part.

        Examples
        --------
        >>> wanted = {"first against the next two": {"T01": 1, "T02": -0.5, "T03": -0.5}}
        >>> ft.reml(ft.example()).contrasts(wanted).columns.tolist()
        ['estimate', 'se', 'df', 'lower', 'upper', 'p', 'note']
        """
        return self._means.contrasts(contrasts)

    @property
    def average_sed(self) -> float:
        """The root of the mean variance of all estimable differences."""
        with blas_threads():
            return self._means.average_sed

    @cached_property
    def sed_range(self) -> tuple[float, float]:
        """The least and the greatest standard error of a difference."""
        with blas_threads():
            return self._means.sed_range

    @with_shared_options
    def lsd(self, alpha: float = 0.05) -> float:
        """The least significant difference at the average SED.

        Parameters
        ----------
        {shared}

        Examples
        --------
        >>> fit = ft.rcbd(ft.example())
        >>> round(fit.lsd() / fit.average_sed, 2)  # Student's t on 144 df
        1.98
        """
        return self._means.lsd(alpha)


def means_of(tables: MeanTables) -> Means:
    """The estimates behind the tables, for the layers that combine several fits."""
    return tables._means  # noqa: SLF001 - this module's own class
