"""Random numbers that a user's seed fixes."""

from numbers import Integral

import numpy as np

from fieldtrial.errors import Fault, TrialError
from fieldtrial.options.advice import named


def generator(seed: int) -> np.random.Generator:
    """None is refused, since a layout that cannot be made again cannot be checked."""
    if not isinstance(seed, Integral) or seed < 0:
        message = f"{named('seed')} must be a whole number, 0 or more, not {seed!r}"
        raise TrialError(message, code=Fault.OPTION, option="seed")
    return np.random.default_rng(seed)
