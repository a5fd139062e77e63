"""The analysis of variance of a block design, in both orders (Hinkelmann and Kempthorne, section 1.3.6)."""

import pandas as pd

from fieldtrial.errors import Fault, TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model import sums_of_squares
from fieldtrial.model.options import ModelOptions, Names
from fieldtrial.model.sample import Sample
from fieldtrial.options.docstrings import with_shared_options
from fieldtrial.words import check_choice


@with_shared_options
def anova(
    trial: Trial,
    trait: str | None = None,
    *,
    last: str = "treatments",
    blocks: Names | None = None,
    covariates: Names = (),
    scale: str | None = None,
    shift: float = 0,
) -> pd.DataFrame:
    """Sums of squares, each after the lines above it: df, ss, ms, f, p. Only fully adjusted lines have an F ratio.

    A balanced factorial gets a line for each main effect and interaction, in its own stratum.

    Parameters
    ----------
    {shared}
    last : {"treatments", "blocks"}
        Treatments after blocks tests them. Blocks after treatments gives Yates' weights; with several block
        factors, lines below the total then give each earlier one after all the rest.

    Examples
    --------
    >>> ft.anova(ft.example("twin_pairs"), last="blocks")["df"].to_dict()
    {'treatments': 3, 'blocks': 4, 'error': 2, 'total': 9}
    """
    check_choice("last", last, ("treatments", "blocks"))
    options = ModelOptions.of(locals())
    sample = Sample(trial, trait, options)
    factors = sample.block_names(options.blocks)
    if last == "blocks":
        sample.refuse_strata("Blocks after treatments")
    if (table := sums_of_squares.table(sample, True, factors, last)) is None:
        raise TrialError(
            "An analysis of variance by strata or by factors needs a balanced trial, with no lost plot and no "
            "covariate. Use the terms of reml, which hold in any case.",
            code=Fault.LAYOUT,
            option="strata",
        )
    return table
