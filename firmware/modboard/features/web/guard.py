"""Who may log in, and who may write."""

from binascii import a2b_base64

from modbus.core.platform import const, ticks_diff, ticks_ms

from .messages import Refusal

if False:  # for the type checker
    from typing import Any

    from ...device import Device

_FIRST_DELAY_MS = const(1000)
_LONGEST_DELAY_MS = const(60000)


class _Brake:
    """After a wrong password no other is looked at for a while, twice as long each time."""

    delay_ms = 0
    _failed_ms = 0

    def require_released(self) -> None:
        waited = ticks_diff(ticks_ms(), self._failed_ms)
        if 0 <= waited < self.delay_ms:
            seconds = (self.delay_ms - waited + 999) // 1000
            raise Refusal(429, f"a wrong password was tried; wait {seconds} s", {"wait_s": seconds})

    def apply(self) -> None:
        self.delay_ms = min(self.delay_ms * 2 or _FIRST_DELAY_MS, _LONGEST_DELAY_MS)
        self._failed_ms = ticks_ms()


class Guard:
    def __init__(self, device: "Device", password: str) -> None:
        self._device = device
        self._password = password.encode()
        # Whoever logged in last has a brake of their own, so a guesser cannot lock them out.
        self._known_host = ""
        self._brakes = (_Brake(), _Brake())

    def lets_write(self, host: str) -> bool:
        """Whether a Modbus client there could. The page is never a server's first client."""
        servers = self._device.servers
        for server in [each for each in servers if hasattr(each, "access")] or servers:
            access = getattr(server, "access", None)
            if not server.read_only and (not access or access.lets_write(host, False)):
                return True
        return not servers

    def require_password(self, request: "Any") -> None:
        """It comes with each request and is in no cookie, so no other site's page can borrow it."""
        headers = request.headers
        origin = headers.get("origin")
        if origin is not None and origin.partition("://")[2] != headers.get("host"):
            raise Refusal(403, "the request came from another site's page")
        scheme, _, encoded = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic":
            raise Refusal(401, "this needs the password")
        host = request.host
        brake = self._brakes[host == self._known_host]
        brake.require_released()
        if not self._matches(encoded):
            brake.apply()
            raise Refusal(401, "the password is wrong")
        brake.delay_ms = 0
        self._known_host = host

    def _matches(self, encoded: str) -> bool:
        try:
            given = a2b_base64(encoded).partition(b":")[2]
        except ValueError:
            return False
        difference = len(given) ^ len(self._password)
        for one, other in zip(given, self._password):  # the time must not tell how much was right
            difference |= one ^ other
        return not difference
