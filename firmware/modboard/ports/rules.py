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
