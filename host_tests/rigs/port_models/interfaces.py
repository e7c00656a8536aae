"""The `network` module: interfaces that check their arguments and come up, but carry nothing."""

from .arguments import integer, only, require
from .clock import clock
from .cpu import cpu
from .pins import find

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PHYS = {
    "esp32": "LAN8710 LAN8720 IP101 RTL8201 DP83848 KSZ8041 KSZ8081 KSZ8851SNL DM9051 W5500",
    "stm32": "LAN8742 LAN8720 DP83848 DP83825",
}
_FIRST_SPI_PHY = 7
_WLAN_SETTINGS = "mac ssid essid channel security key password hostname txpower pm"
_ESP32_WLAN_SETTINGS = " hidden authmode reconnects max_clients protocol dhcp_hostname"


class Link:
    """The far side of every interface."""

    def __init__(self) -> None:
        self.up = True
        self.join_us = 100_000
        self.calls: list[tuple[str, Any]] = []
        self.phy_answers = True  # esp32: else `LAN()` fails
        self.wifi_has_memory = True  # esp32: false once the heap has grown into what it needs
        self.negotiation_us = 2_500_000  # stm32: `active(True)` resets the PHY and waits. A guess

    def wifi_gets_an_address(self) -> None:
        """An ESP32's Ethernet takes that event, which has the same number, for its own start."""
        cpu.devices["LAN", 0]["misled"] = True


link = Link()


class _Interface:
    _SETTINGS = "mac"

    def _create(self, index: int = 0) -> None:
        # The ports keep one object for each interface, so its state is shared.
        self._state = cpu.devices.setdefault(
            (type(self).__name__, index),
            {
                "active": False,
                "joined_ns": None,
                "config": {"mac": b"\x02\0\0\0\0\x01"},
                "ip": {"dhcp4": True, "addr4": ("127.0.0.1", "255.0.0.0"), "gw4": "0.0.0.0"},
            },
        )

    def active(self, on: "bool | None" = None) -> "bool | None":
        cpu.spend()
        if on is None:
            return self._state["active"]
        link.calls.append(("active", bool(on)))
        self._state["active"], self._state["joined_ns"] = bool(on), None
        if on and not isinstance(self, WLAN):
            self._join()
        return None

    def isconnected(self) -> bool:
        cpu.spend()
        joined_ns = self._state["joined_ns"]
        return link.up and joined_ns is not None and clock.nanos >= joined_ns

    def status(self) -> int:
        return (5 if cpu.board.port == "esp32" else 3) if self.isconnected() else 0

    def config(self, name: "str | None" = None, **settings: "Any") -> "Any":
        known = self._SETTINGS
        if cpu.board.port == "esp32" and isinstance(self, WLAN):
            known += _ESP32_WLAN_SETTINGS
        for key in [name] if name else settings:
            require(key in known.split(), "unknown config param")
        if name:
            return self._state["config"].get(name)
        link.calls.append(("config", settings))
        self._state["config"].update(settings)
        return None

    def ipconfig(self, name: "str | None" = None, **settings: "Any") -> "Any":
        for key in [name] if name else settings:
            require(key in ("dhcp4", "addr4", "gw4") or name == "has_dhcp4", "unexpected key")
        state = self._state["ip"]
        if name == "has_dhcp4":
            return state["dhcp4"] and self.isconnected()
        if name == "addr4" and state["dhcp4"] and not self.isconnected():
            return ("0.0.0.0", "0.0.0.0")
        if name:
            return state[name]
        link.calls.append(("ipconfig", dict(settings)))
        if isinstance(settings.get("addr4"), str):
            address, _, prefix = settings["addr4"].partition("/")
            mask = -1 << 32 - int(prefix or 32)
            dotted = ".".join(str(mask >> shift & 255) for shift in (24, 16, 8, 0))
            settings["addr4"] = (address, dotted)
        state.update(settings)
        return None

    def ifconfig(self, addresses: "Any" = None) -> "Any":
        if addresses is None:
            return tuple(self.ipconfig("addr4")) + (self.ipconfig("gw4"), "0.0.0.0")
        if addresses == "dhcp":
            return self.ipconfig(dhcp4=True)
        address, mask, gateway, _ = addresses
        return self.ipconfig(dhcp4=False, addr4=(address, mask), gw4=gateway)

    def _join(self) -> None:
        self._state["joined_ns"] = clock.nanos + link.join_us * 1000


