"""What the page can ask of the server."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from fieldtrial import limits
from fieldtrial.errors import Fault, TrialError
from fieldtrial.web.faults import told
from fieldtrial.web.pool import Message, Workers
from fieldtrial.web.store import Store, discard

Tell = Callable[[Message], Awaitable[None]]

_STATIC = Path(__file__).parent / "static"
# Windows takes the type of a file from its registry, which may call a script plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATUS = {Fault.TOO_LARGE: 413, Fault.UNKNOWN_NAME: 404}
_CHOICE_BYTES = 5_000_000
# A report may run its own script, but as a stranger to the page, and it may fetch nothing.
_SANDBOX = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'self'"
)


class Routes:
    def __init__(self, store: Store, workers: Workers, stop: Callable[[], None]) -> None:
        self._store, self._workers, self._stop = store, workers, stop

    def app(self, token: str) -> Starlette:
        actions = (self.upload, self.example, self.look, self.analyse, self.stop)
        routes = [
            Route("/", _static),
            Route("/static/{name}", _static),
            Route("/files/{key:path}", self.file),
            *(Route(f"/{action.__name__}", action, methods=["POST"]) for action in actions),
        ]
        handlers: dict[Any, Any] = dict.fromkeys((TrialError, OSError, ClientDisconnect), _refused)
        return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)

    async def upload(self, request: Request) -> Response:
        """The body is the file itself, so it is measured as it comes, with no form to take apart first."""
        limits.check_file(int(request.headers.get("content-length", 0)))
        path = await self._store.receive(request.query_params.get("name", ""), request.stream())
        return JSONResponse({"done": {"file": self._store.key(path), "name": path.name}})

    async def example(self, request: Request) -> Response:
        async def copy(tell: Tell) -> Message:
            outcome = await self._in_new_folder({"kind": "example", "name": name}, tell)
            if done := outcome.get("done"):
                done["file"] = f"{done['folder']}/{done['name']}"
            return outcome

        name = request.query_params.get("name", "")
        return _Followed(copy)

    async def look(self, request: Request) -> Response:
        task = await self._task("look", request)
        return _Followed(lambda tell: self._workers.run(task, tell))

    async def analyse(self, request: Request) -> Response:
        task = await self._task("analyse", request)
        return _Followed(lambda tell: self._in_new_folder(task, tell))

    async def stop(self, request: Request) -> Response:
        self._stop()
        return JSONResponse({"done": {}})

    async def file(self, request: Request) -> Response:
        path = self._store.find(request.path_params["key"])
        headers = {"Content-Security-Policy": _SANDBOX}
        if path.suffix == ".html" and "save" not in request.query_params:
            return FileResponse(path, headers=headers, media_type=_TYPES[".html"])
        return FileResponse(path, headers=headers, media_type="application/octet-stream", filename=path.name)

    async def _task(self, kind: str, request: Request) -> Message:
        asked = await _choices(request)
        return {
            "kind": kind,
            "file": str(self._store.find(asked.get("file"))),
            "options": asked.get("options", {}),
            "change": asked.get("change"),
            "trial": asked.get("trial"),
        }

    async def _in_new_folder(self, task: Message, tell: Tell) -> Message:
        """Work that fails or is cancelled leaves nothing."""
        folder, outcome = self._store.new_folder(), {}
        try:
            outcome = await self._workers.run(task | {"folder": str(folder)}, tell)
        finally:
            if "done" in outcome:
                outcome["done"]["folder"] = self._store.key(folder)
            else:
                discard(folder)
        return outcome


class _Followed(Response):
    """A line of JSON for each step of some work, and one for its outcome. If the page hangs up, the work stops."""

    def __init__(self, work: Callable[[Tell], Awaitable[Message]]) -> None:
        self._work = work

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def tell(message: Message, more: bool = True) -> None:
            await send({"type": "http.response.body", "body": json.dumps(message).encode() + b"\n", "more_body": more})

        async def cancel_on_hanging_up() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            working.cancel()

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        working = asyncio.ensure_future(self._work(tell))
        watching = asyncio.create_task(cancel_on_hanging_up())
        await asyncio.wait([working])
        watching.cancel()
        if not working.cancelled():
            await tell(working.result(), more=False)


async def _static(request: Request) -> Response:
    files = {path.name: path for path in _STATIC.iterdir()}
    if path := files.get(request.path_params.get("name", "index.html")):
        return FileResponse(path, media_type=_TYPES.get(path.suffix))
    return Response(status_code=404)


async def _choices(request: Request) -> dict[str, Any]:
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > _CHOICE_BYTES:
            raise TrialError("the request is too long", code=Fault.TOO_LARGE)
    try:
        asked = json.loads(body)
    except (ValueError, RecursionError):
        asked = None
    if not isinstance(asked, dict) or not isinstance(asked.get("options", {}), dict):
        raise TrialError("the request is not one that the page makes", code=Fault.OPTION)
    return asked


async def _refused(request: Request, error: Exception) -> Response:
    if not isinstance(error, TrialError):
        reason = getattr(error, "strerror", None) or "the connection was closed"
        error = TrialError(f"the file could not be kept on this computer ({reason})", code=Fault.OUTPUT)
    return JSONResponse({"fault": told(error)}, _STATUS.get(error.code, 400))
