"""Graybill and Weeks' (1959) account of a balanced incomplete block design."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.engine.solving.moments import Reduction
from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.interblock import block_totals, interblock
from fieldtrial.methods.intrablock import intrablock
from fieldtrial.methods.yates import yates
from fieldtrial.model import sums_of_squares
from fieldtrial.model.model import state
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options


@dataclass(frozen=True, eq=False)
class Recovery:
    """What `recovery` found.

    Attributes
    ----------
    means : pandas.DataFrame
        By treatment, the columns intra, inter and combined.
    anova : pandas.DataFrame
        Graybill and Weeks' table 1, both ways.

    Examples
    --------
    >>> layout = ft.design("square lattice", 3, seed=1)
    >>> print(ft.recovery(ft.simulate(layout, seed=1)).anova.loc["error", "df"])
    16
    """

    means: pd.DataFrame
    anova: pd.DataFrame


@with_shared_options
def recovery(trial: Trial, trait: str | None = None) -> Recovery:
    """The two independent estimates of a BIB, their unbiased combination, and the split of the blocks.

    Parameters
    ----------
    {shared}

    Examples
    --------
    >>> import pandas as pd
    >>> plots = {"treatment": list("ABACBC") * 2, "block": sorted("123456" * 2),
    ...          "y": [5, 7, 4, 9, 6, 8, 6, 7, 3, 9, 8, 9]}
    >>> ft.recovery(ft.Trial.from_frame(pd.DataFrame(plots))).means.columns.tolist()
    ['intra', 'inter', 'combined']
    """
    sample = Sample(trial, trait, ModelOptions.of())
    sample.refuse_strata("Graybill and Weeks' account")
    _check_balance(sample)
    fits = {
        "intra": intrablock(trial, trait),
        "inter": interblock(trial, trait),
        "combined": yates(trial, trait, weights="graybill-weeks"),
    }
    constants, first = sums_of_squares.constants(sample, True, ("block",))
    plain, blocked, treated, error = (
        constants.residual(names, treatments=treatments)
        for treatments in (False, True)
        for names in (first, [*first, "block"])
    )
    _, totals, variance = block_totals(state(sample, ModelOptions.of(blocks="block")))
    # The totals were weighted by sigma^2 / (sigma^2 + k sigma_b^2), with a negative estimate taken as zero.
    weight = 1 + sample.n / (sample.factor("block").max() + 1) * max(fits["combined"].parameters["block"], 0) / variance
    remainder = Reduction(totals.remainder.squares * weight, totals.remainder.df)
    total = constants.residual([], treatments=False)
    lines = {
        **({"replicates": (total - plain, False)} if first else {}),
        "blocks ignoring treatments": (plain - blocked, False),
        "treatment component ignoring treatments": (plain - blocked - remainder, False),
        "treatments after blocks": (blocked - error, True),
        "treatments ignoring blocks": (plain - treated, False),
        "blocks after treatments": (treated - error, True),
        "treatment component after treatments": (treated - error - remainder, False),
        "remainder": (remainder, False),
        "error": (error, False),
        "total": (total, False),
    }
    return Recovery(
        pd.DataFrame({name: fit.means["mean"] for name, fit in fits.items()}), sums_of_squares.frame(lines, error)
    )


def _check_balance(sample: Sample) -> None:
    block = sample.factor("block")
    incidence = np.zeros((sample.t, block.max() + 1))
    np.add.at(incidence, (sample.treatment, block), 1)
    if (
        incidence.max() > 1
        or np.ptp(incidence.sum(axis=0))
        or np.ptp((incidence @ incidence.T)[np.triu_indices(sample.t, 1)])
    ):
        raise TrialError(
            "The observed plots are not a balanced incomplete block design: blocks differ in size, or "
            "pairs meet unequally often. Use yates.",
            code=Fault.LAYOUT,
        )
