"""Who uses the processor's cores.

numpy and scipy each bring a pool of BLAS threads, which wait for each other by spinning. On small products, or
when another program wants a core, that is several times slower than one thread. So BLAS is held to one thread,
and large work is shared out in long pieces: one factorisation at a time, or many columns to each thread.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the pools are listed
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_LARGE_SIDE = 2000  # of a dense system
_MANY_PARTS = 16
_KEPT_BYTES = 30_000_000
_lock = threading.Lock()
_holders = 0
_limit: Any = None
_cores = 1  # as many as BLAS was allowed before it was held


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(*, sharing: bool = False) -> Iterator[None]:
    """Hold BLAS to one thread. A worker that is `sharing` the machine keeps its large work to one core too.

    The limit is process-wide, so the first thread to enter sets it and the last to leave lifts it.
    """
    global _holders, _limit, _cores
    with _lock:
        if not _holders:
            _cores = 1 if sharing else min((pool.num_threads for pool in _pools().lib_controllers), default=1)
            _limit = _pools().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()
                _cores = 1


def all_cores(side: int) -> AbstractContextManager[object]:
    """For one product with a square matrix, or one factorisation of it, if that is large."""
    return _pools().limit(limits=_cores) if side >= _LARGE_SIDE and _cores > 1 else nullcontext()


def over_parts(work: Callable[[slice], T], parts: list[slice]) -> list[T]:
    """In order, so that the result does not depend on the number of cores."""
    if len(parts) >= _MANY_PARTS:
        # Once it has freed a block this large, glibc keeps smaller ones. Else each part asks the system for its arrays.
        np.empty(_KEPT_BYTES, dtype=np.uint8)
    if _cores == 1 or len(parts) < _MANY_PARTS:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(_cores) as pool:
        return list(pool.map(work, parts))
