"""Columns that repeat another column, group the replicates, or cut the replicates into blocks or main plots."""

import numpy as np

from fieldtrial.columns.detect.evidence import (
    BY_DESIGN,
    SUSPECT,
    Known,
    levels_within,
    of_equal_groups,
    of_lying_together,
    unbroken,
)
from fieldtrial.columns.detect.plot_numbers import (
    FEWEST_CODES,
    MOSTLY,
    are_equal,
    counts_on,
    is_systematic,
    numbers_plots,
    spend,
    take_numbers,
)
from fieldtrial.columns.table import looks
from fieldtrial.columns.table.blocking import are_complete
from fieldtrial.columns.table.cells import Column, alike, count, determines, groups, runs, sizes
from fieldtrial.columns.table.headers import hint, meaning
from fieldtrial.columns.table.reading import ONE_TRIAL, ReadingCode, as_blocking, as_factor, as_role, as_site, question
from fieldtrial.errors import Choice, TrialError
from fieldtrial.options.advice import Advice
from fieldtrial.options.roles import AXES, GROUPING, ROLE_TABLE
from fieldtrial.words import quoted

# Scores that follow the genotype can fall into equal groups, so those that do not lie together need more proof.
_SCATTERED = BY_DESIGN / 10
_RESHUFFLED = 0.6
_MOSTLY_ONE = 0.6  # of the lines; a score with one usual value could be the same along a row by chance
_MOST_LOST = 0.15
_FEWEST_BLOCKS = 3  # in a replicate, if they are unequal
_MOST_UNEQUAL = 3  # the largest block over the usual one


def judge_nested(known: Known) -> None:
    """Account for the columns of labels or whole numbers that are left. Each line is a plot."""
    cuts: list[Column] = []
    counters: list[Column] = []
    for column in known.free(None, "other"):
        if _follows_an_axis(known, column):
            continue
        if column.missing.any() and not looks.is_factor(column):
            continue
        if role := _copied_role(known, column):
            spend(known, column, f"only repeats the {ROLE_TABLE[role].words}")
        elif not looks.is_whole(column) and not looks.is_text(column):
            continue
        elif meaning(column.header) is None and numbers_plots(known, column):
            take_numbers(known, column)
            counters.append(column)
        elif not looks.is_date(column) and _cuts(known, column):
            cuts.append(column)
    _settle_cuts(known, cuts, counters)
    for column in known.free(None, "other", measured=True):
        _doubt_separate_trials(known, column)


def _follows_an_axis(known: Known, column: Column) -> bool:
    """Set aside numbers that take turns from one row or column of the field to the next, as wheel tracks do."""
    known_here = ~column.missing
    level = column.groups[known_here]
    is_text = looks.is_text(column)
    if not (is_text or looks.is_whole(column)) or column.levels < 2 or sizes(level).max() > _MOSTLY_ONE * len(level):
        return False
    for axis in known.roles.keys() & set(AXES):
        line = known.codes(axis)[known_here]
        order = np.argsort(looks.ranks(known.table[known.roles[axis]])[known_here])
        # Blocks whose labels start again in each replicate take turns too, but only once in each.
        in_turns = runs(level[order]) > column.levels * (count(_replicates(known)) if is_text else 2)
        if in_turns and len(level) - count(line) >= 2 * FEWEST_CODES and determines(line, level):
            known.ignored.append(column.header)
            text = f"{quoted(column.header)} only follows the {ROLE_TABLE[axis].words}, so it is no trait; "
            known.log.warn(ReadingCode.DESIGN_COLUMN, f"{text}to adjust for it, use ", Advice(blocking=column.header))
            return True
    return False


def _gives_doses(known: Known, column: Column) -> bool:
    """Whether a factor's numbers, such as 0, 60 and 120, only say what each replicated treatment is."""
    if not looks.is_factor(column) or looks.is_text(column) or looks.is_consecutive(column):
        return False
    return count(known.treatment) <= len(known.table) / 2 and determines(known.treatment, column.groups)


def _describes_treatments(known: Known, column: Column) -> bool:
    """Whether numbers that never vary between the replicates are a treatment's type, or a factor's amounts."""
    if looks.is_text(column) or len(known.table) - count(known.treatment) < 2 * FEWEST_CODES:
        return False
    if not determines(known.treatment, column.groups) or (looks.is_whole(column) and _cuts(known, column)):
        return False
    amounts = len(known.factors) > 1 and column.levels > 2 and not looks.is_consecutive(column)
    of_a_factor = any(alike(known.table[header].groups, column.groups) for header in known.factors)
    return known.among_roles(column) or (amounts and of_a_factor)


