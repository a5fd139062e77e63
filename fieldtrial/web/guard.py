"""Let in only the page that the user opened, and tell the browser to trust nothing else.

The token keeps out other users of the computer. The Host and Origin keep out other sites that are open in the
browser. The token is the first part of every path, so that the links within a report carry it, and no cookie is
needed: a cookie would also be sent to every other port.
"""

import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"

_USUAL_PORT = 80  # which browsers leave out
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; frame-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = (
    "This request is refused. Open the whole address that fieldtrial serve printed; it is new each time you start it."
)


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    port: int
    token: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        is_ours = self._is_local(Headers(scope=scope)) and self._has_token(scope["path"])
        await (self.app if is_ours else PlainTextResponse(_REFUSAL, 403))(scope, receive, with_headers)

    def _is_local(self, headers: Headers) -> bool:
        port = "" if self.port == _USUAL_PORT else f":{self.port}"
        host = headers.get("host")
        is_known = host in (f"{HOST}{port}", f"localhost{port}")
        return is_known and all(origin == f"http://{host}" for origin in headers.getlist("origin"))

    def _has_token(self, path: str) -> bool:
        first = path.removeprefix("/").partition("/")[0]
        return secrets.compare_digest(first.encode(errors="replace"), self.token.encode())
