"""Tell replicates from incomplete blocks by what they hold."""

import numpy as np

from fieldtrial.columns.table.cells import Table, count, determines, groups, sizes
from fieldtrial.columns.table.keywords import ReadOptions
from fieldtrial.columns.table.reading import Log, ReadingCode
from fieldtrial.options.advice import Advice
from fieldtrial.words import quoted


def settle_blocks(table: Table, roles: dict[str, str], options: ReadOptions, log: Log) -> dict[str, str]:
    """The roles, with a `block` that the user did not name put right where it is really the replicate."""
    if "block" not in roles or "block" in options.roles:
        return roles
    header = roles["block"]
    block, others = table[header].labels, {role: h for role, h in roles.items() if role != "block"}
    if "rep" in roles and determines(table[roles["rep"]].labels, block):
        log.notes.append(f"{quoted(header)} does not divide the replicates, so there are no blocks")
        return others
    treatment = table[roles["treatment"]].text
    if "rep" in roles and "rep" not in options.roles and fills_cross(treatment, table[roles["rep"]].groups, block):
        log.warn(
            ReadingCode.REPLICATES,
            f"each {quoted(header)} holds every treatment in each {quoted(roles['rep'])}; if {quoted(roles['rep'])} "
            "only counts the plots or samples within a block, use ",
            Advice(rep=False),
        )
    open_to_rep = "rep" not in roles and "rep" not in options.roles
    if open_to_rep and are_complete(treatment, block) and are_even(treatment, block):
        log.notes.append(
            f"each {quoted(header)} holds a full set of treatments, so it is read as a replicate "
            f"({Advice(block=header)} keeps it a block)"
        )
        return others | {"rep": header}
    return roles


def fills_cross(treatment: np.ndarray, rep: np.ndarray, block: np.ndarray) -> bool:
    """Whether the same blocks come in every replicate, and are complete in each."""
    return count(rep, block) == count(rep) * count(block) and are_complete(treatment, groups(rep, block))


def are_complete(treatment: np.ndarray, block: np.ndarray) -> bool:
    """Whether every block holds every treatment, but for a few lost plots."""
    share = count(treatment, block) / (count(treatment) * count(block))
    by_design = np.ptp(sizes(treatment)) == 0 and np.ptp(sizes(block)) == 0
    return share == 1 or (share >= 0.8 and not by_design)


def are_even(treatment: np.ndarray, block: np.ndarray) -> bool:
    """Whether most treatments have the same number of plots in each block that holds them."""
    uneven = sizes(treatment, sizes(treatment, block)) < sizes(treatment)
    return count(treatment[uneven]) <= count(treatment) / 2
