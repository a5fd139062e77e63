"""The blend's average: over the draws with a field and those without, by their shares of the posterior.

    spatial odds = mean likelihood of the draws with a field / that of the draws without

Each kind is sampled in a small trial, and taken at its peak in a large one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from fieldtrial.engine.blending.mixture import Mixture, deviations_of, joined
from fieldtrial.engine.blending.peak import Peak
from fieldtrial.engine.blending.prior import BlockPrior, FieldPrior, Grouping
from fieldtrial.engine.blending.sampled import Sampled, solved_in_all
from fieldtrial.engine.blending.weighing import BlockScreen, screen_for
from fieldtrial.engine.linalg import Floats
from fieldtrial.engine.solving.absorb import MANY_TREATMENTS
from fieldtrial.engine.solving.problem import Problem
from fieldtrial.engine.structures.cosine import CosineField

_LEAST_SHARE = 1e-3  # a kind of draw with less is not solved
_FEWER_WITHOUT_A_FIELD = 2  # times fewer of them are solved, since they differ in few ways
_GREATEST_LOG_ODDS = np.log(1e300)  # the odds stay finite, and above zero


def mix(problem: Problem, field: CosineField, groupings: list[Grouping]) -> tuple[Mixture, float]:
    """The blend and its spatial odds. `groupings` says what each of the problem's random terms groups.

    An average of variances is never zero. So random treatments are given none where REML would give them none: where
    the likelihood falls as their variance leaves zero, and is greater at zero than on average.
    """
    plain, screen = Problem(replace(problem.model, structure=None)), screen_for(problem, field)

    def weighed(*, treatments_vary: bool) -> _Posterior:
        blocks = BlockPrior(problem, field, groupings, treatments_vary=treatments_vary)
        fields = FieldPrior(problem, field, blocks)
        if screen is None:
            without = Peak(plain, blocks, problem, blocks.starts())
            return _Posterior(Peak(problem, fields, problem, fields.starts(without.z)), without)
        count = solved_in_all(problem)
        of_blocks = Sampled(plain, blocks, BlockScreen(plain), count / _FEWER_WITHOUT_A_FIELD)
        return _Posterior(Sampled(problem, fields, screen, count), of_blocks)

    posterior = weighed(treatments_vary=True)
    if problem.has_random and posterior.falls_from_zero():
        posterior = max(posterior, weighed(treatments_vary=False), key=lambda each: logsumexp(each.log_weights))
    return posterior.mixture(problem.t), posterior.odds


@dataclass(frozen=True)
class _Posterior:
    with_a_field: Sampled | Peak
    without: Sampled | Peak

    @property
    def odds(self) -> float:
        log_odds = self.with_a_field.log_likelihood - self.without.log_likelihood
        return float(np.exp(np.clip(log_odds, -_GREATEST_LOG_ODDS, _GREATEST_LOG_ODDS)))

    @property
    def log_weights(self) -> Floats:
        chance = self.without.WITHOUT_A_FIELD
        return np.add(np.log([1 - chance, chance]), [self.with_a_field.log_likelihood, self.without.log_likelihood])

    def falls_from_zero(self) -> bool:
        """Whether the likelihood does, as random treatments are given a variance."""
        kinds = zip((self.with_a_field, self.without), softmax(self.log_weights), strict=True)
        return bool(sum(share * kind.slope_at_zero() for kind, share in kinds if share >= _LEAST_SHARE) > 0)

    def mixture(self, treatments: int) -> Mixture:
        """The covariances of very many treatments are too large to add, and the more probable kind stands for both."""
        kinds, shares = (self.with_a_field, self.without), softmax(self.log_weights)
        kept = np.flatnonzero(shares >= _LEAST_SHARE) if treatments < MANY_TREATMENTS else [shares.argmax()]
        shares = shares[kept] / shares[kept].sum()
        mixture = joined([kinds[k].mixture(share) for k, share in zip(kept, shares, strict=True)], shares)
        return replace(mixture, doubt=mixture.doubt + self.without.DOUBT_LEFT * _doubt_between_draws(mixture))


def _doubt_between_draws(mixture: Mixture) -> float:
    """That of the draws which were solved. It matters only where there are more treatments than df."""
    problem, carrying = mixture.problem, np.flatnonzero(mixture.weights)
    if problem.has_random or problem.df >= problem.t - 1 or len(carrying) == 1:
        return 0.0
    log_dets = np.array([np.linalg.slogdet(mixture.solved[d].covariance.lines(slice(None)))[1] for d in carrying])
    scatter = deviations_of(mixture.weights[carrying]) @ log_dets / problem.t
    return float(scatter @ scatter)
