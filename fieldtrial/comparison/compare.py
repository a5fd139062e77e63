"""Every analysis that a trial allows, side by side, and the one to believe."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fieldtrial.comparison.recommend import recommend
from fieldtrial.comparison.verdict import top_tenth, verdict
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.methods.ar1 import ar1
from fieldtrial.methods.blocks import intrablock, rcbd, reml
from fieldtrial.methods.papadakis import papadakis
from fieldtrial.methods.sar import sar
from fieldtrial.methods.spline import spline
from fieldtrial.methods.yates import yates
from fieldtrial.model.options import Names, Options, names
from fieldtrial.model.sample import Sample
from fieldtrial.results import summary
from fieldtrial.results.fit import Fit
from fieldtrial.results.plain import FORMAT_VERSION, plain
from fieldtrial.words import check_choice

_log = logging.getLogger("fieldtrial.progress")

METHODS: dict[str, Callable[..., Fit]] = {
    "rcbd": rcbd,
    "intrablock": intrablock,
    "yates": yates,
    "reml": reml,
    "papadakis": papadakis,
    "sar": sar,
    "sar_reml": partial(sar, neighbours="adjacent", within="field", likelihood="reml", reps="fixed"),
    "ar1": ar1,
    "spline": spline,
}
_TAKE_BLOCKS = ("intrablock", "yates", "reml")
_OWN_INFERENCE = ("yates", "sar")  # as published
_SAME_FIXED_EFFECTS = ("rcbd", "reml", "sar_reml", "ar1")  # and all by REML, so that their likelihoods compare


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found: the `fits` by name, the methods `left_out` with the reason, and the `recommended` fit."""

    fits: dict[str, Fit]
    left_out: dict[str, str]
    recommended: Fit
    _chosen: bool

    @cached_property
    def verdict(self) -> str:
        """How much blocking and spatial adjustment gained, and which treatments move, in plain words."""
        return verdict(self.fits, self.recommended, self._chosen)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The adjusted means by treatment, a column for each method and one for the recommended analysis."""
        return pd.DataFrame(
            {name: fit.means["mean"] for name, fit in {**self.fits, "recommended": self.recommended}.items()}
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """By method: sed, efficiency, aic, moran_row, moran_col, rank_agreement, top_agreement and note.

        A method's own SED says what it claims, not how wrong it is: never rank methods by it. AIC is given
        only where likelihoods compare. Agreement is with the recommended analysis, by Spearman's
        correlation and by the share of its highest tenth.
        """
        fits = {**self.fits, "recommended": self.recommended}
        order = [name for name in (*METHODS, "recommended") if name in fits or name in self.left_out]
        lines = [
            self._line(name, fits[name]) if name in fits else {"note": f"Left out: {self.left_out[name]}"}
            for name in order
        ]
        return pd.DataFrame(lines, index=pd.Index(order, name="method"))[list(lines[-1])]

    def _line(self, name: str, fit: Fit) -> dict[str, Any]:
        moran = fit.diagnostics.moran() if "row" in fit.trial.plots else {"row": np.nan, "col": np.nan}
        ranks = self.means[[name, "recommended"]].dropna().rank().to_numpy().T
        ranked, top = ranks.shape[1] > 1 and np.ptp(ranks, axis=1).all(), top_tenth(self.recommended)
        # These four differ in their fixed effects only where complete blocks are fixed in some and random in others.
        counts = [self.fits[other]._parts.df for other in _SAME_FIXED_EFFECTS if other in self.fits]
        comparable = name in _SAME_FIXED_EFFECTS and fit._parts.df == counts[0]
        return {
            "sed": fit.average_sed,
            "efficiency": fit.efficiency,
            "aic": 2 * (fit._extras.estimated - (fit.log_likelihood or 0)) if comparable else np.nan,
            "moran_row": moran["row"],
            "moran_col": moran["col"],
            "rank_agreement": np.corrcoef(ranks)[0, 1] if ranked else np.nan,
            "top_agreement": len(set(top) & set(top_tenth(fit))) / len(top) if ranked else np.nan,
            "note": " ".join(fit.warnings),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with None for what does not apply."""
        return {
            "format_version": FORMAT_VERSION,
            "trait": self.recommended.trait,
            "verdict": self.verdict,
            "table": plain(self.table.to_dict("index")),
            "recommended": self.recommended.to_dict(),
            "fits": {name: fit.to_dict() for name, fit in self.fits.items()},
            "left_out": dict(self.left_out),
        }

    def _sections(self) -> list[summary.Section]:
        notes = [f"{name}: {note}" for name, note in self.table["note"].items() if note]
        title = f"{self.recommended.trait} in {self.recommended.trial.name}"
        return [
            (title, [self.verdict]),
            ("Methods", self.table.drop(columns="note")),
            *[("Notes", notes)] * bool(notes),
        ]

    def __repr__(self) -> str:
        fit = self.recommended
        return f"<Comparison of {fit.trait!r}: {', '.join(self.fits)}; recommended {fit.method}>"

    def __str__(self) -> str:
        return summary.as_text(self._sections())

    def _repr_html_(self) -> str:
        return summary.as_html(self._sections())


def compare(
    trial: Trial,
    trait: str | None = None,
    *,
    method: str | None = None,
    methods: Names | None = None,
    blocks: Names | None = None,
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Comparison:
    """Fit all that the layout allows, or only `methods`. One that does not apply or fails is listed with the reason.

    The recommended fit averages block REML, AR1 x AR1 and the spline, as far as they could be fitted;
    with no coordinates, or fewer than 12 degrees of freedom for error, it is block REML. `method` names
    one to take its place.
    """
    options = Options.of("fixed", blocks, covariates, treatments, checks, inference)
    wanted = {*(names(methods) or METHODS), *(names(method) or ())}
    for name in wanted:
        check_choice("A method to compare", name, tuple(METHODS))
    sample = Sample(trial, trait, options.covariates)
    for factor in options.blocks or ():
        sample.factor(factor)  # a factor that the trial lacks is the user's slip, not a method's failure
    fits, left_out = {}, {}
    for name in (name for name in METHODS if name in wanted):
        _log.info("%s: fitting %s", sample.trait, name)
        own: dict[str, Any] = {"blocks": options.blocks} if name in _TAKE_BLOCKS else {}
        own |= {} if name in _OWN_INFERENCE else {"inference": inference}
        try:
            fits[name] = METHODS[name](
                trial, sample.trait, covariates=options.covariates, treatments=treatments, checks=options.checks, **own
            )
        except TrialError as error:
            left_out[name] = str(error)
        except (np.linalg.LinAlgError, MemoryError) as error:
            left_out[name] = f"The computation failed: {error or 'not enough memory'}."
    if method is not None and method in left_out:
        raise TrialError(f"{method} cannot be fitted. {left_out[method]}")
    if not fits:
        raise TrialError(next(iter(left_out.values())))
    return Comparison(fits, left_out, recommend(fits, sample) if method is None else fits[method], method is not None)
