"""A dask.distributed cluster as an executor."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from fieldtrial.errors import Fault, TrialError


@contextmanager
def connected(address: str) -> Iterator[tuple[Executor, int]]:
    """The cluster's executor, and how many threads its workers have now."""
    try:
        from distributed import Client
    except ImportError:
        raise TrialError(
            '--scheduler needs Dask: in the checkout, run pip install ".[dask]"', code=Fault.OPTION, option="scheduler"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise TrialError(
            f"cannot reach a Dask scheduler at {address} ({error})", code=Fault.WORKER, option="scheduler"
        ) from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            print(f"The scheduler at {address} has no workers yet; waiting for them.", file=sys.stderr)
        yield client.get_executor(pure=False), threads
