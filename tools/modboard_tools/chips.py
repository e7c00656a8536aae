"""What only the PC asks about a chip. `modboard.ports.rules` has what a board's checker needs."""

from typing import Any


def missing_pins(machine: str) -> tuple[int, ...]:
    """Pins that an image lacks though its board has them, by its `sys.implementation._machine`."""
    if "Octal-SPIRAM" in machine:
        return (33, 34, 35, 36, 37)
    return (16, 17) if "SPIRAM" in machine and machine.endswith("ESP32") else ()


def usable_heap_kb(board: dict[str, Any], config: dict[str, Any]) -> int:
    """An ESP32's heap grows into the memory that Wi-Fi and lwIP need, doubling from 56 kB.

    Without PSRAM, 112 kB has been reported to starve them, so a configuration must stay below that.
    """
    # With no type, the user's own code joins a network.
    on_wifi = "network" in config and config["network"].get("type") != "ethernet"
    image = board.get("image", "")
    if on_wifi and board["port"] == "esp32" and "S3" not in image and "SPIRAM" not in image:
        return min(board["heap_kb"], 100)
    return board["heap_kb"]


def warnings(board: dict[str, Any], config: dict[str, Any]) -> list[tuple[str, str]]:
    """The place and the text of each doubt that the chip raises about a checked configuration."""
    found = []
    if board["port"] == "esp32":
        if "country" in config.get("network", ()):
            text = "has no effect on an ESP32; put the access point on a channel from 1 to 11"
            found.append(("network.country", text))
        found += _pwm_warnings(board, config)
    if board.get("image", "").startswith("RPI_PICO2"):
        for table in ("discrete_inputs", "input_registers", "holding_registers"):
            for index, entry in enumerate(config.get(table, ())):
                if entry and entry.get("pull") == "down":
                    text = (
                        "can stay high on an RP2350 (erratum E9); fit 8.2 kilohms or less to "
                        'ground, or switch to ground with "pull": "up"'
                    )
                    found.append((f"{table}[{index}].pull", text))
    return found


def _pwm_warnings(board: dict[str, Any], config: dict[str, Any]) -> list[tuple[str, str]]:
    image = board.get("image", "")
    channels, timers = (6, 4) if "C3" in image else (8, 4) if "S3" in image else (16, 8)
    frequencies = []
    for index, entry in enumerate(config.get("holding_registers", ())):
        if entry and "pwm" in entry:
            frequencies.append(entry.get("frequency_hz", 1000))
            if len(frequencies) > channels or len(set(frequencies)) > timers:
                text = f"will not start: this chip has {channels} outputs, at {timers} frequencies"
                return [(f"holding_registers[{index}].pwm", text)]
    return []
