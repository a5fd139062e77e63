"""The log determinant of a large trial's equations, nearly, from eigenvalues alone.

Randomisation makes the treatments all but free of the residuals' basis, in the sense of free probability.
If s and b are the eigenvalues of R and of the treatments' covariance, infinite where they are fixed,

    log |R + B| = sum log(s + v) + sum log(b + w) - cells log(v + w),   where the slopes in v and w are zero

and P is close to 1 / (s + v) in the basis of R. Arrays have a column for each value of the parameters.
"""

import numpy as np

from fieldtrial.engine.arrays import Floats

_STEPS = 4
_LEAST = 1e-9  # of w: the v of a trial with nothing to absorb


def free_sum(spectra: Floats, zeros: int, between: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """log |R + B| and 1 / (s + v). B has so many `zeros`, and `counts` of each line of `between`."""
    cells = len(spectra)

    def partner(v: Floats) -> Floats:
        return 1 / np.mean(1 / (spectra + v), axis=0) - v

    def step(log_v: Floats) -> Floats:
        w = partner(np.exp(log_v))
        return np.log(cells / (zeros / w + counts @ (1 / (between + w))) - w + _LEAST * w)

    log_v = np.log(spectra).mean(axis=0)
    for _ in range(_STEPS):  # Steffensen's iteration
        once = step(log_v)
        twice = step(once)
        bend = twice - 2 * once + log_v
        log_v = twice - np.clip((twice - once) ** 2 / np.where(np.abs(bend) > 1e-12, bend, np.inf), -2, 2)
    v = np.exp(log_v)
    w, shifted = partner(v), spectra + v
    own = zeros * np.log(w) + counts @ np.log(between + w)
    return np.log(shifted).sum(axis=0) + own - cells * np.log(v + w), 1 / shifted
