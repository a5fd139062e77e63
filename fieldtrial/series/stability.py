"""How each treatment follows the sites, from the plain table of site means: treatments down, sites across."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldtrial.engine.linalg import Floats

_LEAST_SITES = 3  # for a slope, or a biplot
_VAGUE = 1.0  # the error of a slope
_FLAT = 1e-12  # of the table's sum of squares


def additive(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """The least-squares effects of treatments and of sites. In a full table they are the means of lines and columns."""
    present, values = table.notna().to_numpy(float), table.fillna(0).to_numpy()
    counts = np.maximum(present.sum(axis=1), 1)
    own = values.sum(axis=1) / counts
    normal = np.diag(present.sum(axis=0)) - present.T @ (present / counts[:, None])
    sites = np.linalg.lstsq(normal, values.sum(axis=0) - own @ present, rcond=1e-10)[0]
    return own - present @ sites / counts, sites


def interaction(table: pd.DataFrame) -> pd.DataFrame:
    """What the effects of treatments and sites leave of each cell."""
    treatments, sites = additive(table)
    return table - np.add.outer(treatments, sites)


def stability(table: pd.DataFrame) -> pd.DataFrame:
    """Finlay and Wilkinson's slope on the site effects, with its error, and Shukla's variance."""
    left, count = interaction(table), table.count(axis=1)
    index = table.notna().mul(additive(table)[1]).where(table.notna())
    index = index.sub(index.mean(axis=1), axis=0)
    spread, squares = (index**2).sum(axis=1), (left**2).sum(axis=1)
    spread = spread.where((count >= _LEAST_SITES) & (spread > _FLAT * np.nansum((table - table.mean().mean()) ** 2)))
    steeper = (left * index).sum(axis=1) / spread
    error = np.sqrt((squares - steeper**2 * spread).clip(lower=0) / (count - 2) / spread)
    return pd.DataFrame(
        {"finlay_wilkinson": 1 + steeper, "finlay_wilkinson_se": error, "shukla": _shukla(table, squares)}
    )


def _shukla(table: pd.DataFrame, squares: pd.Series) -> pd.Series:
    """With missing cells, t is the average number of repeated treatments at the treatment's own sites."""
    count = table.count(axis=1)
    present = table.notna().mul(count > 1, axis=0).astype(float)
    t = present @ present.sum() / count.where(count > 1)
    t, mean_squares = t.where(t > 2), squares / (count - 1).where(count > 1)
    return t / (t - 2) * (mean_squares - mean_squares.mean() / (t - 1))


def worth_showing(measures: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Only those from three sites or more, and no slope where the sites' means are too alike to give any."""
    shown = measures.where(table.count(axis=1) >= _LEAST_SITES, axis=0)
    is_noise = (shown["finlay_wilkinson_se"] > _VAGUE).sum() > shown["finlay_wilkinson_se"].count() / 2
    return shown.assign(finlay_wilkinson=np.nan, finlay_wilkinson_se=np.nan) if is_noise else shown


def agreement(table: pd.DataFrame) -> pd.Series:
    """For each site, the correlation of its means with the same treatments' average at the other sites."""
    centred = table - additive(table)[1]
    total, count, found = centred.sum(axis=1), centred.count(axis=1), {}
    for name, own in centred.items():
        pair = pd.concat([own, (total - own) / (count - 1).where(count > 1)], axis=1).dropna()
        found[name] = pair.corr().iat[0, 1] if len(pair) > 2 else np.nan
    return pd.Series(found, dtype=float)


@dataclass(frozen=True, eq=False)
class Biplot:
    """The first two components of the site-centred table (GGE), with each singular value split evenly."""

    treatments: pd.DataFrame
    sites: pd.DataFrame
    shares: tuple[float, float]  # of the table's sum of squares
    filled: int  # cells that were missing, and are taken to have no interaction


def biplot(table: pd.DataFrame) -> Biplot | None:
    """Of the treatments that were at more than half of the sites. The first axis points to high means."""
    treatments, sites = additive(table)
    kept = (2 * table.count(axis=1) > table.shape[1]).to_numpy()
    if min(kept.sum(), table.shape[1]) < _LEAST_SITES:
        return None
    full = np.where(table.notna(), table, np.add.outer(treatments, sites))[kept]
    left, sizes, right = np.linalg.svd(full - full.mean(axis=0), full_matrices=False)
    if not sizes[0]:
        return None
    signs = np.where([right[0].sum() < 0, right[1, np.abs(right[1]).argmax()] < 0], -1, 1)
    scale, axes, shares = signs * np.sqrt(sizes[:2]), ["pc1", "pc2"], sizes**2 / np.sum(sizes**2)
    return Biplot(
        pd.DataFrame(left[:, :2] * scale, table.index[kept], axes),
        pd.DataFrame(right[:2].T * scale, table.columns, axes),
        (float(shares[0]), float(shares[1])),
        int(table[kept].isna().to_numpy().sum()),
    )
