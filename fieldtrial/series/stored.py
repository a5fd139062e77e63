"""A trial's first stage as a file, so that a batch can be combined without fitting again.

It is numpy's .npz, a zip of plain arrays, and holds no pickle. `about` is JSON in UTF-8. For trait number k,
`k.lower` is the lower triangle of the means' covariance in single precision, after the means of its lines,
`k.with_level`, are taken off both ways. So an uncertain overall level costs the differences no digit.
Means on a scale that the site's data called for are kept in the same way, under `k.scaled`.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.columns.assemble.sites import year_and_location
from fieldtrial.engine.linalg import Floats
from fieldtrial.errors import Fault, TrialError
from fieldtrial.means.days import MEAN_DATE, Calendar
from fieldtrial.means.scales import Scale
from fieldtrial.results.json import plain
from fieldtrial.series.first_stage import VECTORS, SiteMeans

FORMAT_VERSION = 1
_TUPLES = ("controls", "checks", "covariates", "doubts", "constant", "constant_covariates")
# These are left out where they say nothing, so that an earlier release can still read the file.
_OPTIONAL = ("names", "calendar", "is_guessed", "higher_is_better", "span")
_DAMAGE = (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error)


def encoded(traits: Mapping[str, SiteMeans | str]) -> bytes:
    """A trait that cannot be combined is given as the reason."""
    about: dict[str, Any] = {}
    arrays: dict[str, Any] = {}
    for number, (trait, site) in enumerate(traits.items()):
        about[trait] = site if isinstance(site, str) else _described(site)
        if isinstance(site, SiteMeans):
            arrays |= _arrays(site, str(number))
    text = json.dumps({"format_version": FORMAT_VERSION, "traits": about}, allow_nan=False)
    np.savez_compressed(buffer := BytesIO(), about=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def _arrays(site: SiteMeans, key: str) -> dict[str, Any]:
    own = {name: getattr(site, name) for name in VECTORS} | _packed(site.covariance)
    scaled = _arrays(site.scaled, f"{key}.scaled") if site.scaled else {}
    return {f"{key}.{name}": array for name, array in own.items()} | scaled


def traits_in(path: Path) -> list[str]:
    with _opened(path) as (about, _):
        return list(about)


def decoded(path: Path, trait: str) -> SiteMeans:
    """Only this trait's arrays are read."""
    with _opened(path) as (about, arrays):
        if isinstance(own := about[trait], str):
            raise TrialError(own, code=Fault.NO_DATA)
        return _restored(own, arrays, str(list(about).index(trait)))


def _restored(own: dict[str, Any], arrays: Any, key: str) -> SiteMeans:
    factors = own["factors"]
    own |= {name: arrays[f"{key}.{name}"] for name in VECTORS} | {name: tuple(own.get(name, ())) for name in _TUPLES}
    own["covariance"] = _unpacked(*(arrays[f"{key}.{name}"] for name in ("lower", "size", "with_level")))
    own["factors"] = pd.DataFrame(factors["data"], pd.Index(factors["index"], name="treatment"), factors["columns"])
    own["scale"], own["cv"] = own["scale"] and Scale(**own["scale"]), np.nan if own["cv"] is None else own["cv"]
    own["scaled"] = own.get("scaled") and _restored(own["scaled"], arrays, f"{key}.scaled")
    if "calendar" in own:
        own["calendar"] = Calendar(own["calendar"]["zero"] and date.fromisoformat(own["calendar"]["zero"]))
    return SiteMeans(**own)


def _described(site: SiteMeans) -> dict[str, Any]:
    found = {each.name: getattr(site, each.name) for each in fields(site) if each.name not in (*VECTORS, "covariance")}
    found |= {"scale": site.scale and asdict(site.scale), "scaled": site.scaled and _described(site.scaled)}
    found["calendar"] = site.calendar and {"zero": site.calendar.zero and site.calendar.zero.isoformat()}
    found = {name: value for name, value in found.items() if name not in _OPTIONAL or value}
    return plain(found | {"factors": site.factors.to_dict("split")})


def _packed(covariance: Floats) -> dict[str, Any]:
    with_level = covariance.mean(axis=1)
    lower = (covariance - with_level - with_level[:, None] + with_level.mean())[np.tri(len(covariance), dtype=bool)]
    size = np.abs(lower).max() or 1.0
    return {"lower": (lower / size).astype(np.float32), "size": size, "with_level": with_level}


def _unpacked(lower: Floats, size: Floats, with_level: Floats) -> Floats:
    centred = np.zeros((len(with_level),) * 2)
    centred[np.tri(len(centred), dtype=bool)] = lower
    return size * (centred + np.tril(centred, -1).T) + with_level + with_level[:, None] - with_level.mean()


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], Any]]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            about = json.loads(arrays["about"].tobytes())
            if about["format_version"] > FORMAT_VERSION:
                raise TrialError(f"{path.name} was written by a later fieldtrial; install that one.", code=Fault.FILE)
            yield about["traits"], arrays
    except TrialError:
        raise
    except _DAMAGE:
        raise TrialError(f"{path.name} cannot be read; delete it and run the batch again.", code=Fault.FILE) from None


def from_weights(results: dict[str, Any], trait: str) -> SiteMeans:
    """From results.json alone: weights are the diagonal of the inverse covariance (Smith, Cullis and Gilmour, 2001)."""
    if trait not in results["traits"]:
        raise TrialError(results["not_analysed"][trait], code=Fault.NO_DATA)
    fit = results["traits"][trait]["recommended"]
    everyone = pd.DataFrame.from_dict(fit["means"], orient="index").assign(weight=pd.Series(fit["weights"]))
    table = everyone[everyone["n"] > 0]
    if table["weight"].isna().any() or fit.get("back_transformed") or MEAN_DATE in table:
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
        names=fit.get("names", {}),
    )


def _labels(results: dict[str, Any]) -> dict[str, str]:
    """A trial's name is its labels joined by underscores, and can be parted again if they hold none."""
    headers, labels = results["reading"]["columns"].get("site", "").split(", "), results["trial"].split("_")
    return dict(zip(headers, labels, strict=True)) if len(headers) == len(labels) and all(headers) else {}
