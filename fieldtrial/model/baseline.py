"""Complete blocks, which the efficiency of every fit is measured against."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldtrial.engine.cache import once
from fieldtrial.engine.solving.solution import Solution
from fieldtrial.engine.threads import blas_threads
from fieldtrial.errors import TrialError
from fieldtrial.model.model import Model
from fieldtrial.model.options import ModelOptions
from fieldtrial.model.sample import Sample
from fieldtrial.model.stating import state


@dataclass(frozen=True, eq=False)
class Baseline:
    sample: Sample
    options: ModelOptions

    def __call__(self) -> float:
        return self._sed

    @cached_property
    def _sed(self) -> float:
        """The average SED from treatments, replicates and covariates alone; NaN where that is no model of the trial."""
        if self.sample.strata:
            return np.nan
        with blas_threads():
            try:
                _, problem = state(self.sample, self.options).problem()
            except TrialError:
                return np.nan
            if problem.null.size:
                return np.nan
            equations = problem.equations(np.zeros(0))
            solution = Solution(problem, equations, equations.sum_of_squares / problem.df * problem.scale**2)
            return float(np.sqrt(solution.covariance.over_pairs(np.zeros(self.sample.t, dtype=np.intp))))


def baseline_for(model: Model) -> Baseline:
    trial, trait = model.sample.trial, model.sample.trait
    options = replace(model.options, reps="fixed", blocks=(), treatments="fixed", checks=(), inference="residual")

    def made() -> Baseline:
        """Only where blocks may have to stand in for replicates does it need a sample of its own."""
        return Baseline(model.sample if model.sample.has("rep") else Sample(trial, trait, options), options)

    return once(("baseline", trial, trait, options), made)
