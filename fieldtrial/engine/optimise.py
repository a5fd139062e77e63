"""Minimising a deviance under linear constraints.

Newton steps use the average information, with a secant correction for what it leaves out of the
true curvature. Each step solves its constrained quadratic exactly, so a parameter that belongs
on a boundary lands on it.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from fieldtrial.engine.linalg import Floats

_log = logging.getLogger("fieldtrial.progress")
_LONGEST_STEP = 2.0
_MOST_STEPS, _BRIEF_STEPS = 200, 30
_PATIENCE = 15  # steps; after these the average information is evidently a poor guide
_SNAP = 1e-7
_DIFFERENCE = 1e-5
_ROUNDING = 1e-4  # a promised gain below this may be lost in the rounding of the deviance


class Evaluation(Protocol):
    x: Floats
    deviance: float

    @property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient, and a positive semi-definite stand-in for the Hessian."""


P = TypeVar("P", bound=Evaluation)


@dataclass(frozen=True)
class Region:
    """lower <= x <= upper, and faces @ x <= limits."""

    lower: Floats
    upper: Floats
    faces: Floats
    limits: Floats

    @classmethod
    def box(cls, lower: Floats, upper: Floats) -> "Region":
        return cls(lower, upper, np.zeros((0, len(lower))), np.zeros(0))

    def times(self, other: "Region") -> "Region":
        """The region for this one's parameters followed by the other's."""
        faces = np.zeros((len(self.faces) + len(other.faces), len(self.lower) + len(other.lower)))
        faces[: len(self.faces), : len(self.lower)] = self.faces
        faces[len(self.faces) :, len(self.lower) :] = other.faces
        lower, upper = np.append(self.lower, other.lower), np.append(self.upper, other.upper)
        return Region(lower, upper, faces, np.append(self.limits, other.limits))

    def snapped(self, x: Floats) -> Floats:
        return np.where(x < self.lower + _SNAP, self.lower, np.where(x > self.upper - _SNAP, self.upper, x))

    def on_edge(self, x: Floats) -> Floats:
        """Which parameters a bound or a face holds."""
        touched = self.faces[self.faces @ x > self.limits - _SNAP]
        return (x <= self.lower) | (x >= self.upper) | (touched != 0).any(axis=0)


@dataclass(frozen=True)
class Minimum(Generic[P]):
    point: P
    converged: bool
    steps: int


def minimise(
    evaluate: Callable[[Floats], P],
    starts: list[Floats],
    region: Region,
    tolerance: float,
    *,
    brief: bool = False,
    exact: bool = False,
) -> Minimum[P]:
    """Descend from the best of `starts` until a step promises to lower the deviance by less than `tolerance`.

    A `brief` descent never takes the true curvature, which costs an evaluation for each parameter, and stops sooner.
    An `exact` one is given that curvature by its evaluations, and corrects nothing.
    """
    point = min(map(evaluate, starts), key=lambda each: each.deviance)
    if not np.isfinite(point.deviance):
        raise np.linalg.LinAlgError("the equations are singular at every starting value")
    if not len(point.x):
        return Minimum(point, True, 0)
    correction = np.zeros((len(point.x),) * 2)
    for steps in range(_BRIEF_STEPS if brief else _MOST_STEPS):
        gradient, information = point.derivatives
        free = ~region.on_edge(point.x)
        if steps >= _PATIENCE and not (brief or exact):
            information, correction = _true_curvature(evaluate, point), np.zeros_like(correction)
        hessian = _corrected(information, correction, free)
        step = _constrained_step(point.x, gradient, hessian, region)
        promise = -(gradient @ step + step @ hessian @ step / 2)
        lands = np.any(region.on_edge(region.snapped(point.x + step)) & ~region.on_edge(point.x))
        if promise < tolerance and not lands:
            return Minimum(point, True, steps)
        _log.info("step %d, deviance %.3f", steps + 1, point.deviance)
        better = _line_search(evaluate, point, step, region)
        if better is not None:
            correction = correction if exact else _secant_update(correction, point, better)
            point = better
        elif correction.any():
            correction = np.zeros_like(correction)
        else:
            return Minimum(point, bool(promise < _ROUNDING), steps)
    return Minimum(point, False, steps + 1)


