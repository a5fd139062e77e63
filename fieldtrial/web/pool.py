"""The server's side of the worker processes. A task that nobody waits for any more is ended with its process."""

import asyncio
import json
import os
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from fieldtrial.errors import Fault

Message = dict[str, Any]

_LONGEST_LINE = 1 << 28  # bytes
_DIED = {"code": Fault.WORKER, "text": "The work ended before it was done, perhaps for want of memory."}


class Workers:
    """One process is kept ready, since loading the numerical libraries takes a second or two."""

    def __init__(self) -> None:
        self._all: set[Process] = set()
        self._idle: list[Process] = []
        self._is_closed = False

    async def prepare(self) -> None:
        if not self._idle and not self._is_closed:
            self._idle.append(await self._start())

    async def run(self, task: Message, tell: Callable[[Message], Awaitable[None]]) -> Message:
        """Pass on each message of progress, and give the last one, which has either `done` or `fault`."""
        process, outcome = await self._free(), None
        try:
            outcome = await _converse(process, task, tell)
        finally:
            if outcome is not None and not self._idle:
                self._idle.append(process)
            else:
                await self._end(process)
                await self.prepare()
        return outcome or {"fault": _DIED}

    async def close(self) -> None:
        self._is_closed = True
        await asyncio.gather(*map(self._end, list(self._all)))

    async def _free(self) -> Process:
        while self._idle:
            if (process := self._idle.pop()).returncode is None:
                return process
            self._all.discard(process)
        return await self._start()

    async def _start(self) -> Process:
        # A fit that warns a program also says so in its results. The worker imports just what this process would.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-W", "ignore::UserWarning", "-m", "fieldtrial.web.task"),
            stdin=PIPE,
            stdout=PIPE,
            limit=_LONGEST_LINE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        self._all.add(process)
        return process

    async def _end(self, process: Process) -> None:
        """With the processes that it has started for the trials of a season."""
        if process.returncode is None and sys.platform == "win32":
            command = ("taskkill", "/F", "/T", "/PID", str(process.pid))
            await (await asyncio.create_subprocess_exec(*command, stdout=DEVNULL, stderr=DEVNULL)).wait()
        elif process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):  # it has just ended
                os.killpg(process.pid, signal.SIGTERM)
        await process.wait()
        self._all.discard(process)


async def _converse(process: Process, task: Message, tell: Callable[[Message], Awaitable[None]]) -> Message | None:
    """None if the process dies."""
    assert process.stdin and process.stdout
    process.stdin.write(json.dumps(task).encode() + b"\n")
    while (line := await process.stdout.readline()).endswith(b"\n"):
        message: Message = json.loads(line)
        if "progress" not in message:
            return message
        await tell(message)
    return None
