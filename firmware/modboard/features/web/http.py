"""As much of HTTP/1.0 as the page needs. Microdot, at 18 kB, does not fit a Pico W's gateway."""

from modbus.core.platform import sleep_ms

if False:  # for the type checker
    from typing import Any

    from .stream import Stream


class Request:
    """Its body is left in the stream, for the route to read after the password."""

    def __init__(self, stream: "Stream", host: str) -> None:
        self.stream = stream
        self.host = host
        self.headers: dict[str, str] = {}  # by their names in lower case
        self.query: dict[str, str] = {}  # not unquoted: every value is a plain word or number

    async def read_head(self) -> None:
        """Raises ValueError if it is not HTTP, or is too long."""
        self.method, target, version = (await self.stream.readline()).decode().split()
        if not version.startswith("HTTP/1."):
            raise ValueError
        self.path, _, query = target.partition("?")
        for pair in query.split("&", 8):
            key, _, value = pair.partition("=")
            self.query[key] = value
        while line := (await self.stream.readline()).decode().strip():
            name, value = line.split(":", 1)
            self.headers[name.lower()] = value.strip()
        size = self.headers.get("content-length", "0")
        if len(size) > 20 or size.strip("0123456789"):
            raise ValueError
        self.size = int(size)


class Response:
    """`body` is a generator of `size` bytes in all."""

    def __init__(
        self, body: "Any", size: int, kind: str, status: int = 200, more: str = ""
    ) -> None:
        self._body = body
        self._head = (
            f"HTTP/1.0 {status} {'OK' if status == 200 else 'Refused'}\r\nContent-Type: {kind}\r\n"
            + f"Content-Length: {size}\r\n{more}"
            + "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\r\n"
        )

    async def send(self, stream: "Stream") -> None:
        stream.begin_reply()
        try:
            await stream.write(self._head.encode())
            for piece in self._body:
                await stream.write(piece)
                await sleep_ms(0)
        finally:
            self._body.close()
