"""The affine plane of prime-power order, from which every lattice is cut."""

from itertools import product

import numpy as np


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
