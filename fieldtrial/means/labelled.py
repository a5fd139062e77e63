"""Labelled tables of means, differences and contrasts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from fieldtrial.engine.inference import multiplicity
from fieldtrial.engine.inference.estimates import Estimates, Variances
from fieldtrial.engine.linalg import Floats, Ints, indicator
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.days import Calendar, date_column
from fieldtrial.means.f_tests import Fallback, FTest
from fieldtrial.means.letters import letters
from fieldtrial.means.scales import Scale
from fieldtrial.options.advice import Advice
from fieldtrial.options.table import check_option
from fieldtrial.words import Labels, check_choice, check_treatment


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        message = f"alpha must lie between 0 and 1, as in {Advice(alpha=0.05)} for 5%; it is {alpha!r}."
        raise TrialError(message, code=Fault.OPTION, option="alpha")


def t_quantile(level: float, df: Floats | float) -> Floats:
    """The half-width of a two-sided interval, in standard errors."""
    distinct, index = np.unique(df, return_inverse=True)
    return special.stdtrit(distinct, (1 + level) / 2)[index]


_CERTAIN = 1e12  # Student's t for a difference that has no error
_SAME_CONSTANT = 1e-9  # of the largest mean


@dataclass(frozen=True, eq=False)
class Means:
    estimates: Estimates
    treatments: list[str]  # all of the trial's
    code: Ints  # the place of each among the estimates, or -1 where it has no observed plot
    counts: Ints  # the plots behind each estimate
    unadjusted: Floats  # and their plain mean
    random: bool  # whether the estimates are predictions
    fallback: Fallback | None = None
    errors_hold: bool = True  # whether they allow for all that was estimated, as far as that is known
    scale: Scale | None = None  # on which the estimates are
    of: str = "treatment"  # what they are the means of
    absent: str = "no observed plot"  # why a mean has no estimate
    all_counts: Ints | None = None  # for each of `treatments`, where one with no estimate may still have plots
    unequal: bool = False  # whether the plots differ in variance, so that one LSD may not serve all pairs
    constant: tuple[str, ...] = ()  # the treatments that are the same on every plot, and so have no error
    level: float | None = None  # of counts: the plain mean of all plots, on the scale
    at_end: Mapping[str, int] = field(default_factory=dict)  # of counts: -1 for none on any plot, and 1 for all
    reduced: bool = False  # whether they are fitted from fewer effects, so that their covariance is singular
    strips: Ints | None = None  # for each of `treatments`; a difference between two strips has no error to judge it by
    labels: Labels = field(default_factory=Labels)
    calendar: Calendar | None = None  # of a trait in days

    @property
    def untested(self) -> bool:
        return self.strips is not None and bool(np.ptp(self.strips) > 0)

    @cached_property
    def index(self) -> pd.Index:
        return pd.Index(self.treatments, name=self.of)

    def some(self, places: Ints, names: list[str]) -> "Means":
        """Some of the treatments, under other names."""
        code = self.code[places]
        known = code[code >= 0]
        return replace(
            self,
            estimates=self.estimates.mapped(np.eye(len(self.counts))[:, known]),
            treatments=names,
            code=np.where(code >= 0, np.cumsum(code >= 0) - 1, -1),
            counts=self.counts[known],
            unadjusted=self.unadjusted[known],
            all_counts=None if self.all_counts is None else self.all_counts[places],
            strips=None if self.strips is None else self.strips[places],
        )

    def with_constants(self, names: np.ndarray, values: Floats) -> "Means":
        """With further treatments that are the same on every plot, given by the name and the value of each plot."""
        places, first, counts = np.unique(self.index.get_indexer(names), return_index=True, return_counts=True)
        is_seen = self.code >= 0
        is_seen[places] = True
        is_constant = (self.code < 0)[is_seen]
        order = np.argsort(np.argsort(is_constant, kind="stable"))
        return replace(
            self,
            estimates=self.estimates.with_constants(is_constant, values[first]),
            code=np.where(is_seen, np.cumsum(is_seen) - 1, -1),
            counts=np.append(self.counts, counts)[order],
            unadjusted=np.append(self.unadjusted, values[first])[order],
            constant=tuple(names[first]),
        )

    def spread(self, values: Floats) -> Floats:
        """One value for each estimate, laid over all treatments, NaN where the mean is not known."""
        return np.append(np.where(self.estimates.estimable, values, np.nan), np.nan)[self.code]

    def _errors(self, variances: Variances) -> tuple[Floats, Floats]:
        variance = variances(self.estimates.covariance)
        se = np.sqrt(np.where(variance >= 0, variance, np.nan))
        df = np.broadcast_to(self.estimates.rule.of(variances), se.shape).astype(float)
        return se, np.where((se == 0) & np.isnan(df), np.fmax.reduce(df, initial=1), df)  # any will do for no error

    def ratio(self, estimate: Floats, se: Floats) -> Floats:
        """Student's t. Predictions with no variance between them are tied, and constants differ for certain."""
        is_apart = np.abs(estimate) > _SAME_CONSTANT * np.abs(self.estimates.values).max(initial=0)
        return np.where((se == 0) & is_apart & (not self.random), _CERTAIN, estimate / np.where(se == 0, np.inf, se))

    def table(self) -> pd.DataFrame:
        mean, se, df = map(self.spread, (self.estimates.values, *self._errors(lambda covariance: covariance.diagonal)))
        if self.untested:
            se = df = np.full(len(mean), np.nan)
        half = se * t_quantile(0.95, df)
        columns = {"mean": mean, "se": se, "df": df, "lower": mean - half, "upper": mean + half}
        counts = np.append(self.counts, 0)[self.code] if self.all_counts is None else self.all_counts
        plots = {"n": counts, "unadjusted": np.append(self.unadjusted, np.nan)[self.code]}
        dates = date_column(self.calendar, self.scale.back(mean)[0] if self.scale else mean)
        words = {"note": self._notes(), **self.labels.column(self.treatments), **dates}
        return pd.DataFrame({**columns, **plots, **words}, index=self.index)

    def back_transformed(self, table: pd.DataFrame) -> pd.DataFrame:
        """A treatment at an end of the counts is given that end, and keeps only its other limit."""
        assert self.scale is not None
        back = self.scale.back_transformed(table)
        for name, end in self.at_end.items():
            back.loc[name, ["mean", "lower" if end < 0 else "upper"]] = 0 if end < 0 else self.scale.whole
        return back

    def _notes(self) -> list[str]:
        groups = self.estimates.groups
        notes = ["" if known else "not estimable" for known in self.estimates.estimable.tolist()]
        if groups.any() and (self.estimates.apart is None or self.estimates.null.size):
            notes = [
                f"{note}; group {g + 1}" if note else f"compare only within group {g + 1}"
                for note, g in zip(notes, groups, strict=True)
            ]
        notes.append(self.absent)
        own = dict.fromkeys(self.constant, "the same on every plot")
        own |= {name: "none on any plot" if end < 0 else "all on every plot" for name, end in self.at_end.items()}
        found = zip(self.treatments, self.code.tolist(), strict=True)
        return [notes[code] or own.get(name, "") for name, code in found]

    def test(self) -> FTest | None:
        if self.random or len(self.counts) < 2:
            return None
        if self.untested:
            return FTest.withheld(len(self.counts) - 1)
        if (found := self.estimates.test_of_spread() if self.reduced else self.estimates.test()) is None:
            return None
        own, (_, contrasts, denominator) = FTest.of(found), found
        failed = (denominator.strained and contrasts > 1) or not self.errors_hold
        return self.fallback.in_place_of(own, failed=failed) if self.fallback and own else own

    def covariance(self) -> pd.DataFrame:
        known = np.isfinite(self.spread(self.estimates.values))
        matrix = self.estimates.covariance.matrix[np.ix_(self.code, self.code)]
        matrix[~known] = matrix[:, ~known] = np.nan
        return pd.DataFrame(matrix, index=self.index, columns=self.index, copy=False)

    def _differences(self, a: Ints, b: Ints) -> tuple[Floats, Floats, Floats]:
        """Difference, se and df, NaN where the two cannot be compared."""
        first, second, groups = self.code[a], self.code[b], self.estimates.groups
        if not len(groups):
            return np.full(len(a), np.nan), np.full(len(a), np.nan), np.full(len(a), np.nan)
        se, df = self._errors(lambda covariance: covariance.of_differences(first, second))
        difference = self.estimates.values[first] - self.estimates.values[second]
        unknown = (first < 0) | (second < 0) | (groups[first] != groups[second])
        difference[unknown] = np.nan
        if self.strips is not None:
            unknown |= self.strips[a] != self.strips[b]
        se[unknown] = df[unknown] = np.nan
        return difference, se, df

    def _p(self, t: Floats, df: Floats, adjust: str, family: int) -> Floats:
        tested, p = np.isfinite(t) & np.isfinite(df), np.full(len(t), np.nan)
        if adjust == "tukey" and tested.any():
            p[tested] = multiplicity.tukey(t[tested], df[tested], family)
            return p
        p[tested] = multiplicity.two_sided(t[tested], df[tested])
        if adjust in ("holm", "fdr"):
            p[tested] = (multiplicity.holm if adjust == "holm" else multiplicity.false_discovery)(p[tested])
        return p

    def _all_pairs(self, adjust: str) -> tuple[Ints, Ints, dict[str, Floats]]:
        check_option("adjust", adjust)
        a, b = np.triu_indices(len(self.code), 1)
        difference, se, df = self._differences(a, b)
        p = self._p(self.ratio(difference, se), df, adjust, len(self.estimates.values))
        return a, b, {"difference": difference, "se": se, "df": df, "p": p}

    def pairs(self, adjust: str) -> pd.DataFrame:
        a, b, columns = self._all_pairs(adjust)
        return pd.DataFrame({"a": self.index.take(a), "b": self.index.take(b), **columns}, copy=False)

    def letters(self, adjust: str, alpha: float) -> pd.Series:
        check_alpha(alpha)
        a, b, columns = self._all_pairs(adjust)
        alike = np.zeros((len(self.code),) * 2, dtype=bool)
        alike[a, b] = columns["p"] >= alpha
        ranked = np.flatnonzero(self.code >= 0)[np.lexsort((-self.estimates.values, self.estimates.groups))]
        found = np.full(len(self.code), "", dtype=object)
        if len(ranked) and not self.untested:
            found[ranked] = letters((alike | alike.T)[np.ix_(ranked, ranked)])
        return pd.Series(found.tolist(), index=self.index, name="letters")

    def against(self, check: str, adjust: str) -> pd.DataFrame:
        check_choice("adjust", adjust, ("dunnett", "none", "holm", "fdr"))
        check_treatment(check, self.treatments, "check", self.labels)
        place = self.treatments.index(check)
        if self.code[place] < 0:
            raise TrialError(
                f"The check {check!r} has no observed plot, so nothing can be compared with it.",
                code=Fault.NO_DATA,
                option="check",
            )
        others = np.delete(np.arange(len(self.code)), place)
        difference, se, df = self._differences(others, np.full(len(others), place))
        p = self._p(self.ratio(difference, se), df, adjust, 0)
        if adjust == "dunnett" and (tested := np.isfinite(p) & (se > 0)).any():
            matrix, codes, own = self.estimates.covariance.matrix, self.code[others[tested]], self.code[place]
            shared = matrix[np.ix_(codes, codes)] - matrix[codes, own] - matrix[codes, own, None] + matrix[own, own]
            p[tested] = multiplicity.dunnett(
                difference[tested] / se[tested], df[tested], shared / np.outer(se[tested], se[tested])
            )
        return pd.DataFrame({"difference": difference, "se": se, "df": df, "p": p}, index=self.index[others])

    def _coefficients(self, name: str, weights: Mapping[str, float]) -> Floats:
        if not isinstance(weights, Mapping):
            raise TrialError(
                'Give each contrast a name, as in {"A against B": {"A": 1, "B": -1}}.',
                code=Fault.OPTION,
                option="contrasts",
            )
        column = np.zeros(len(self.code))
        for treatment, weight in weights.items():
            check_treatment(str(treatment), self.treatments, "contrasts", self.labels)
            column[self.treatments.index(str(treatment))] += weight
        if not column.any() or not np.isfinite(column).all():
            raise TrialError(
                f"The contrast {name!r} needs finite coefficients, not all of them zero.",
                code=Fault.OPTION,
                option="contrasts",
            )
        return column

    def contrasts(self, contrasts: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
        if not contrasts:
            raise TrialError("No contrast was given.", code=Fault.OPTION, option="contrasts")
        full = np.column_stack([self._coefficients(name, weights) for name, weights in contrasts.items()])
        columns = full[self.code >= 0]
        known = np.count_nonzero(full[self.code < 0], axis=0) == 0
        known[known] = self.estimates.can_estimate(columns[:, known])
        found = (self.estimates.values @ columns, *self._errors(lambda covariance: covariance.of_contrasts(columns)))
        estimate, se, df = (np.where(known, each, np.nan) for each in found)
        if self.strips is not None and self.untested:
            across = np.abs(indicator(self.strips).T @ full).max(axis=0) > _SAME_CONSTANT * np.abs(full).max(axis=0)
            se[across] = df[across] = np.nan
        half = se * t_quantile(0.95, df)
        table = {"estimate": estimate, "se": se, "df": df, "lower": estimate - half, "upper": estimate + half}
        rest = {
            "p": self._p(self.ratio(estimate, se), df, "none", 0),
            "note": np.where(known, "", "not estimable").tolist(),
        }
        return pd.DataFrame({**table, **rest}, index=pd.Index(list(contrasts), name="contrast"))

    @cached_property
    def _paired(self) -> Ints:
        """The groups whose pairs the average SED is of. A constant is by itself: it would make that too small."""
        groups = self.estimates.groups.copy()
        if self.strips is not None:
            groups = groups * (self.strips.max() + 1) + self.strips[self.code >= 0]
        if self.constant:
            groups[self.code[self.index.isin(self.constant)]] = groups.max() + 1 + np.arange(len(self.constant))
        return groups

    @cached_property
    def sed_range(self) -> tuple[float, float]:
        least, greatest = self.estimates.covariance.pair_range(self._paired)
        return (float(np.sqrt(least)), float(np.sqrt(greatest))) if least >= 0 else (np.nan, np.nan)

    @cached_property
    def average_sed(self) -> float:
        variance = self.estimates.covariance.over_pairs(self._paired)
        return float(np.sqrt(variance)) if variance >= 0 else np.nan

    def lsd(self, alpha: float) -> float:
        check_alpha(alpha)
        df = self.estimates.rule.of(lambda covariance: np.array([covariance.over_pairs(self._paired)]))
        return float(self.average_sed * t_quantile(1 - alpha, df).item())
