"""A trial: which treatment stands on each plot, where the plot lies, and what was measured on it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldtrial.columns.assemble.plots import only_site, read_plots
from fieldtrial.columns.table.cells import Table
from fieldtrial.columns.table.dates import Readings, in_time_order
from fieldtrial.columns.table.factors import BLOCKED, FACTOR, STRATUM, outside_cross
from fieldtrial.columns.table.keywords import Keywords, ReadOptions, texts
from fieldtrial.columns.table.origin import Origin, not_used
from fieldtrial.columns.table.reading import Log, Reading
from fieldtrial.errors import Choice, Fault, Notice, TrialError
from fieldtrial.options.advice import choose, named
from fieldtrial.options.docstrings import KEYWORD_DOCS, sharing
from fieldtrial.options.roles import GROUPING, ROLE_TABLE
from fieldtrial.words import listed, match, natural_order, quoted

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One field trial. Make it with `read`, `read_all` or `Trial.from_frame`.

    Attributes
    ----------
    plots : DataFrame
        A line for each plot, lost ones too, indexed by a unique text label: the file's plot id if that is
        unique, else "r2c3" ("R1-r2c3" with panels), else "line7". Its columns are `treatment`
        (text) and, where the trial has them, `rep` and `block` (text, block labels nested in replicates),
        `check` (bool), and `panel` (text), `row` and `col` (whole numbers, one apart for adjacent plots;
        all three or none). A trial with several factors has a text column "factor NAME" for each, and each
        stratum has a text column "stratum NAME" that labels its units. Each `blocking` column is
        there as "blocked by NAME". No entry is missing.
    values : DataFrame
        The same index and a float column for each trait, NaN where nothing was measured. It also keeps the
        numbers that are no `traits`, such as constants, which can serve as totals or covariates.
    name : str
        What reports call the trial.
    reading : Reading
        How the two were got from the user's table.

    Examples
    --------
    >>> trial = ft.read("data/lattice_square.csv")
    >>> len(trial.plots), len(trial.treatments)
    (196, 49)
    """

    plots: pd.DataFrame
    values: pd.DataFrame
    name: str = "trial"
    reading: Reading = field(default_factory=Reading)
    _origin: Origin = field(default_factory=Origin)

    @classmethod
    @sharing(KEYWORD_DOCS, every=True)
    def from_frame(cls, frame: pd.DataFrame, *, name: str = "trial", **keywords: Unpack[Keywords]) -> "Trial":
        """The trial in a DataFrame with a line for each plot.

        Messages number the lines as in the frame's CSV file: its first row is line 2.

        Parameters
        ----------
        frame : DataFrame
            The table. A named index counts as a column.
        name : str
            What reports call the trial.
        {shared}

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"Kind": list("ABBA"), "Strip": [1, 1, 2, 2], "t/ha": [4.1, 5.0, 5.3, 4.4]})
        >>> ft.Trial.from_frame(frame, treatment="Kind", rep="Strip")
        <Trial 'trial': 4 plots, 2 treatments, 2 replicates; traits: 't/ha'>
        """
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"from_frame takes a pandas DataFrame, not a {type(frame).__name__}")
        options = ReadOptions.of(keywords)
        site = only_site(Table.of_frame(frame), options, Log("DataFrame"))
        plots, values, reading, origin = read_plots(site, options)
        return cls(plots, values, name, reading, origin)

    @property
    def traits(self) -> list[str]:
        """The names of what was measured."""
        return [name for name in self.values.columns if name not in self._origin.not_traits]

    @property
    def dates(self) -> list[str]:
        """The dates on which the same plots were measured again, in time order. Each is a trait, as "rust 2024".

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"plot": [1, 2] * 2, "variety": list("ABAB"), "day": [30, 30, 9, 9]})
        >>> trial = ft.Trial.from_frame(frame.assign(rust=[7, 4, 2, 1]), date="day")
        >>> trial.dates, trial.traits
        (['9', '30'], ['rust 9', 'rust 30'])
        """
        return in_time_order(date for readings in dated_traits(self).values() for date in readings.columns)

    @property
    def treatments(self) -> list[str]:
        """The treatments in natural order (G2 before G10), with those whose plots were all lost."""
        return list(self._treatments)

    @cached_property
    def _treatments(self) -> list[str]:
        return natural_order(self.plots["treatment"].tolist())

    @property
    def names(self) -> dict[str, str]:
        """The name of each treatment by its code, where the file has both. Results keep the codes as their labels.

        Examples
        --------
        >>> ft.example("twin_pairs").names
        {}
        """
        names = self._origin.names
        return {code: names[code] for code in self._treatments if code in names}

    @property
    def factors(self) -> pd.DataFrame:
        """A line for each treatment, with its level of each factor as text.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"variety": list("AABB"), "nitrogen": [0, 80, 0, 80]})
        >>> ft.Trial.from_frame(frame, treatment=["variety", "nitrogen"]).factors.loc["B / 80"].to_dict()
        {'variety': 'B', 'nitrogen': '80'}
        """
        index = pd.Index(self._treatments, name="treatment")
        if not (names := self._headed(FACTOR)):
            return pd.DataFrame({self.reading.columns.get("treatment", "treatment"): self._treatments}, index=index)
        levels = self.plots.drop_duplicates("treatment").set_index("treatment").reindex(index)
        return levels[[FACTOR + name for name in names]].set_axis(list(names), axis=1)

    @property
    def strata(self) -> tuple[str, ...]:
        """The names of the main plots and strips, such as "gen" or "nitro:management"."""
        return self._headed(STRATUM)

    @cached_property
    def controls(self) -> tuple[str, ...]:
        """The treatments that lie outside the cross of the factors, such as an untreated control."""
        factors = self.factors
        return tuple(factors.index[outside_cross([factors[name].to_numpy(object) for name in factors])])

    def _headed(self, prefix: str) -> tuple[str, ...]:
        return tuple(name.removeprefix(prefix) for name in self.plots.columns if name.startswith(prefix))

    @cached_property
    def grid(self) -> "xr.Dataset":
        """The layout and the traits over (panel, row, col). Empty cells hold "" or NaN."""
        from fieldtrial.layout.grid import dataset

        require_coordinates(self, "a grid")
        return dataset(self.plots, self.values)

    def on_grid(self, per_plot: ArrayLike, name: str) -> "xr.DataArray":
        """A value for each line of `plots`, over (panel, row, col), or over `plot` with no coordinates.

        Parameters
        ----------
        per_plot : array
            One value for each plot, in the order of `plots`.
        name : str
            The name of the result.

        Examples
        --------
        >>> trial = ft.example("lattice_square")
        >>> trial.on_grid(trial.values["yield"] / 10, "tonnes").dims
        ('panel', 'row', 'col')
        """
        from fieldtrial.layout.grid import data_array

        return data_array(self.plots, np.asarray(per_plot), name)

    def trait(self, name: str | None = None) -> str:
        """The full name of a trait. Its ontology id may be left out, and so may the name of an only trait.

        Parameters
        ----------
        name : str, optional
            The trait, in any case and with any punctuation.

        Examples
        --------
        >>> ft.example("lattice_square").trait("YIELD")
        'yield'
        """
        unusable = self.reading.unusable
        if name is not None and name in self.values.columns:
            return name
        if name is not None and not match(name, self.traits) and (kept := match(name, list(self.values.columns))):
            return kept[0]
        if name is not None and not match(name, self.traits) and (found := match(name, list(dated_traits(self)))):
            dates = list(dated_traits(self)[found[0]].columns.values())
            raise TrialError(
                f"{quoted(found[0])} was measured on {len(dates)} dates; choose one with {named('trait')}, out of "
                f"{listed(dates)}, or take them together with over_time or `fieldtrial analyse`",
                code=Fault.QUESTION,
                option="trait",
                answers=[Choice(f"Analyse {quoted(trait)}", {"trait": trait}, trait) for trait in dates],
            )
        if name is None:
            # A trait that could not be read still counts, or another would be analysed in its place.
            faulty = list(self.reading.faulty)
            if len(self.traits + faulty) > 1:
                raise TrialError(
                    f"choose a trait with {named('trait')}, out of {listed(self.traits + faulty)}",
                    code=Fault.QUESTION,
                    option="trait",
                    answers=[Choice(f"Analyse {quoted(trait)}", {"trait": trait}, trait) for trait in self.traits],
                )
        elif found := [h for h in match(name, [*self.traits, *unusable]) if h in unusable]:
            raise TrialError(
                unusable[found[0]],
                code=Fault.CELL if found[0] in self.reading.faulty else Fault.NO_DATA,
                option="trait",
            )
        if not self.traits:
            raise TrialError(
                "there is no trait yet: the table gives the layout but no column of measured numbers; "
                f"fill one in, or name it with {named('traits')} when reading",
                code=Fault.NO_DATA,
                option="trait",
            )
        return self.traits[0] if name is None else choose(name, self.traits, "trait", "trait")

    def without(self, plots: str | int | Iterable[str | int], trait: str | None = None) -> "Trial":
        """The trial with these plots' values blanked, in one trait or in all. The plots keep their place.

        Parameters
        ----------
        plots : str, int or list of them
            Labels from the index of `plots`.
        trait : str, optional
            The only trait to blank.

        Examples
        --------
        >>> ft.example("lattice_square").without([101, 102], "yield").reading.excluded
        {'yield': ('101', '102')}
        """
        labels = list(texts(plots))
        if unknown := [label for label in labels if label not in self.plots.index]:
            raise TrialError(
                f"there is no plot {listed(unknown, 'or')}; this trial's plots have labels such as "
                f"{listed(self.plots.index[:2])}",
                code=Fault.UNKNOWN_NAME,
                option="exclude",
            )
        if not labels:
            return self
        traits = self.traits if trait is None else _with_its_dates(self, trait)
        values = self.values.copy()
        values.loc[labels, traits] = np.nan
        before = self.reading.excluded
        excluded = before | {name: tuple(dict.fromkeys([*before.get(name, ()), *labels])) for name in traits}
        return replace(self, values=values, reading=replace(self.reading, excluded=excluded))

    def __repr__(self) -> str:
        plots = self.plots
        parts = [f"{len(plots)} plots", f"{len(self._treatments)} treatments"]
        for factor in (*GROUPING, "panel"):
            if factor in plots and (levels := plots[factor].nunique()) > 1:
                parts.append(f"{levels} {ROLE_TABLE[factor].words}")
        if "row" in plots:
            rows, cols = (np.ptp(plots[axis].to_numpy()) + 1 for axis in ("row", "col"))
            parts.append(f"{rows} rows x {cols} columns")
        return f"<Trial {quoted(self.name)}: {', '.join(parts)}; traits: {listed(self.traits)}>"