def _copied_role(known: Known, column: Column) -> str | None:
    """The role whose levels the column only numbers again, or gives the doses of."""
    if _gives_doses(known, column) or _describes_treatments(known, column):
        return "treatment"
    if not looks.is_consecutive(column) or not counts_on(column):
        return None
    for role in ("treatment", *GROUPING, *AXES):
        codes = known.treatment if role == "treatment" else known.codes(role)
        if codes.max() != column.groups.max() or not alike(codes, column.groups) or column.levels == len(known.table):
            continue
        if role in AXES and known.is_open("block") and _cuts(known, column):
            return None
        if role != "treatment" or column.levels >= FEWEST_CODES or known.among_roles(column):
            return role if len(known.table) - column.levels >= FEWEST_CODES else None
    return None


def _replicates(known: Known) -> np.ndarray:
    rep = known.rep
    return np.zeros(len(known.table), dtype=int) if rep is None else rep


def _cuts(known: Known, column: Column) -> bool:
    """Whether the column cuts each replicate into equal groups, in a way that scores would not."""
    if len(column.distinct) > len(known.table) / 2:
        return False
    rep, treatment = _replicates(known), known.treatment
    unit = groups(rep, column.groups)
    if levels_within(rep, unit).min() < 2 or are_complete(treatment, unit):
        return False
    if count(unit, treatment) < MOSTLY * len(unit):
        return False
    if not are_equal(unit):
        return _numbers_unequal_blocks(known, column, unit)
    own_labels = count(rep) > 1 and determines(column.groups, rep)
    if not (own_labels or looks.is_text(column) or counts_on(column)):
        return False
    seen = known.lie_together(unit, rep)
    if determines(treatment, column.groups):
        randomised = count(rep) > 1 and not _same_order(known, rep)
        return seen and randomised and known.odds(column) > 1 and of_lying_together(unit, rep, rep) < BY_DESIGN
    if seen or unbroken(unit):
        return of_lying_together(unit, rep, rep) < _SCATTERED * known.odds(column)
    size = np.bincount(unit)
    lost = int(size.max() * len(size) - size.sum())
    reshuffled = count(treatment, column.groups) >= _RESHUFFLED * min(len(unit), count(treatment) * column.levels)
    if lost > _MOST_LOST * len(unit) or not reshuffled:
        return _numbers_unequal_blocks(known, column, unit)
    chance = 0 if own_labels else of_equal_groups(rep, unit, lost) / known.odds(column)
    if chance >= _SCATTERED and _numbers_unequal_blocks(known, column, unit):
        return True
    if _SCATTERED <= chance < SUSPECT and known.is_open("block") and count(rep) > 1:
        text = f"{quoted(column.header)} cuts each replicate into equal groups, which may be chance"
        known.log.warn(ReadingCode.DESIGN_COLUMN, f"{text}; if they are blocks, use ", Advice(block=column.header))
    return chance < _SCATTERED


def _numbers_unequal_blocks(known: Known, column: Column, unit: np.ndarray) -> bool:
    """Labels such as A1, A2, A3 that deal the treatments out anew in each replicate.

    Bare numbers could be a score, unless they stand among the design's columns or their plots lie together.
    """
    rep, treatment = _replicates(known), known.treatment
    prefix, size = looks.counter_prefix(column), np.bincount(unit)
    if prefix is None or count(rep) < 2 or not known.is_open("block") or looks.is_factor(column):
        return False
    if column.levels < _FEWEST_BLOCKS or np.median(size) < 2 or size.max() > _MOST_UNEQUAL * np.median(size):
        return False
    if count(treatment, column.groups) < _RESHUFFLED * min(len(unit), count(treatment) * column.levels):
        return False
    together = (known.lie_together(unit, rep) or unbroken(unit)) and of_lying_together(unit, rep, rep) < _SCATTERED
    return bool(prefix) or known.among_roles(column) or together


def _same_order(known: Known, rep: np.ndarray) -> bool:
    """Whether the plot numbers only follow a table that was sorted by treatment."""
    if known.placed or "plot" not in known.roles:
        return False
    return is_systematic(known.treatment, rep, looks.ranks(known.table[known.roles["plot"]]))


def _settle_cuts(known: Known, cuts: list[Column], counters: list[Column]) -> None:
    rep, blocks = _replicates(known), list[Column]()
    seen = [known.codes(*GROUPING), *(groups(rep, known.table[header].groups) for header in known.main_plots)]
    for column in cuts:
        unit = groups(rep, column.groups)
        if any(alike(unit, other) for other in seen):
            spend(known, column, "only repeats the blocks")
        elif count(rep) > 1 and _same_sets(known.treatment, unit, rep):
            known.main_plots.append(column.header)
        else:
            blocks.append(column)
        seen.append(unit)
    # A `block` that holds every treatment is the replicate, which leaves its role free.
    if blocks and "rep" not in known.roles and known.rep is not None and not known.options.roles.keys() & set(GROUPING):
        known.roles["rep"] = known.roles.pop("block")
    if not known.is_open("block"):
        for column in blocks:
            known.ignored.append(column.header)
            text = f"{quoted(column.header)} cuts the plots into equal groups, but is not used"
            known.log.warn(
                ReadingCode.DESIGN_COLUMN,
                f"{text}; if they are the blocks, use ",
                Advice(block=column.header),
                f", and if they are further blocks, {Advice(blocking=column.header)}",
            )
    elif len(blocks) > 1:
        raise _two_cuts(known, blocks, blocks)
    elif blocks and (across := [c for c in _positions(known, counters) if _runs_across(known, blocks[0], c)]):
        raise _two_cuts(known, blocks, [blocks[0], across[0]])
    elif blocks:
        known.roles["block"] = blocks[0].header
        _tell_of_blocks(known, blocks[0])


