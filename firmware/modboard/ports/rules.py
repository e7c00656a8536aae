"""What a chip or its drivers cannot do. The checker uses this, on the PC as well."""

if False:  # for the type checker
    from typing import Any


def pwm_channel(board: "dict[str, Any]", pin: "Any") -> "tuple[object, object] | None":
    """(counter, channel): a counter's pins share a frequency. None if the pin has no PWM."""
    if board["port"] == "stm32":
        wiring = board.get("pwm", {}).get(pin)
        return (wiring[0], wiring[1]) if wiring else None
    if not isinstance(pin, int):
        return None
    return (pin >> 1 & 7, pin & 1) if board["port"] == "rp2" else (pin, 0)


def interrupt_line(board: "dict[str, Any]", pin: "Any") -> object:
    """On an STM32, PA3, PB3 and so on share one."""
    return pin[2:] if board["port"] == "stm32" else pin


def lowest_pwm_frequency(board: "dict[str, Any]") -> int:
    return {"rp2": 10, "esp32": 5}.get(board["port"], 1)


def lowest_baud(port: str, uart: int) -> int:
    """An STM32 divides its bus clock by at most 65535, and UARTs 1 and 6 are on the faster bus."""
    if port != "stm32":
        return 300
    return 1650 if uart in (1, 6) else 825


def line_problem(board: "dict[str, Any]", line: "dict[str, Any]") -> "tuple[str, str] | None":
    """The key at fault, and why."""
    lowest = lowest_baud(board["port"], line["uart"])
    if line.get("baud", lowest) < lowest:
        return "baud", f"this UART cannot go below {lowest}"
    if board["port"] == "stm32" and line.get("data_bits") == 7 and line.get("parity") == "none":
        return "parity", "an STM32 needs a parity bit with 7 data bits"
    return None


def longest_watchdog_ms(board: "dict[str, Any]") -> int:
    return {"rp2": 8388, "stm32": 32000}.get(board["port"], 60000)


def missing_pins(machine: str) -> "tuple[int, ...]":
    """Pins that an image lacks though its board has them, by its `sys.implementation._machine`."""
    if "Octal-SPIRAM" in machine:
        return (33, 34, 35, 36, 37)
    return (16, 17) if "SPIRAM" in machine and machine.endswith("ESP32") else ()


def usable_heap_kb(board: "dict[str, Any]", config: "dict[str, Any]") -> int:
    """An ESP32's heap grows into the memory that Wi-Fi and lwIP need, doubling from 56 kB.

    Without PSRAM, 112 kB has been reported to starve them, so a configuration must stay below that.
    """
    # With no type, the user's own code joins a network.
    on_wifi = "network" in config and config["network"].get("type") != "ethernet"
    shares_memory = board["port"] == "esp32" and "S3" not in board["image"]
    if on_wifi and shares_memory and "SPIRAM" not in board["image"]:
        return min(board["heap_kb"], 100)
    return board["heap_kb"]


def warnings(board: "dict[str, Any]", config: "dict[str, Any]") -> "list[tuple[str, str]]":
    """The place and the text of each doubt that the chip raises about a checked configuration."""
    found = []
    if board["port"] == "esp32":
        if "country" in config.get("network", ()):
            text = "has no effect on an ESP32; put the access point on a channel from 1 to 11"
            found.append(("network.country", text))
        found += _pwm_warnings(board, config)
    if board["image"].startswith("RPI_PICO2"):
        for table in ("discrete_inputs", "input_registers", "holding_registers"):
            for index, entry in enumerate(config.get(table, ())):
                if entry and entry.get("pull") == "down":
                    text = (
                        "can stay high on an RP2350 (erratum E9); fit 8.2 kilohms or less to "
                        'ground, or switch to ground with "pull": "up"'
                    )
                    found.append((f"{table}[{index}].pull", text))
    return found


def _pwm_warnings(board: "dict[str, Any]", config: "dict[str, Any]") -> "list[tuple[str, str]]":
    image = board["image"]
    channels, timers = (6, 4) if "C3" in image else (8, 4) if "S3" in image else (16, 8)
    frequencies = []
    for index, entry in enumerate(config.get("holding_registers", ())):
        if entry and "pwm" in entry:
            frequencies.append(entry.get("frequency_hz", 1000))
            if len(frequencies) > channels or len(set(frequencies)) > timers:
                text = f"will not start: this chip has {channels} outputs, at {timers} frequencies"
                return [(f"holding_registers[{index}].pwm", text)]
    return []
