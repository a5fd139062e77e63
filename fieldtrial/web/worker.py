"""A worker process: it takes a task as a line of JSON, and answers with lines of progress and then the outcome."""

import json
import os
import shutil
import signal
import threading
import traceback
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from fieldtrial.errors import TrialError
from fieldtrial.files.examples import example_path
from fieldtrial.results.json import plain
from fieldtrial.web.faults import told
from fieldtrial.web.looking import look
from fieldtrial.web.running import run
from fieldtrial.workflow.job import as_fault
from fieldtrial.workflow.progress import Progress


class _Replies(Progress):
    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream

    def send(self, **message: Any) -> None:
        print(json.dumps(plain(message)), file=self._stream, flush=True)

    def step(self, text: str) -> None:
        self.send(progress={"step": text})

    def trait(self, name: str, finished: int, total: int) -> None:
        stage = f"Trait {finished + 1} of {total}: {name}"
        self.send(progress={"stage": stage, "finished": finished + 1, "total": total + 1})  # then comes the report

    def count(self, finished: int, total: int) -> None:
        self.send(progress={"stage": f"{finished} of {total} trials are done", "finished": finished, "total": total})


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server to act on
    incoming, outgoing = _private_streams()
    tasks: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, tasks), daemon=True).start()
    replies = _Replies(outgoing)
    while True:
        task = json.loads(tasks.get())
        try:
            replies.send(done=_perform(task, replies))
        except Exception as error:
            if not isinstance(error, TrialError | MemoryError):
                traceback.print_exc()
            replies.send(fault=told(as_fault(error)))


def _perform(task: dict[str, Any], progress: Progress) -> dict[str, Any]:
    match task["kind"]:
        case "example":
            return {"name": Path(shutil.copy(example_path(task["name"]), task["folder"])).name}
        case "look":
            return look(Path(task["file"]), task["options"], task["change"], task["trial"])
    return run(Path(task["file"]), task["options"], Path(task["folder"]), progress)


def _private_streams() -> tuple[IO[str], IO[str]]:
    """The pipes to the server, put where no library and no child process can read or print into them."""
    streams = os.fdopen(os.dup(0), encoding="ascii"), os.fdopen(os.dup(1), "w", encoding="ascii")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return streams


def _listen(stream: IO[str], tasks: SimpleQueue[str]) -> None:
    """The pipe closes when the server has gone, and the work must not outlive it."""
    for line in stream:
        tasks.put(line)
    os._exit(0)


if __name__ == "__main__":
    main()
