"""A thermometer's keys. Its pin is the one kind that entries may share."""

from ...config.problems import folded, quoted

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_MOST_ON_A_PIN = 16
_STM32_FASTEST_BAUD = 115200  # its UARTs hold one character, and a bit stops interrupts for 70 us


def declare(keys: "Schema") -> None:
    table = "input_registers"
    keys.tie(table, "ds18b20", keys.Pin(), excludes=keys.STORED + " count", check=_claim_pin)
    keys.entry(table, "id", keys.Text(32), needs="ds18b20", check=_clean_id)
    keys.can_be_lost(table, "ds18b20")


def _claim_pin(review: "Review", entry: "Entry") -> None:
    name = entry["ds18b20"]
    pin = review.wiring.resolve(name)
    if pin in review.pins and review.pins[pin].role == "ds18b20":
        entry.keys["ds18b20"] = pin
    elif review.wiring.claim(entry.keys, "ds18b20", "ds18b20", entry.path):
        if pin in review.board.get("input_only", ()):
            review.problems.add(entry.path + ".ds18b20", f"pin {quoted(name)} can only be an input")
    if entry.get("type") == "string":
        review.problems.add(entry.path + ".type", "a temperature is a number")


def _clean_id(review: "Review", entry: "Entry") -> None:
    """To 16 digits in the order of the wire, from that or from how Linux or ESPHome print it."""
    given = entry["id"]
    text = folded(given)
    is_number, is_linux = text[:2] == "0x", len(text) == 15 and text[2] == "-"
    digits = "".join([each for each in text[2 if is_number else 0 :] if each not in " :-"])
    if len(digits) != (14 if is_linux else 16) or digits.strip("0123456789abcdef"):
        cause = 'must be 16 hexadecimal digits, such as "28ff641e0f160390"'
    else:
        rom = [int(digits[at : at + 2], 16) for at in range(0, len(digits), 2)]
        if is_linux:
            rom = rom[:1] + list(reversed(rom[1:]))
            rom.append(_crc(rom))
        elif is_number and rom[7] == 0x28 and not _crc(list(reversed(rom))):
            rom.reverse()
        entry.keys["id"] = "".join(["%02x" % byte for byte in rom])
        if rom[0] != 0x28 or _crc(rom):
            review.warn(
                f"{entry.path}.id looks mistyped: a DS18B20's starts with 28, and ends with a check"
                f" byte, which here would be {_crc(rom[:7]):02x}"
            )
        return
    review.problems.add(entry.path + ".id", f"{cause}, not {quoted(given)}")


def _crc(data: "list[int]") -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8C if crc & 1 else crc >> 1
    return crc


def check_with_map(review: "Review") -> "Iterator[None]":
    by_pin: dict[Any, list[Entry]] = {}
    for entry in review.entries("ds18b20"):
        earlier = by_pin.setdefault(entry["ds18b20"], [])
        if len(earlier) == _MOST_ON_A_PIN:
            review.problems.add(entry.path, f"a pin takes at most {_MOST_ON_A_PIN} sensors")
            continue
        if earlier and not ("id" in entry and "id" in earlier[0]):
            cause = f"shares its pin with {earlier[0].path}, so each needs its sensor's id"
            review.problems.add(entry.path, cause)
        earlier.append(entry)
        yield
    for name, line in review.config["serial"].items() if review.board["port"] == "stm32" else ():
        if line.get("baud", 0) > _STM32_FASTEST_BAUD:
            review.warn(
                f"serial.{name}.baud: above {_STM32_FASTEST_BAUD}, an STM32 loses characters"
                " while it reads a DS18B20"
            )


def ram(review: "Review") -> int:
    return 900 + 260 * len(list(review.entries("ds18b20")))
