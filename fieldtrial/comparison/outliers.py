"""The plots that a user may want to leave out."""

from typing import Any

from fieldtrial.comparison.analysis import Analysis
from fieldtrial.results.json import plain


def flagged(analysis: Analysis) -> list[dict[str, Any]]:
    """Each outlier of each trait as plain JSON, with its value as it was measured."""
    values = analysis.trial.values
    return plain(
        [
            {
                "plot": plot,
                "treatment": line["treatment"],
                "trait": trait,
                "value": values.loc[plot, trait],
                "is_high": line["residual"] > 0,
            }
            for trait, comparison in analysis.comparisons.items()
            for plot, line in comparison.recommended.diagnostics.outliers.iterrows()
        ]
    )
