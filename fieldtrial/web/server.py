"""Start the server on this computer alone, and leave nothing behind when it stops."""

import asyncio
import os
import secrets
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

import uvicorn

from fieldtrial.errors import Fault, TrialError
from fieldtrial.web.guard import HOST, Guard
from fieldtrial.web.pool import Workers
from fieldtrial.web.routes import Routes
from fieldtrial.web.store import Store

_LAST_PORT = 65535
_TOKEN_BYTES = 24
_GRACE = 2  # seconds for the last responses
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the third comes when the terminal is closed


def serve(port: int, ready: Callable[[str], None]) -> None:
    """Run until stopped. Port 0 is any free one. `ready` is given the page's address."""
    with _listening(port) as listener, tempfile.TemporaryDirectory(prefix="fieldtrial-") as folder:
        server = _Server(listener.getsockname()[1], Store(Path(folder)), ready)
        with _on_signals(server.handle_exit):
            asyncio.run(server.serve([listener]))


class _Server(uvicorn.Server):
    def __init__(self, port: int, store: Store, ready: Callable[[str], None]) -> None:
        self._workers, self._ready = Workers(), ready
        token = secrets.token_urlsafe(_TOKEN_BYTES)
        self._address = f"http://{HOST}:{port}/{token}/"
        app = Routes(store, self._workers, self._stop).app(token)
        super().__init__(
            uvicorn.Config(
                Guard(app, port, token),
                log_level="error",
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=_GRACE,
            )
        )

    def _stop(self) -> None:
        self.should_exit = True

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        await self._workers.prepare()
        self._ready(self._address)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """The work stops first, so that no response waits for it and nothing writes in the folder."""
        await self._workers.close()
        await super().shutdown(sockets)


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= _LAST_PORT:
        raise TrialError(f"--port is a number from 1 to {_LAST_PORT}, not {port}", code=Fault.OPTION, option="port")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        message = f"cannot listen on port {port} ({reason}); choose another, or leave out --port to get a free one"
        raise TrialError(message, code=Fault.OPTION, option="port") from None


@contextmanager
def _on_signals(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Uvicorn raises a signal again once it has stopped, which would end the process before the folder goes."""
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
