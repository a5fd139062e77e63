"""Randomised lattice squares and square lattices, cut from the affine plane of prime-power order."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from math import isqrt

import numpy as np
import pandas as pd

from fieldtrial import limits
from fieldtrial.columns.table.cells import as_text, clean, is_missing
from fieldtrial.columns.table.reading import Reading
from fieldtrial.columns.tidy.fillers import is_filler
from fieldtrial.designs.seeds import generator
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.options.advice import named
from fieldtrial.words import listed, quoted, squash


def prime_power(number: int) -> tuple[int, int] | None:
    """(p, n) such that the number is p^n, if there are such."""
    prime = next((p for p in range(2, number + 1) if number % p == 0), None)
    if prime is None:
        return None
    return next(((prime, n) for n in range(1, number.bit_length() + 1) if prime**n == number), None)


def parallel_classes(prime: int, power: int) -> np.ndarray:
    """(k + 1, k^2): the line through each point (x, y) in each direction, x = c first and then y + mx = c.

    Any two points share a line in exactly one class.
    """
    add, multiply = _field(prime, power)
    x, y = np.divmod(np.arange(len(add) ** 2), len(add))
    return np.vstack([x, add[y, multiply[:, x]]])


def _field(prime: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    """The sum and product tables of GF(p^n). An element's digits in base p are its coefficients."""
    places = prime ** np.arange(power)
    digits = np.arange(prime**power)[:, None] // places % prime
    add = (digits[:, None] + digits) % prime @ places
    for modulus in product(range(prime), repeat=power):
        times_x = np.vstack([np.eye(power, dtype=int)[1:], modulus])
        shifts = [digits]
        for _ in range(power - 1):
            shifts.append(shifts[-1] @ times_x % prime)
        multiply = np.einsum("ai,ibj->abj", digits, np.array(shifts)) % prime @ places
        # Only an irreducible modulus leaves no divisors of zero.
        if multiply[1:, 1:].all():
            return add, multiply
    raise AssertionError("every degree has an irreducible polynomial")


_KINDS = {"latticesquare": "lattice square", "squarelattice": "square lattice"}


def design(
    kind: str,
    side: int | None = None,
    *,
    treatments: Iterable[str] | None = None,
    reps: int | None = None,
    across: int = 1,
    seed: int,
) -> Trial:
    """A randomised layout of side x side treatments in one field, as a trial with no traits yet.

    Parameters
    ----------
    kind : str
        "lattice square", whose rows and columns are both blocks, or "square lattice", whose rows are.
    side : int, optional
        A prime or a power of one. It follows from `treatments`, if they are given.
    treatments : list of str, optional
        The names of side x side treatments; by default T1, T2 and so on.
    reps : int, optional
        The number of replicates; by default the fewest in which all pairs of treatments meet equally often.
    across : int
        How many replicates lie side by side.
    seed : int
        The same seed gives the same layout.

    Returns
    -------
    Trial

    Examples
    --------
    >>> layout = ft.design("lattice square", 5, seed=1)
    >>> len(layout.treatments), layout.plots["rep"].nunique(), layout.traits
    (25, 3, [])
    """
    if squash(kind) not in _KINDS:
        raise TrialError(
            f"the design is {listed(_KINDS.values(), 'or')}, not {quoted(kind)}", code=Fault.OPTION, option="kind"
        )
    kind = _KINDS[squash(kind)]
    names = None if treatments is None else _checked_names(treatments)
    side, order = _checked_side(side, names)
    is_square = kind == "lattice square"
    if reps is None:
        reps = (side + 1) // 2 if is_square and side % 2 else side + 1
    if reps < 2 or across < 1 or reps * side**2 > limits.PLOTS:
        raise TrialError(
            f"{named('reps')} must be from 2 to {limits.PLOTS // side**2}, and {named('across')} at least 1",
            code=Fault.OPTION,
            option="across" if across < 1 else "reps",
        )
    names = names or [f"T{number:0{len(str(side**2))}}" for number in range(1, side**2 + 1)]

    rng = generator(seed)
    classes, allotted = parallel_classes(*order), rng.permutation(names)
    squares = []
    for rep, plan in enumerate(rng.permutation(reps)):
        rows, cols = (_lattice_square if is_square else _square_lattice)(classes, plan, rng)
        down, along = divmod(rep, across)
        square = {
            "plot": (rep + 1) * 10 ** len(str(side**2)) + rows * side + cols + 1,
            "treatment": allotted,
            "rep": rep + 1,
            "row": down * side + rows + 1,
            "col": along * side + cols + 1,
        }
        squares.append(pd.DataFrame(square if is_square else square | {"block": rows + 1}))
    trial = Trial.from_frame(pd.concat(squares).sort_values("plot"), name=kind.replace(" ", "_"))
    source, doubts = f"{side} x {side} {kind}, seed {seed}", trial.reading
    return replace(trial, reading=Reading(source, warnings=doubts.warnings, notices=doubts.notices))


def _lattice_square(classes: np.ndarray, plan: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Successive squares use up the classes in pairs; a second round swaps their rows and columns."""
    total = len(classes)
    pair = [(2 * plan) % total, (2 * plan + 1) % total]
    if total % 2 == 0 and (2 * plan // total) % 2:
        pair.reverse()
    return rng.permutation(total - 1)[classes[pair[0]]], rng.permutation(total - 1)[classes[pair[1]]]


def _square_lattice(classes: np.ndarray, plan: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One class gives the blocks, and each block is shuffled on its own."""
    side = len(classes) - 1
    rows = rng.permutation(side)[classes[plan % len(classes)]]
    cols = np.empty_like(rows)
    cols[np.argsort(rows, kind="stable")] = np.concatenate([rng.permutation(side) for _ in range(side)])
    return rows, cols


def _checked_names(treatments: Iterable[str]) -> list[str]:
    names = [as_text(clean(name)) for name in treatments]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise TrialError(
            f"the treatments include {listed(repeated)} more than once; give each its own name",
            code=Fault.OPTION,
            option="treatments",
        )
    if reserved := [name for name in names if is_missing(name) or is_filler(name)]:
        raise TrialError(
            f"{listed(reserved)} would be read back as missing or as a filler; use another name",
            code=Fault.OPTION,
            option="treatments",
        )
    return names


def _checked_side(side: int | None, names: list[str] | None) -> tuple[int, tuple[int, int]]:
    if side is None:
        if names is None:
            message = f"give the lattice's {named('side')}, or the names of its treatments"
            raise TrialError(message, code=Fault.OPTION, option="side")
        side = isqrt(len(names))
    if names is not None and len(names) != side**2:
        raise TrialError(
            f"{len(names)} treatments do not fill a lattice of side {side}, which holds {side**2}; "
            "add or drop some, to make the square of a prime power",
            code=Fault.OPTION,
            option="treatments",
        )
    if not 3 <= side <= limits.LATTICE_SIDE or (order := prime_power(side)) is None:
        sides = sorted(filter(prime_power, range(3, limits.LATTICE_SIDE + 1)), key=lambda other: abs(other - side))
        raise TrialError(
            f"a lattice's side must be a prime or a power of one, from 3 to {limits.LATTICE_SIDE}; "
            f"the nearest to {side} are {min(sides[:2])} and {max(sides[:2])}",
            code=Fault.OPTION,
            option="side" if names is None else "treatments",
        )
    return side, order
