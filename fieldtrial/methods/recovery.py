"""Graybill and Weeks' (1959) account of a balanced incomplete block design."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.engine.solving.moments import Reduction
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods import anova
from fieldtrial.methods.blocks import intrablock
from fieldtrial.methods.interblock import block_totals, interblock
from fieldtrial.methods.yates import yates
from fieldtrial.model.options import Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.statement import state


@dataclass(frozen=True, eq=False)
class Recovery:
    """`means` has the columns intra, inter and combined. `anova` is Graybill and Weeks' table 1, both ways."""

    means: pd.DataFrame
    anova: pd.DataFrame


def recovery(trial: Trial, trait: str | None = None) -> Recovery:
    """The two independent estimates of a BIB, their unbiased combination, and the split of the blocks."""
    sample = Sample(trial, trait)
    _check_balance(sample)
    fits = {
        "intra": intrablock(trial, trait),
        "inter": interblock(trial, trait),
        "combined": yates(trial, trait, weights="graybill-weeks"),
    }
    constants, first = anova.constants(sample, True, ("block",))
    plain, blocked, treated, error = (
        constants.residual(names, treatments=treatments)
        for treatments in (False, True)
        for names in (first, [*first, "block"])
    )
    _, totals, variance = block_totals(state(sample, Options("fixed", ("block",), (), "fixed", (), "residual")))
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
    return Recovery(pd.DataFrame({name: fit.means["mean"] for name, fit in fits.items()}), anova.frame(lines, error))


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
            "pairs meet unequally often. Use yates."
        )
