"""Numbers and formats as a configuration gives them. Only the check and the start need this."""

from .floats import FloatFormat
from .numbers import BitFormat, IntegerFormat, Number

if False:  # for the type checker
    from ...startup.plan import Entry
    from .numbers import Format


def from_decimal(text: str) -> Number:
    """Such as "-1.5e3". Tenths stay tenths, so that sums of them need no larger denominator."""
    digits, _, exponent = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    power = int(exponent or "0") - len(fraction)
    return Number(int(whole + fraction) * 10 ** max(power, 0), 10 ** max(-power, 0))


def from_json(number: "int | float | bool") -> Number:
    """What the user wrote, and not the float nearest to it."""
    short = "%.6g" % number if isinstance(number, float) else ""
    if short and float(short) == number:
        return from_decimal(short)
    return from_decimal(str(number)) if short else Number(int(number))


def register_format(type: str, order: str, scale: "int | float") -> IntegerFormat:
    return (FloatFormat if type[0] == "f" else IntegerFormat)(type, order, from_json(scale))


def format_of(entry: "Entry", known: "dict[object, Format]") -> "Format":
    """Entries of one form share it, through `known`."""
    form = (entry.get("type", "uint16"), entry.get("order", "ABCD"), entry.get("scale", 1))
    if entry.table.bits:
        return known.setdefault("bit", BitFormat())
    if form not in known:
        known[form] = register_format(*form)
    return known[form]
