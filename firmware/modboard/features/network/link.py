"""One task that owns the network link, its recovery, and the servers that listen on it."""

import network

from modbus.core.platform import const, sleep_ms

from ... import log

if False:  # for the type checker
    from typing import Any

    from ...device import Device

_DEFAULT_LOG_LEVEL = const(2)
_CHECK_MS = const(250)
_JOIN_MS = const(20000)
_STATIC_JOIN_MS = const(1000)
_FIRST_BACK_OFF_MS = const(1000)
_LONGEST_BACK_OFF_MS = const(60000)


class Network:
    """Without a `type` in its settings, it leaves the interface to the user's own code."""

    def __init__(self, device: "Device", settings: "dict[str, Any]", wiring: "Any") -> None:
        self.listeners: list[Any] = []  # each has start, stop, running and address
        self._device = device
        self.settings = settings
        self._wiring = wiring
        self._interface: Any = None
        self._wifi = settings.get("type") == "wifi"
        self._port: Any = None if self._wifi else device.peripherals()
        self._joining = self._was_up = False
        self._unstarted: list[Any] = []

    @property
    def connected(self) -> bool:
        interface = self._interface
        try:
            if interface and not self._wifi:  # two of the Ethernet drivers can be wrong about it
                self._was_up = self._port.ethernet_is_up(interface, self._was_up)
                return self._was_up
            return bool(interface and interface.isconnected())
        except OSError:
            return False

    def status(self) -> "dict[str, Any]":
        connected = self.connected
        return {
            "type": self.settings.get("type"),
            "hostname": self.settings.get("hostname"),
            "connected": connected,
            "address": self._interface.ipconfig("addr4")[0] if connected else None,
        }

    def begin(self) -> None:
        """Listen without waiting for a link: the stack takes that, once an interface exists."""
        self._unstarted = self.listeners[:]
        if "type" in self.settings:
            self._try_to_join()
        self._start_listeners()
        self._device.supervise(self._keep_up)

    async def _keep_up(self) -> None:
        back_off = _FIRST_BACK_OFF_MS
        while True:
            if "type" in self.settings and not await self._await_link():
                if self._joining:  # else the fault already says why not
                    self._device.fault("network", "no link, or no address")
                await self._wait(back_off)
                back_off = min(back_off * 2, _LONGEST_BACK_OFF_MS)
                if not self.connected:
                    self._try_to_join()
                continue
            back_off = _FIRST_BACK_OFF_MS
            self._start_listeners()
            await sleep_ms(50)  # as the log does: a print can wait on USB, and requests go first
            status = self.status()
            if status["connected"] and log.level >= _DEFAULT_LOG_LEVEL:
                print(f"modboard host {status['hostname']}, network: up at {status['address']}")
            while self.connected or "type" not in self.settings:
                await sleep_ms(_CHECK_MS * 4)
                if self._unstarted:
                    self._start_listeners()
            self._device.fault("network", "the link is down")
            # Their clients are gone. Once the link is back, this would cut off new ones too.
            for listener in self.listeners:
                if listener.running:
                    listener.stop()
                    self._unstarted.append(listener)
            self._start_listeners()
            self._try_to_join()

    async def _wait(self, duration: int) -> bool:
        """Until there is a link or the time is up. Say which."""
        for _ in range(duration // _CHECK_MS):
            if self.connected:
                break
            await sleep_ms(_CHECK_MS)
        return self.connected

    async def _await_link(self) -> bool:
        settings = self.settings
        if not self._joining:
            return self.connected
        if not (settings["dhcp"] and "address" in settings):
            return await self._wait(_JOIN_MS)
        if await self._wait(settings.get("dhcp_timeout_ms", 15000)):
            return True
        try:
            self._set_static_address()
            if await self._wait(_STATIC_JOIN_MS):
                log.warning("network: no DHCP lease, so the address is %s", settings["address"])
                return True
            # It was the link that was missing. When that returns, DHCP must have the first go.
            self._interface.ipconfig(dhcp4=True)
        except OSError as error:
            log.warning("network: the address could not be set: %r", error)
        return False

    def _try_to_join(self) -> None:
        """A missing or sulking interface is the network's fault, never a failed task."""
        self._joining = False
        watchdog = self._device.part("watchdog")
        try:
            if watchdog:  # an STM32 blocks while its PHY negotiates, which takes seconds
                watchdog.wait_for(self._join)
            else:
                self._join()
            self._joining = True
        except Exception as error:
            self._device.fault("network", f"the interface did not start: {error!r}")

    def _join(self) -> None:
        settings = self.settings
        interface = self._interface
        if interface is None:
            if "hostname" in settings:
                network.hostname(settings["hostname"])
            if "country" in settings:
                network.country(settings["country"])
            if self._wifi:
                interface = network.WLAN(network.WLAN.IF_STA)
            else:
                interface = self._port.ethernet(self._wiring)
            if "mac" in settings:
                self._set_mac(interface)
            self._interface = interface
        if not interface.active():
            interface.active(True)
        if self._wifi:
            interface.config(pm=network.WLAN.PM_NONE)  # power saving delays and drops packets
            try:
                interface.disconnect()  # esp32 refuses to connect while it is still trying
            except OSError:
                pass
        if not settings["dhcp"]:
            self._set_static_address()
        elif "address" in settings:
            interface.ipconfig(dhcp4=True)  # undo an earlier fall-back
        if self._wifi:
            interface.connect(settings["ssid"], settings.get("password", ""))

    def _set_mac(self, interface: "Any") -> None:
        try:
            interface.config(mac=bytes([int(part, 16) for part in self.settings["mac"].split(":")]))
        except (ValueError, TypeError, OSError):
            log.warning("network: this interface cannot change its MAC address")

    def _set_static_address(self) -> None:
        settings = self.settings
        self._interface.ipconfig(dhcp4=False)
        self._interface.ipconfig(addr4=settings["address"])
        if "gateway" in settings:
            self._interface.ipconfig(gw4=settings["gateway"])
        if "dns" in settings:
            network.ipconfig(dns=settings["dns"])

    def _start_listeners(self) -> None:
        problem = None
        for listener in self._unstarted[:]:
            try:
                listener.start()
                self._unstarted.remove(listener)
            except OSError as error:
                problem = f"cannot listen on port {listener.address[1]}: {error}"
        if problem or self.connected or "type" not in self.settings:
            self._device.fault("network", problem)