class WLAN(_Interface):
    IF_STA, IF_AP = 0, 1
    PM_NONE, PM_PERFORMANCE, PM_POWERSAVE = 0, 1, 2
    _SETTINGS = _WLAN_SETTINGS

    def __init__(self, interface: int = 0) -> None:
        require(integer(interface) in (0, 1), "invalid WLAN interface identifier")
        if not link.wifi_has_memory:
            raise OSError("WiFi Out of Memory")
        self._create(interface)

    def connect(self, ssid: "str | None" = None, key: "str | None" = None, **others: "Any") -> None:
        only(others, "bssid" if cpu.board.port == "esp32" else "bssid security auth channel")
        if not self._state["active"]:
            raise OSError("STA must be active")
        link.calls.append(("connect", (ssid, key)))
        self._join()

    def disconnect(self) -> None:
        self._state["joined_ns"] = None

    def status(self, name: "str | None" = None) -> int:
        if name:
            require(name == "rssi", "unknown status param")
            return -50
        status = 0 if self._state["joined_ns"] is None else 2 if self.isconnected() else 1
        return _statuses()[status]


class LAN(_Interface):
    def __init__(self, *args: "Any", **keywords: "Any") -> None:
        if cpu.board.port == "esp32":
            self._check_esp32(*args, **keywords)
        else:
            if args:
                raise TypeError("extra positional arguments given")
            only(keywords, "phy_addr phy_type")
            require(keywords.get("phy_type", 0) in range(4), "invalid phy_type")
        link.calls.append(("LAN", keywords))
        if "failed LAN" in cpu.devices:  # its MAC and its interface were never freed
            cpu.halt("reset")
        if not link.phy_answers:
            cpu.devices["failed LAN"] = True
            raise OSError("esp_eth_driver_install failed")
        self._create()

    def active(self, on: "bool | None" = None) -> "bool | None":
        if cpu.board.port == "stm32" and on is None:
            return bool(self.status())
        if cpu.board.port == "stm32" and on and not link.up:
            cpu.wait(lambda: False, clock.nanos + 10_000_000_000, True)  # for a link
            raise OSError(110)
        if cpu.board.port == "stm32" and on:
            cpu.wait(lambda: False, clock.nanos + link.negotiation_us * 1000, True)
        return super().active(on)

    def isconnected(self) -> bool:
        state = self._state
        if cpu.board.port == "esp32":
            state["misled"] = link.up and state.get("misled")
            return super().isconnected() and not state["misled"]
        # Only lwIP's flags: once there is an address, the cable is never looked at.
        if super().isconnected() or (state["active"] and not state["ip"]["dhcp4"]):
            state["has address"] = True
        return "has address" in state

    def status(self) -> int:
        connected, active = self.isconnected(), self._state["active"]
        if cpu.board.port == "stm32":
            return 3 if connected else 2 if active else int(link.up)
        if connected or not active:
            return 5 if connected else 0
        return 1 if self._state["misled"] else 3 if link.up else 4

    def _check_esp32(
        self, id: "int | None" = None, *, phy_addr: int, phy_type: int, **others: "Any"
    ) -> None:
        only(others, "mdc mdio reset power spi cs int ref_clk ref_clk_mode")
        require(not id, "invalid LAN interface identifier")
        for name in ("mdc", "mdio", "reset", "power", "cs", "int", "ref_clk"):
            if others.get(name) is not None:
                find(others[name])
        integer(others.get("ref_clk_mode", -1))
        require(0 <= integer(phy_addr) <= 31, "invalid phy address")
        first = 0 if cpu.board.chip == "ESP32" else _FIRST_SPI_PHY  # the others have no MAC
        require(first <= integer(phy_type) < len(_PHYS["esp32"].split()), "invalid phy type")
        needed = ("spi", "cs") if phy_type >= _FIRST_SPI_PHY else ("mdc", "mdio")
        given = all(others.get(name) is not None for name in needed)
        require(given, " and ".join(needed) + " must be specified")