def _tell_of_blocks(known: Known, column: Column) -> None:
    if are_equal(groups(_replicates(known), column.groups)):
        known.log.notes.append(f"{quoted(column.header)} cuts the plots into equal groups, so it is read as the blocks")
    else:
        text = f"{quoted(column.header)} cuts each replicate into groups, and is read as the blocks"
        known.log.warn(ReadingCode.DESIGN_COLUMN, f"{text}; if there were none, use ", Advice(block=False))


def _same_sets(treatment: np.ndarray, unit: np.ndarray, rep: np.ndarray) -> bool:
    """Whether the same treatments go together in every replicate, as on main plots."""
    fullest = rep == np.bincount(rep).argmax()
    home = np.full(treatment.max() + 1, -1)
    home[treatment[fullest]] = unit[fullest]
    listed = home[treatment] >= 0
    return alike(unit[listed], groups(rep[listed], home[treatment][listed]))


def _positions(known: Known, counters: list[Column]) -> list[Column]:
    """The columns that could number the plots of a block. A field's rows need not start at 1."""
    return [*counters, *(c for c in known.free(None) if c.levels >= FEWEST_CODES and looks.is_consecutive(c))]


def _runs_across(known: Known, block: Column, counter: Column) -> bool:
    """Whether the numbers could be the columns of the field, were the blocks its rows."""
    unit = groups(_replicates(known), block.groups)
    free = known.is_open("row") and known.is_open("col")
    return free and counter.levels == np.bincount(unit).max() and count(unit, counter.groups) == len(unit)


def _two_cuts(known: Known, blocks: list[Column], cuts: list[Column]) -> TrialError:
    answers = [as_role("block", column) for column in blocks]
    first, second = (column.header for column in cuts[:2])
    if not known.placed:
        answers.append(Choice("They are the rows and columns", {"row": first, "col": second}))
    if len(blocks) > 1:
        answers.append(as_blocking(blocks[:2]))
    return question(f"{quoted(first)} and {quoted(second)} each cut the plots into equal groups", answers)


def _doubt_separate_trials(known: Known, column: Column) -> None:
    """A column that groups the replicates, or within which they start again with other treatments."""
    if len(column.distinct) > len(known.table) / FEWEST_CODES or known.options.site == () or column.missing.any():
        return
    if not (looks.is_text(column) or known.among_roles(column)) or looks.is_date(column):
        return
    rep, level, header = known.rep, column.groups, column.header
    if sizes(level).min() < FEWEST_CODES or (rep is not None and levels_within(level, rep).min() < 2):
        return
    site = as_site(known.sites, column)
    if hint(header) != "measured" and _repeats_in_parts(known, level):
        fault = f"the table comes in parts by {quoted(header)}, and treatments come again in each"
        raise question(fault, [site, as_factor(known.factors, column), ONE_TRIAL])
    if rep is None:
        return
    if determines(rep, level):
        units = known.roles.get("rep") or known.roles["block"]
        factor = Advice(treatment=[header, *known.factors], strata=units)
        known.log.warn(
            ReadingCode.DESIGN_COLUMN,
            f"each level of {quoted(header)} has replicates of its own, and all are read as one trial; if they are "
            "separate trials use ",
            Advice(site.options),
            f", and if it is a factor on main plots use {factor}",
        )
    elif hint(header) != "measured" and _replicates_restart(known, level, rep):
        fault = f"the replicates start again at each level of {quoted(header)}, with other treatments"
        raise question(fault, [site, ONE_TRIAL])


def _repeats_in_parts(known: Known, level: np.ndarray) -> bool:
    """Whether the levels follow one another and part a treatment's lines, though unevenly, as sites can."""
    if known.placed or not unbroken(level):
        return False
    cell = groups(known.treatment, known.codes(*GROUPING))
    return count(cell, level) * MOSTLY >= count(cell)


def _replicates_restart(known: Known, level: np.ndarray, rep: np.ndarray) -> bool:
    """Whether the table runs through all replicates of one set of treatments before it starts on the next."""
    in_turn = unbroken(level) and unbroken(groups(level, rep)) and count(level, rep) <= len(level) / 2
    return in_turn and not known.placed and count(level, known.treatment) * MOSTLY <= count(known.treatment)
