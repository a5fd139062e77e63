"""The separable autoregressive field (Gilmour, Cullis and Verbyla, 1997), by REML.

cov(e_i, e_j) = residual * rho_row^(columns apart) * rho_col^(rows apart) + nugget * [i = j]
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.structures.ar1 import SeparableField
from fieldtrial.layout.trial import Trial
from fieldtrial.model.fitting import maximise
from fieldtrial.model.options import Names, Options
from fieldtrial.model.sample import Sample
from fieldtrial.model.spatial import field_residuals, innovations, level_warning
from fieldtrial.model.statement import state
from fieldtrial.results.fit import Extras, Fit

_NEAR_LIMIT = 0.98


def ar1(
    trial: Trial,
    trait: str | None = None,
    *,
    nugget: bool = True,
    within: str = "field",
    reps: str = "fixed",
    blocks: Names = (),
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Fit:
    """AR1 x AR1. `rho_row` ties plots of the same row, which ASReml calls ar1(col), and `rho_col` its ar1(row).

    With a nugget, the residuals are its BLUPs. Without, they are each plot's error less what its
    neighbours predict, for the field itself would leave nothing.
    """
    options = Options.of(reps, blocks or (), covariates, treatments, checks, inference)
    sample = Sample(trial, trait, options.covariates, options.blocks)
    field = SeparableField(sample.sections(within), nugget=bool(nugget))
    fitted = maximise(replace(state(sample, options), structure=field), naming=partial(_named, field))
    *rhos, share = field.complete(fitted.phi)
    notes = {
        name: "at its limit"
        for name, rho in zip(("rho_row", "rho_col"), rhos, strict=True)
        if abs(rho) > _NEAR_LIMIT and share < 1
    }
    warnings = level_warning(
        fitted, f"{' and '.join(notes)} ran to the limit of 1 in size, or close to it." if notes else None
    )
    parameters = fitted.parameters
    if nugget and share == 0:
        notes["nugget"] = "at zero"
        warnings.append("The nugget is estimated as zero, on the boundary: the fit is the one without it.")
    if share == 1:
        notes["residual"] = "at zero"
        parameters |= {"rho_row": np.nan, "rho_col": np.nan}
        warnings.append(
            "The variance of the field is estimated as zero, on the boundary: no spatial pattern was found."
        )
    return fitted.fit(
        "ar1",
        f"AR1 x AR1 field {'with' if nugget else 'without'} nugget, by REML",
        options={"nugget": nugget, "within": within},
        parameters=parameters,
        # The variance of a plot given all the others.
        extras=Extras(fitted.solution.variance / np.mean(1 / field_residuals(fitted).variance), parameter_notes=notes),
        residual=share * fitted.solution.projected_response() if share else innovations(fitted),
        warnings=warnings,
    )


def _named(field: SeparableField, phi: Floats, variance: float) -> dict[str, float]:
    share = field.complete(phi)[2]
    rho_row, rho_col, _ = np.where(field.free, field.complete(phi), np.nan)
    named = {"rho_row": rho_row, "rho_col": rho_col, "residual": (1 - share) * variance}
    return named | {"nugget": share * variance} if field.free[2] else named