def origin_of(trial: Trial) -> Origin:
    return trial._origin  # noqa: SLF001 - this module's own class


def further_blocks(plots: pd.DataFrame) -> tuple[str, ...]:
    """The columns of the blocks that the user named besides the design's own."""
    return tuple(name for name in plots.columns if name.startswith(BLOCKED))


def dated_traits(trial: Trial) -> dict[str, Readings]:
    """The traits that were measured on several dates, as far as the trial still has those."""
    kept = {
        name: readings.only(date for date, column in readings.columns.items() if column in trial.values)
        for name, readings in origin_of(trial).dated.items()
    }
    return {name: readings for name, readings in kept.items() if len(readings.columns) > 1}


def measured_as(trial: Trial) -> dict[str, str]:
    """For each trait, what was measured: its own name, or the one that all its dates and their summaries share."""
    shared = {column: name for name, readings in dated_traits(trial).items() for column in readings.columns.values()}
    shared |= {column: derived.of for column, derived in origin_of(trial).derived.items()}
    return {trait: shared.get(trait, trait) for trait in trial.traits}


def span_of(trial: Trial, trait: str) -> float | None:
    """The time that an area under a curve covers; None for any other trait."""
    derived = origin_of(trial).derived.get(trait)
    return derived.span if derived else None