class PhyRegisters:
    """An STM32F7's ETH_MACMIIAR and ETH_MACMIIDR, through which the PHY's status can be read."""

    _ADDRESS, _DATA = 0x40028010, 0x40028014
    _CLOCK_RANGE = 0x10  # as the driver sets it at 216 MHz

    def __init__(self) -> None:
        self._done_ns = self._data = 0

    def __getitem__(self, address: int) -> int:
        cpu.spend()
        busy = clock.nanos < self._done_ns
        if address == self._ADDRESS:
            return self._CLOCK_RANGE | busy
        if address != self._DATA or busy:
            raise NotImplementedError(f"no model of reading {address:#x} now")
        return self._data

    def __setitem__(self, address: int, value: int) -> None:
        cpu.spend()
        if (address, value) != (self._ADDRESS, 1 << 6 | self._CLOCK_RANGE | 1):
            raise NotImplementedError(f"no model of writing {value:#x} to {address:#x}")
        self._done_ns, self._data = clock.nanos + 30_000, 0x782D if link.up else 0x7809


class WIZNET5K(_Interface):
    def __init__(self, *args: "Any") -> None:
        if len(args) not in (0, 3, 4):
            raise TypeError("takes no arguments, or spi, cs, rst and perhaps intn")
        for pin in args[1:]:
            find(pin)
        link.calls.append(("WIZNET5K", args))
        self._create()


def _statuses() -> tuple[int, int, int]:
    """Idle, connecting and connected."""
    return (1000, 1001, 1010) if cpu.board.port == "esp32" else (0, 1, 3)


def hostname(name: "str | None" = None) -> "str | None":
    if name is None:
        return cpu.devices.get("hostname", "mpy")
    require(len(name) <= 32, "hostname too long")
    link.calls.append(("hostname", name))
    cpu.devices["hostname"] = name
    return None


def country(code: str) -> None:
    require(len(code) == 2, "invalid country code")
    if cpu.board.port != "esp32":  # which keeps the code, and never tells its radio
        link.calls.append(("country", code))


def ipconfig(name: "str | None" = None, **settings: "Any") -> "Any":
    for key in [name] if name else settings:
        require(key in ("dns", "prefer"), "unexpected key")
    state = cpu.devices.setdefault("ipconfig", {"dns": "0.0.0.0", "prefer": 4})
    if name:
        return state[name]
    link.calls.append(("ipconfig", settings))
    state.update(settings)
    return None


def contents() -> "dict[str, Any]":
    """The module's names on this board."""
    names: dict[str, Any] = {"hostname": hostname, "ipconfig": ipconfig, "STA_IF": 0, "AP_IF": 1}
    names["country"] = country
    for kind in (WLAN, LAN, WIZNET5K):
        if kind.__name__ in cpu.board.networks:
            names[kind.__name__] = kind
    if "WLAN" in names:
        names["STAT_IDLE"], names["STAT_CONNECTING"], names["STAT_GOT_IP"] = _statuses()
    if "LAN" in names:
        for number, phy in enumerate(_PHYS[cpu.board.port].split()):
            if cpu.board.port == "esp32":
                names["PHY_" + phy] = number
            else:
                setattr(LAN, "PHY_" + phy, number)
    return names
