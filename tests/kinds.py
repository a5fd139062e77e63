"""A simulated trial of each kind, with the options that it is analysed with. Every output must agree on each.

A new kind of trial is one function and one line of `KINDS`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tests import small_trials, split_plots


def _blocks(count, reps, rng):
    order = np.concatenate([rng.permutation(count) for _ in range(reps)])
    row, col = np.divmod(np.arange(count * reps), count)
    return pd.DataFrame(
        {"treatment": [f"T{n:02}" for n in order], "rep": row + 1, "row": row + 1, "col": col + 1}
    ), order


def plain(rng, spread=6.0):
    plots, order = _blocks(8, 4, rng)
    return plots, 40 + np.linspace(0, spread, 8)[order] + plots["rep"] + rng.normal(0, 1.2, len(plots))


def alike(rng):
    """With its seeds, the ends differ by more than an LSD at 1%, although the F test finds nothing."""
    plots, _ = _blocks(30, 3, rng)
    return plots, 40 + rng.normal(0, 1, len(plots))


def skewed(rng):
    plots, order = _blocks(8, 4, rng)
    return plots, np.exp(1 + np.linspace(0, 2.5, 8)[order] + rng.normal(0, 0.3, len(plots)))


def augmented(rng):
    """Three checks in each of six blocks, and 48 entries on one plot each. The file does not mark the checks."""
    entries = rng.permutation(48).reshape(6, 8) + 3
    order = np.concatenate([rng.permutation([0, 1, 2, *own]) for own in entries])
    plots = pd.DataFrame({"treatment": [f"T{n:02}" for n in order], "block": np.repeat(np.arange(6) + 1, 11)})
    effects = np.append([6, 5, 7], np.linspace(0, 12, 48))
    return plots, 40 + effects[order] + rng.normal(0, 1, 6)[plots["block"] - 1] + rng.normal(0, 1, len(plots))


def split_plot(rng):
    """Only the factor on the subplots has an effect."""
    plots = split_plots.lay_out(3, 4, 4, (1, 4), rng)
    main = plots.groupby(["rep", "a"]).ngroup()
    return plots, 40 + 2.0 * plots["b"] + rng.normal(0, 1.5, 12)[main] + rng.normal(0, 1, len(plots))


def one_weak_factor(rng):
    """With its seeds, one factor is significant at 1%, and the test of all 24 combinations is not."""
    plots, order = _blocks(24, 2, rng)
    a, b = np.divmod(order, 6)
    return plots.drop(columns="treatment").assign(a=a, b=b), 40 + 0.3 * a + rng.normal(0, 1, len(plots))


def noisy(rng):
    plots = small_trials.with_noisy_treatments(rng)
    return plots, plots.pop("y")


def constant_checks(rng):
    plots = small_trials.with_constant_checks(rng)
    return plots, plots.pop("efficacy")


def counts(rng):
    plots = small_trials.with_counts(rng)
    return plots, plots.pop("larvae")


@dataclass(frozen=True)
class Kind:
    make: Callable
    reading: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    no_lsd: str | None = None  # what must stand in its place
    seeds: tuple[int, int] = (1, 1)  # alone, and as a series

    @property
    def is_logged(self):
        return "scale" in self.options or "family" in self.options

    def frame(self, sites=0):
        """With two traits. At several `sites` the treatments keep their effects."""
        rng, found = np.random.default_rng(self.seeds[bool(sites)]), []
        for site in range(sites or 1):
            plots, values = self.make(rng)
            height = (90 + rng.normal(0, 4, len(plots))).round(0 if "family" in self.options else 3)
            plots = plots.assign(**{"yield": values, "height": height})
            found.append(plots.assign(site=f"S{site + 1}") if sites else plots)
        return pd.concat(found, ignore_index=True).round(3)


KINDS = {
    "plain": Kind(plain),
    "no differences": Kind(alike, options={"methods": "reml"}, no_lsd="ns"),
    "augmented": Kind(augmented),
    "split plot": Kind(split_plot, {"treatment": ["a", "b"], "strata": "a"}, {"methods": "reml"}, "by factor"),
    "one weak factor": Kind(
        one_weak_factor, {"treatment": ["a", "b"], "strata": False}, {"methods": "rcbd"}, seeds=(6, 36)
    ),
    "log scale": Kind(skewed, options={"scale": "log", "methods": "reml"}),
    "random treatments": Kind(plain, options={"treatments": "random"}),
    "unequal variances": Kind(noisy, options={"variances": "treatment", "methods": "reml"}, no_lsd="by pair"),
    "constant checks": Kind(constant_checks, options={"variances": "varying", "methods": "reml"}),
    "counts": Kind(counts, options={"family": "poisson", "methods": "reml"}, no_lsd="by pair"),
    "pure stands": Kind(plain, options={"method": "competition", "methods": "competition"}),
    "random and alike": Kind(alike, options={"treatments": "random", "methods": "reml"}, no_lsd="ns"),
}
