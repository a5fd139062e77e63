"""Draper and Faraggi's simultaneous autoregression: (I - rho_row W_row - rho_col W_col) e is white noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from fieldtrial.engine.arrays import Floats
from fieldtrial.engine.solving.likelihood import Criterion
from fieldtrial.engine.structures.sar import EDGE, Autoregression, Graph
from fieldtrial.engine.structures.spectral import Sections
from fieldtrial.errors import TrialError
from fieldtrial.layout.trial import Trial
from fieldtrial.model.cautions import CRITERION_WORDS
from fieldtrial.model.fitting import maximise
from fieldtrial.model.options import Names, Options
from fieldtrial.model.rho_surface import rho_surface
from fieldtrial.model.sample import Sample
from fieldtrial.model.spatial import innovations, level_warning
from fieldtrial.model.statement import state
from fieldtrial.results.fit import Extras, Fit
from fieldtrial.words import check_choice

_NEIGHBOUR_WORDS = {"line": "whole rows and columns", "adjacent": "adjacent plots", "block": "plots of one block"}
_FAR_NEGATIVE = (
    "rho is so far below zero that totals of whole lines would hardly vary. With few replicates the treatments can "
    "fit those totals, and the estimate then says nothing about the field: do not use these means."
)


def sar(
    trial: Trial,
    trait: str | None = None,
    *,
    neighbours: str = "line",
    within: str = "rep",
    wrap: bool = False,
    common_rho: bool = False,
    rho: float | Sequence[float] | None = None,
    likelihood: str = "ml",
    reps: str = "ignore",
    blocks: Names = (),
    covariates: Names = (),
    treatments: str = "fixed",
    checks: Names | None = None,
    inference: str = "auto",
) -> Fit:
    """The defaults are the published model; for tests, prefer `likelihood="reml"` and `reps="fixed"`.

    `neighbours` are all other plots of the row or column ("line"), the "adjacent" ones (on a torus with
    `wrap`), or the others of the "block". `likelihood` is "ml", "reml" or "least-squares".
    `rho=(rho_row, rho_col)`, or one number for both, holds the values instead of estimating them.
    """
    check_choice("likelihood", likelihood, tuple(CRITERION_WORDS))
    options = Options.of(reps, blocks or (), covariates, treatments, checks, inference)
    sample = Sample(trial, trait, options.covariates, options.blocks)
    single = common_rho or neighbours == "block"
    structure = autoregression(sample, neighbours, within, wrap, single, rho, anywhere=likelihood == "least-squares")
    statement = replace(state(sample, options), structure=structure)
    if likelihood == "least-squares" and (statement.random or treatments == "random"):
        raise TrialError('Least squares cannot estimate the variances of random terms: use likelihood="reml".')
    fitted = maximise(statement, cast(Criterion, likelihood), naming=partial(_named, structure, single))
    margin, names = float(structure.margins(fitted.phi)), ["rho"] if single else ["rho_row", "rho_col"]
    if margin <= 0:
        note, warnings = (
            "not admissible",
            [
                "The least-squares rho lies outside the admissible region, where I - rho W is positive "
                "definite: it describes no valid field. Use a likelihood."
            ],
        )
    elif margin < 20 * EDGE and rho is None:
        note, warnings = ("at its limit", level_warning(fitted, "rho has run to the edge of its admissible region."))
    else:
        note, warnings = "" if rho is None else "held", level_warning(fitted, None)
    if margin > 0 and np.any(fitted.phi < -structure.reach):
        warnings = [_FAR_NEGATIVE]
    free = names if single else [name for name, spread in zip(names, structure.sections.spread, strict=True) if spread]
    return fitted.fit(
        "sar",
        f"Simultaneous autoregression on {_NEIGHBOUR_WORDS[neighbours]}, by {CRITERION_WORDS[likelihood]}",
        options={
            "neighbours": neighbours,
            "within": within,
            "wrap": wrap,
            "common_rho": common_rho,
            "rho": rho,
            "likelihood": likelihood,
        },
        extras=Extras(
            parameter_notes=dict.fromkeys(free, note),
            surface=partial(rho_surface, fitted, structure, free) if rho is None else None,
        ),
        residual=innovations(fitted),
        warnings=warnings,
    )


def autoregression(
    sample: Sample,
    neighbours: str,
    within: str,
    wrap: bool,
    single: bool,
    rho: float | Sequence[float] | None,
    *,
    anywhere: bool = False,
) -> Autoregression:
    check_choice("neighbours", neighbours, tuple(_NEIGHBOUR_WORDS))
    check_choice("within", within, ("rep", "field"))
    if wrap and neighbours != "adjacent":
        raise TrialError('wrap joins the edges for neighbours="adjacent" only.')
    sections = _blocks_as_rows(sample) if neighbours == "block" else sample.sections(within)
    graph: Graph = "line" if neighbours != "adjacent" else "ring" if wrap else "path"
    if rho is None:
        ties = np.ones((2, 1)) if single else np.eye(2)[:, list(sections.spread)]
        return Autoregression(sections, graph, ties, np.zeros(2), anywhere=anywhere)
    held = np.array(rho, dtype=float).ravel()
    if len(held) not in (1, 2) or not np.isfinite(held).all() or (single and np.ptp(held)):
        raise TrialError(
            f"rho must be {'one number' if single else 'one number, or two as (rho_row, rho_col)'}; it is {rho!r}."
        )
    structure = Autoregression(sections, graph, np.zeros((2, 0)), np.resize(held, 2))
    if structure.margins(np.zeros(0)) < 1e-6:
        raise TrialError(f"rho={rho!r} lies outside the admissible region, where I - rho W is positive definite.")
    return structure


def _blocks_as_rows(sample: Sample) -> Sections:
    """Each block as a section of one row, in which whole-line neighbours are the other plots of the block."""
    block = sample.factor("block")
    order = np.empty(sample.n, dtype=np.intp)
    order[np.argsort(block, kind="stable")] = np.arange(sample.n)
    sections = Sections.around(block, np.zeros_like(block), order)
    if not any(sections.spread):
        raise TrialError("No plot has a neighbour in its own block.")
    return sections


def _named(structure: Autoregression, single: bool, phi: Floats, variance: float) -> dict[str, float]:
    rho = structure.rho(phi)
    if single:
        return {"rho": rho[0], "residual": variance}
    rho_row, rho_col = np.where(structure.sections.spread, rho, np.nan)
    return {"rho_row": rho_row, "rho_col": rho_col, "residual": variance}
