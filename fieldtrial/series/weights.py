"""A first stage from results.json alone, which has a weight for each mean and no covariance.

The weights are the diagonal of the inverse covariance (Smith, Cullis and Gilmour, 2001).
"""

from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.sites import year_and_location
from fieldtrial.errors import Fault, TrialError
from fieldtrial.series.site_means import SiteMeans


def from_weights(results: dict[str, Any], trait: str) -> SiteMeans:
    if trait not in results["traits"]:
        raise TrialError(results["not_analysed"][trait], code=Fault.NO_DATA)
    fit = results["traits"][trait]["recommended"]
    everyone = pd.DataFrame.from_dict(fit["means"], orient="index").assign(weight=pd.Series(fit["weights"]))
    table = everyone[everyone["n"] > 0]
    if table["weight"].isna().any() or fit["options"].get("scale"):
        raise TrialError(
            "Its results hold no weights that can be used, as with random treatments or a disconnected design; "
            "run the batch again.",
            code=Fault.NO_DATA,
        )
    year, location = year_and_location(_labels(results))
    return SiteMeans(
        trait=trait,
        method=fit["method"],
        treatments=list(table.index),
        values=table["mean"].to_numpy(float),
        covariance=np.diag(1 / table["weight"].to_numpy(float)),
        groups=np.zeros(len(table), dtype=np.intp),
        counts=table["n"].to_numpy(np.intp),
        unadjusted=table["unadjusted"].to_numpy(float),
        df=float(table["df"].median()),
        cv=np.nan if fit["cv"] is None else fit["cv"],
        factors=pd.DataFrame({"treatment": everyone.index}, index=everyone.index),
        checks=tuple(fit["options"].get("checks") or ()),
        covariates=tuple(fit["covariates"]),
        year=year,
        location=location,
        from_weights=True,
    )


def _labels(results: dict[str, Any]) -> dict[str, str]:
    """A trial's name is its labels joined by underscores, and can be parted again if they hold none."""
    headers, labels = results["reading"]["columns"].get("site", "").split(", "), results["trial"].split("_")
    return dict(zip(headers, labels, strict=True)) if len(headers) == len(labels) and all(headers) else {}
