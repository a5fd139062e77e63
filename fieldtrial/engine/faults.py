"""Work that may fail, where the failure must cost only that work."""

from collections.abc import Callable
from typing import TypeVar

from numpy.linalg import LinAlgError

from fieldtrial.errors import Fault, TrialError, failed_computation, reworded

T = TypeVar("T")


def attempted(work: Callable[[], T]) -> T | TrialError:
    """What it gives, or why it gave nothing: a new error, whose traceback holds no arrays."""
    try:
        return work()
    except TrialError as error:
        return reworded(error, str(error))
    except (LinAlgError, MemoryError) as error:
        return failed_computation(error)


def if_possible(work: Callable[[], T]) -> T | TrialError:
    """As `attempted`, for work that can be done without. A want of memory is no reason to, and is raised."""
    found = attempted(work)
    if isinstance(found, TrialError) and found.code is Fault.MEMORY:
        raise found
    return found
