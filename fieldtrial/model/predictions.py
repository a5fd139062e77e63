"""Predictions have no test of their own, so the same analysis is made with the treatments fixed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial, wraps
from typing import Any, cast

from fieldtrial.engine.faults import if_possible
from fieldtrial.findings.ranking import USUAL
from fieldtrial.options.docstrings import F, with_shared_options
from fieldtrial.results.fit import Fit, judged


@dataclass(frozen=True, eq=False)
class WithFixed:
    """That analysis, made once and only when it is asked for. It is None where it cannot be made."""

    make: Callable[[], Fit]

    def __call__(self) -> Fit | None:
        return self._fit

    @cached_property
    def _fit(self) -> Fit | None:
        found = if_possible(self.make)
        return found if isinstance(found, Fit) else None


def predicting(method: F) -> F:
    """For a method that can take random treatments. It also fills in the shared options of its docstring."""

    @wraps(with_shared_options(method))
    def fit(*arguments: Any, **options: Any) -> Fit:
        found: Fit = method(*arguments, **options)
        fixed = partial(fit, *arguments, **options | {"treatments": "fixed"})
        return judged(found, USUAL, WithFixed(fixed)) if found.random_treatments else found

    return cast(F, fit)
