"""The command line. Nothing numerical is imported until a command runs, so that --help is immediate."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from fieldtrial.cli.flags import parse
from fieldtrial.errors import TrialError, told_in_results
from fieldtrial.options.advice import Voice, speaking
from fieldtrial.words import one_line


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 when done, 1 if a part of the work is not, or 2 for bad input or usage."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        flags = parse(sys.argv[1:] if arguments is None else arguments)
        with speaking(Voice.COMMAND), told_in_results(), _seldom_collecting():
            status: int = import_module(f"fieldtrial.cli.{flags.pop('command')}").run(flags)
        sys.stdout.flush()
    except TrialError as error:
        return _stopped(one_line(error), 2)
    except MemoryError:
        return _stopped("there is not enough memory for this trial", 2)
    except KeyboardInterrupt:
        return _stopped("interrupted; what was finished is kept, and the same command does the rest", 130)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _stopped(one_line(error), 2)
    return status


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Most objects are the libraries' own and last to the end: searching them for garbage is time lost."""
    thresholds = gc.get_threshold()
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _stopped(reason: str, status: int) -> int:
    print(f"fieldtrial: {reason}", file=sys.stderr)
    return status
