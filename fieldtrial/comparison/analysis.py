"""Every trait of one trial, compared."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fieldtrial.comparison.compare import Comparison
from fieldtrial.comparison.ranking import ranking
from fieldtrial.layout.describe import Design, describe
from fieldtrial.layout.trial import Trial


@dataclass(frozen=True, eq=False)
class Analysis:
    """What a report tells: a comparison for each trait, and for any other why there is none."""

    trial: Trial
    comparisons: dict[str, Comparison]
    not_analysed: dict[str, str]

    @cached_property
    def design(self) -> Design:
        return describe(self.trial)

    @cached_property
    def rankings(self) -> dict[str, pd.DataFrame]:
        return {trait: ranking(comparison.recommended) for trait, comparison in self.comparisons.items()}
