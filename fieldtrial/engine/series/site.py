"""One site's means, rotated so that their errors are independent whatever the variance of the interaction."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from fieldtrial.engine.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class RotatedSite:
    """The n means as their plain average, the `level`, and n - 1 orthonormal contrasts.

    The site's own effect is fixed, so only the contrasts tell of treatments. They are uncorrelated under the
    means' covariance V, and therefore also under V plus any multiple of the identity.
    """

    treatment: Ints  # (n,) each mean's place among the treatments of the series
    basis: Floats  # (n, n - 1)
    contrasts: Floats  # (n - 1,)
    variances: Floats  # (n - 1,)
    level: float
    level_variance: float
    level_covariance: Floats  # (n - 1,) with the contrasts
    df: float  # on which V was estimated
    weight: float  # in the average over sites

    @classmethod
    def of(cls, treatment: Ints, means: Floats, covariance: Floats, df: float, weight: float = 1.0) -> "RotatedSite":
        with_level = covariance.mean(axis=1)
        centred = covariance - with_level - with_level[:, None] + with_level.mean()
        # The level is given an eigenvalue below all others, so that it comes first even where some are zero.
        centred -= (abs(centred.diagonal().max()) or 1.0) / len(means)
        values, vectors = scipy.linalg.eigh(centred, overwrite_a=True, driver="evd")
        basis, level = vectors[:, 1:], float(means.mean())
        return cls(
            treatment=treatment,
            basis=basis,
            contrasts=(means - level) @ basis,
            variances=np.maximum(values[1:], 0),
            level=level,
            level_variance=float(with_level.mean()),
            level_covariance=with_level @ basis,
            df=df,
            weight=weight,
        )