def _corrected(information: Floats, correction: Floats, free: Floats) -> Floats:
    """Information plus as much of the correction as leaves it safely positive definite."""
    floor = (1e-7 + 1e-10 * information.diagonal().max()) * np.eye(len(information))
    correction = correction * np.outer(free, free)
    for share in (1.0, 0.5, 0.25) if correction.any() else ():
        if np.linalg.eigvalsh(0.95 * information + share * correction + floor / 2)[0] > 0:
            return information + share * correction + floor
    values, vectors = np.linalg.eigh(information)
    return (vectors * np.maximum(values, 0)) @ vectors.T + floor


def _true_curvature(evaluate: Callable[[Floats], P], point: P) -> Floats:
    """The Hessian by differences of the gradient, with any downward curvature turned up."""
    nearby = [evaluate(point.x + _DIFFERENCE * unit) for unit in np.eye(len(point.x))]
    if not all(np.isfinite(each.deviance) for each in nearby):
        return point.derivatives[1]
    hessian = np.array([each.derivatives[0] - point.derivatives[0] for each in nearby]) / _DIFFERENCE
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T


def _secant_update(correction: Floats, old: Evaluation, new: Evaluation) -> Floats:
    """The least change that explains the move of the gradient (Dennis, Gay and Welsch, 1981)."""
    step = new.x - old.x
    if np.abs(step).max() > 0.75:  # over a long step the information itself changes too much
        return np.zeros_like(correction)
    information = (old.derivatives[1] + new.derivatives[1]) / 2
    miss = new.derivatives[0] - old.derivatives[0] - (information + correction) @ step
    weight = information @ step + 1e-7 * step
    weight /= weight @ step
    return correction + np.outer(miss, weight) + np.outer(weight, miss) - (miss @ step) * np.outer(weight, weight)


def _constrained_step(x: Floats, gradient: Floats, hessian: Floats, region: Region) -> Floats:
    """Minimise g'd + d'Hd / 2 over the admissible steps, by the primal active-set method."""
    eye = np.eye(len(x))
    faces = np.vstack([-eye, eye, region.faces])
    to_bounds = np.minimum(np.append(x - region.lower, region.upper - x), _LONGEST_STEP)
    room = np.maximum(np.append(to_bounds, region.limits - region.faces @ x), 0)
    step, held = np.zeros(len(x)), np.zeros(len(faces), dtype=bool)
    for _ in range(5 * len(faces)):
        move, pull = _equality_step(gradient + hessian @ step, hessian, faces[held])
        speed = faces @ move
        closing = ~held & (speed > 1e-10)
        reach = np.where(closing, (room - faces @ step) / np.where(closing, speed, 1), np.inf)
        step += move * np.clip(reach.min(), 0, 1)
        if reach.min() < 1:
            held[reach.argmin()] = True
        elif pull.size and pull.min() < -1e-12:
            held[np.flatnonzero(held)[pull.argmin()]] = False
        else:
            break
    return step


def _equality_step(gradient: Floats, hessian: Floats, faces: Floats) -> tuple[Floats, Floats]:
    """The Newton step that stays on the given faces, and their Lagrange multipliers."""
    size = len(gradient)
    system = np.zeros((size + len(faces),) * 2)
    system[:size, :size], system[size:, :size], system[:size, size:] = hessian, faces, faces.T
    right = np.append(-gradient, np.zeros(len(faces)))
    try:
        solution = np.linalg.solve(system, right)
    except np.linalg.LinAlgError:  # more faces meet in this corner than there are parameters
        solution = np.linalg.lstsq(system, right)[0]
    return solution[:size], solution[size:]


def _line_search(evaluate: Callable[[Floats], P], point: P, step: Floats, region: Region) -> P | None:
    slope, length = point.derivatives[0] @ step, 1.0
    for _ in range(12):
        trial = evaluate(region.snapped(point.x + length * step))
        rise = trial.deviance - point.deviance
        if rise < min(1e-3 * length * slope, 0):
            return trial
        # The minimum of the parabola through what is known, kept within a sensible share of the step.
        best = -slope * length**2 / (2 * (rise - slope * length)) if 0 < rise < np.inf else length / 2
        length = float(np.clip(best, length / 10, length / 2))
    return None
