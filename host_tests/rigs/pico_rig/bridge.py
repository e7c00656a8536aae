"""Keep the chip running in a thread, with its USB console on a loopback socket."""

import select
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .board import Pico

_SLICE_US = 2e3


class Bridge:
    """Inside `with Bridge(pico) as bridge`, `mpremote connect {bridge.url}` reaches the chip.

    One client is served at a time. Its connection outlives a reset of the chip.
    """

    def __init__(self, pico: Pico) -> None:
        self._pico = pico
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client: socket.socket | None = None
        self._forwarded = 0
        self._lock = threading.Lock()
        self._turnstile = threading.Lock()  # or the thread could retake the lock for ever
        self._closing = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> "Bridge":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
        self._hang_up()
        self._listener.close()
        if self._failure:
            raise self._failure

    @contextmanager
    def paused(self) -> Iterator[Pico]:
        """Take the chip from the thread, to run or inspect it."""
        with self._turnstile, self._lock:
            yield self._pico
            self._forwarded = len(self._pico.console)

    def _serve(self) -> None:
        spare_s = 0.0
        try:
            while not self._closing:
                # Waiting out the slice keeps an idle chip's watchdog from outrunning the client.
                readable = select.select([self._client or self._listener], [], [], spare_s)[0]
                with self._turnstile:
                    self._lock.acquire()
                try:
                    began = time.monotonic()
                    if readable:
                        self._receive()
                    self._pico.run(_SLICE_US)
                    self._forward()
                    spare_s = max(0, began + _SLICE_US / 1e6 - time.monotonic())
                finally:
                    self._lock.release()
        except Exception as error:
            self._failure = error

    def _receive(self) -> None:
        if self._client is None:
            self._client = self._listener.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.settimeout(5)
            self._forwarded = len(self._pico.console)
            return
        try:
            data = self._client.recv(4096)
        except OSError:
            data = b""
        if data:
            self._pico.usb.type(data)
        else:
            self._hang_up()

    def _forward(self) -> None:
        fresh = self._pico.console[self._forwarded :]
        self._forwarded = len(self._pico.console)
        if fresh and self._client:
            try:
                self._client.sendall(fresh)
            except OSError:
                self._hang_up()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
