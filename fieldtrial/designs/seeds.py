"""Random numbers that a user's seed fixes."""

from numbers import Integral

import numpy as np

from fieldtrial.errors import Fault, TrialError


def generator(seed: int) -> np.random.Generator:
    """None is refused, since a layout that cannot be made again cannot be checked."""
    if not isinstance(seed, Integral) or seed < 0:
        raise TrialError(f"--seed must be a whole number, 0 or more, not {seed!r}", code=Fault.OPTION, option="seed")
    return np.random.default_rng(seed)
