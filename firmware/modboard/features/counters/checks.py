"""A counter's keys, its first count, and what saving it does to the flash."""

if False:  # for the type checker
    from collections.abc import Iterator

    from ...config import Review
    from ...config.schema import Schema
    from ...startup.plan import Entry

_TEN_YEARS_S = 315_576_000
# An STM32 erases the same sector at every save, and is rated for 10,000 erases. The others' flash
# is rated for 100,000, and littlefs takes its free blocks in turn: this counts on a hundred.
_STM32_SAVES = 10_000
_LITTLEFS_ERASES = 100_000 * 100
_BLOCK = 4096


def declare(keys: "Schema") -> None:
    tables, excludes = keys.REGISTERS, "min max allowed count failsafe"
    keys.tie(tables, "counter", keys.Pin(), "counter", excludes=excludes, check=_check_type)
    keys.entry(tables, "edge", keys.Choice("rising", "falling", "both"), needs="counter")
    keys.entry(tables, "pull", keys.PULL, needs="counter")
    keys.entry("holding_registers", "debounce_ms", keys.Integer(0, 10000), needs="counter")


def _check_type(review: "Review", entry: "Entry") -> None:
    if entry.get("type", "uint16") not in ("uint16", "uint32"):
        review.problems.add(entry.path + ".type", "a counter is a uint16 or a uint32")


def check_with_map(review: "Review") -> "Iterator[None]":
    saved_counter, saved_bytes = None, 0
    for entry in review.entries():
        if "counter" in entry and "value" in entry and not review.problems.under(entry.path):
            entry.keys["first_count"] = _first_count(entry.keys.pop("value"), entry.get("scale", 1))
        if entry.get("persist"):
            saved_bytes += 30 + len(entry.get("name", "")) + entry.table.byte_count(entry.size)
            saved_counter = saved_counter or (entry if "counter" in entry else None)
        yield
    if saved_counter:
        _check_wear(review, saved_counter.path, saved_bytes)


def _first_count(value: "float | list[float]", scale: float) -> int:
    """Worked out here, since the PC has the precision for it. Whole numbers need none."""
    number = value[0] if isinstance(value, list) else value
    pulses_in_one = round(1 / scale)
    if isinstance(number, int) and abs(pulses_in_one * scale - 1) < 2e-7:
        return number * pulses_in_one
    return round(number / scale)


def _check_wear(review: "Review", path: str, saved_bytes: int) -> None:
    delay_ms = review.config.get("storage", {}).get("delay_ms", 1000)
    if review.board["port"] == "stm32":
        saves, remedy = _STM32_SAVES, "an STM32's flash suits only a counter that seldom moves"
    else:
        saves = _LITTLEFS_ERASES // (saved_bytes // _BLOCK + 1)
        remedy = f"set storage.delay_ms to {(_TEN_YEARS_S // saves + 1) * 1000} or more"
    if saves * delay_ms < _TEN_YEARS_S * 1000:
        days = max(1, saves * max(delay_ms, 100) // 86_400_000)
        review.warn(
            f"{path}.persist: steady counting could wear the flash out in about {days}"
            f" day{'s' if days > 1 else ''}; {remedy}"
        )


def ram(review: "Review") -> int:
    return sum([200 for _ in review.entries("counter")])