def measured(trial: Trial) -> list[str]:
    """The traits, with all the dates of one under its name."""
    return list(dict.fromkeys(measured_as(trial).values()))


def _with_its_dates(trial: Trial, trait: str) -> list[str]:
    dated = dated_traits(trial)
    found = [] if match(trait, trial.traits) else match(trait, list(dated))
    return list(dated[found[0]].columns.values()) if found else [trial.trait(trait)]


def using(trial: Trial, names: Iterable[str]) -> Trial:
    """The trial, whose reading no longer calls these columns unused."""
    unused = list(origin_of(trial).unused)
    if not (used := {header for name in names for header in match(name, unused)}):
        return trial
    rest = [header for header in unused if header not in used]
    notes = (note for note in trial.reading.notes if note != not_used(unused))
    return replace(trial, reading=replace(trial.reading, notes=(*notes, *([not_used(rest)] if rest else []))))


def with_notices(trial: Trial, notices: list[Notice]) -> Trial:
    """The trial with further warnings in its reading."""
    every = (*trial.reading.notices, *notices)
    return replace(trial, reading=replace(trial.reading, notices=every, warnings=tuple(each.text for each in every)))


def require_coordinates(trial: Trial, purpose: str) -> None:
    """Refuse a trial whose plots have no place, saying what the place was needed for."""
    if "row" not in trial.plots:
        raise TrialError(
            f"{purpose} needs each plot's row and column, and this trial has no coordinates; "
            f"name their columns with {named('row')} and {named('col')} when reading",
            code=Fault.LAYOUT,
            option="row",
        )
