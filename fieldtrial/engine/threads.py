"""Holding BLAS to one thread.

numpy and scipy each bring a thread pool. On all but the largest systems the two get in each
other's way, and one thread is several times faster.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the pools are listed
from threadpoolctl import ThreadpoolController

_THREADS_PAY_FROM = 2500  # unknowns in a dense system
_lock = threading.Lock()
_holders = 0
_limit: Any = None


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(unknowns: int = 0) -> Iterator[None]:
    """The limit is process-wide, so the first thread to enter sets it and the last to leave lifts it."""
    global _holders, _limit
    if unknowns >= _THREADS_PAY_FROM:
        yield
        return
    with _lock:
        if not _holders:
            _limit = _pools().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.restore_original_limits()
