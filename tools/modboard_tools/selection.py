"""Which of the firmware's files a board gets."""

from fnmatch import fnmatch
from typing import Any

from modboard.config import Review
from modboard.plan import TABLES

_PORTS = ("rp2", "esp32", "stm32")
_PC_ONLY = "modbus/core/types.py modbus/core/cpython* modbus/core/unix_poller.*"
_IP = (
    "modbus/server/access.* modbus/server/connection.* modbus/client/ip.* modbus/framing/mbap.*"
    " modbus/core/sockets.* modbus/*/tcp.* modbus/*/udp.*"
    " modboard/features/network/* modboard/features/web/*"
    " modboard/trial.* modboard/assemble/ip.*"
)
_MASTER = (
    "modbus/client/* modbus/master/* modbus/_gateway.* modbus/_poll.* modbus/_replies.*"
    " modbus/_requests.* modbus/_*_client.* modbus/_socket_pool.* modbus/_transactor.*"
    " modbus/_turns.* modbus/_serial_relay.* modboard/plan/polls.* modboard/assemble/master.*"
)
_NEVER_USED_BY_THE_FIRMWARE = "modbus/client/blocking.* modbus/core/loops_plain.*"
# Files, and the keys or transports that call for them.
_OPTIONAL = {
    _IP: "network",
    _MASTER: "clients",
    "modboard/features/web/* modboard/trial.*": "web",
    "modboard/assemble/guards.*": "failsafe app watchdog leds status",
    "modbus/_exchange.*": "network routes",
    "modbus/framing/ascii.*": "ascii",
    "modbus/*/udp.*": "udp",
    "modbus/model/mirror.*": "mirror",
    "modbus/_read_only.*": "read_only writers web",
    "modbus/model/values.* modbus/_codec.*": "value scale min max allowed failsafe counter web",
    "modboard/analog.* modboard/assemble/registers.*": "adc pwm counter",
    "modboard/debounce.*": "debounce_ms",
    "modboard/exception_status.*": "exception_status",
    "modboard/failsafe.*": "failsafe app",
    "modboard/leds.*": "leds",
    "modboard/status.* modboard/ports/reset_causes.*": "leds status web",
    "modboard/persist.* modboard/storage.*": "persist setting web",
    "modboard/assemble/memory.*": "persist setting",
    "modboard/settings.*": "setting",
    "modboard/watchdog.*": "watchdog",
    "modboard/ports/*/peripherals.*": "adc pwm counter network watchdog leds status failsafe app",
}
CHECKER = "modboard/config/* boards/*"


def without(names: list[str], patterns: str) -> list[str]:
    return [name for name in names if not any(fnmatch(name, each) for each in patterns.split())]


def usable(names: list[str], board: dict[str, Any]) -> list[str]:
    """All that the board could use, so that its config.json can be edited in place."""
    foreign = " ".join(f"modboard/ports/{port}/*" for port in _PORTS if port != board["port"])
    return without(names, f"{_PC_ONLY} {foreign} {'' if board.get('networks') else _IP}")


def needed(names: list[str], plan: Review, has_app: bool) -> list[str]:
    """What this one configuration calls for. An app may use any of the library that is left."""
    config = plan.config
    words = {key for key, value in config.items() if value or key in ("network", "web")}
    for role in [*config["servers"], *config.get("clients", {}).values()]:
        words |= {*role, role["transport"]}
    for table in TABLES:
        for entry in filter(None, config[table]):
            words |= {key for key, value in entry.items() if (key, value) != ("failsafe", "off")}
    if has_app:
        words |= {"value", "status", "read_only"}
    else:
        names = without(names, f"modboard/application.* {_NEVER_USED_BY_THE_FIRMWARE}")
        names = without(names, "" if "web" in words else "modbus/model/callbacks.* modbus/_names.*")
    for patterns, reasons in _OPTIONAL.items():
        if words.isdisjoint(reasons.split()):
            names = without(names, patterns)
    return names
