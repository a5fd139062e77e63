"""Textbook formulae on n x n matrices. They share no code with the package, and the tests hold it against them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.linalg


def dummies(*columns):
    key = pd.Series(list(zip(*columns, strict=True))).astype(str)
    return pd.get_dummies(key).to_numpy(float)


def same(*columns):
    z = dummies(*columns)
    return z @ z.T


def fixed_effects(plots, *, reps=True, covariates=(), treatments=True):
    """X in 0/1 coding, and the matrix that turns its coefficients into adjusted means."""
    first = dummies(plots["treatment"]) if treatments else np.ones((len(plots), 1))
    rep = dummies(plots["rep"])[:, 1:] if reps else np.zeros((len(plots), 0))
    slopes = plots[list(covariates)].to_numpy(float)
    line = np.append(np.full(rep.shape[1], 1 / (rep.shape[1] + 1)), slopes.mean(axis=0))
    count = first.shape[1]
    return np.hstack([first, rep, slopes]), np.hstack([np.eye(count), np.tile(line, (count, 1))])


def ar1_field(plots, rho_row, rho_col):
    apart = {axis: np.abs(np.subtract.outer(*[plots[axis].to_numpy()] * 2)) for axis in ("row", "col")}
    return rho_row ** apart["col"] * rho_col ** apart["row"]


def sar_field(plots, rho_row, rho_col, *, kind, by=None):
    """The covariance on each section's whole rectangle, cut down to the observed plots."""
    covariance = np.zeros((len(plots),) * 2)
    for members in plots.groupby(by or (lambda _: 0)).indices.values():
        row, col = (plots[axis].to_numpy()[members] - plots[axis].to_numpy()[members].min() for axis in ("row", "col"))
        height, width = row.max() + 1, col.max() + 1
        w_row, w_col = (np.kron(np.eye(height), _graph(kind, width)), np.kron(_graph(kind, height), np.eye(width)))
        root = np.linalg.inv(np.eye(height * width) - rho_row * w_row - rho_col * w_col)[row * width + col]
        covariance[np.ix_(members, members)] = root @ root.T
    return covariance


def _graph(kind, size):
    if kind == "line":
        return 1 - np.eye(size)
    path = np.eye(size, k=1) + np.eye(size, k=-1)
    if kind == "torus" and size > 1:
        path[0, -1] = path[-1, 0] = 1
    return path


@dataclass
class Gls:
    y: np.ndarray
    x: np.ndarray
    v: np.ndarray

    def __post_init__(self):
        self.precision = np.linalg.inv(self.v)
        self.phi = np.linalg.inv(self.x.T @ self.precision @ self.x)
        self.beta = self.phi @ self.x.T @ self.precision @ self.y
        self.p = self.precision - self.precision @ self.x @ self.phi @ self.x.T @ self.precision

    def log_likelihood(self, criterion):
        n, p = self.x.shape
        common = np.linalg.slogdet(self.v)[1] + self.y @ self.p @ self.y
        if criterion == "ml":
            return -(common + n * np.log(2 * np.pi)) / 2
        return -(common - np.linalg.slogdet(self.phi)[1] + (n - p) * np.log(2 * np.pi)) / 2

    def kenward_roger(self, slopes):
        """The adjusted covariance of beta, the slopes of phi, and the covariance of the parameters."""
        weighted = self.precision @ self.x
        first = [weighted.T @ slope @ weighted for slope in slopes]
        w = np.linalg.inv([[np.trace(self.p @ a @ self.p @ b) / 2 for b in slopes] for a in slopes])
        middle = sum(
            w[i, j] * (weighted.T @ slopes[i] @ self.precision @ slopes[j] @ weighted - first[i] @ self.phi @ first[j])
            for i, j in np.ndindex(w.shape)
        )
        return self.phi + 2 * self.phi @ middle @ self.phi, [self.phi @ each @ self.phi for each in first], w


def slopes_of(function, parameters):
    """Central differences of a function of named parameters, one for each."""
    found = []
    for name, value in parameters.items():
        step = 1e-5 * max(abs(value), 0.01)
        found.append(
            (function(parameters | {name: value + step}) - function(parameters | {name: value - step})) / (2 * step)
        )
    return found


def residual_squares(y, *parts):
    """The residual sum of squares and its df after an intercept and the given columns."""
    basis = scipy.linalg.orth(np.column_stack([np.ones(len(y)), *parts]))
    return np.sum((y - basis @ (basis.T @ y)) ** 2), len(y) - basis.shape[1]
