"""An entry of the map, as Home Assistant's switches and sensors."""

import re
from collections.abc import Iterator
from typing import Any

from ...configuration import Row
from ...units import unit_symbol
from .yaml_text import scalar

_SWAPS = {"CDAB": "word", "BADC": "byte", "DCBA": "word_byte"}
_INPUT_TYPES = {
    "coils": "coil",
    "discrete_inputs": "discrete_input",
    "holding_registers": "holding",
    "input_registers": "input",
}
_TIED = {"pin", "pwm", "adc", "counter", "setting", "ds18b20", "rate", "formula", "source"}
# Each device class, and the units that imply it. Home Assistant takes no other spelling.
_CLASSES = {
    "energy": "Wh kWh MWh GWh kJ MJ GJ",
    "reactive_energy": "varh kvarh",
    "power": "mW W kW MW",
    "apparent_power": "VA kVA",
    "reactive_power": "var kvar",
    "voltage": "mV V kV",
    "current": "mA A",
    "frequency": "Hz kHz",
    "temperature": "°C °F K",
    "pressure": "Pa hPa kPa mbar bar psi mmHg",
    "volume_storage": "mL L m³ ft³ gal",
    "volume_flow_rate": "L/s L/min L/h m³/h ft³/min gal/min",
    "distance": "mm cm m km",
    "speed": "m/s km/h",
    "weight": "g kg",
    "duration": "ms s min h d",
    "illuminance": "lx",
    "irradiance": "W/m²",
}
# Where a unit has several uses, words in the name or the description tell them apart.
_CLASSES_BY_WORD = {
    "%": {"humidity": "humidity|rh", "battery": "soc|state of charge", "power_factor": "pf"},
    "ppm": {"carbon_dioxide": "co2"},
    "": {"power_factor": "pf|power factor"},
}
_METERED_VOLUMES = {"water": "L m³ ft³ gal", "gas": "L m³ ft³"}
_NO_TOTAL = "limit|setpoint|target|threshold|capacity|remaining|stored"
_NO_METERED_VOLUME = _NO_TOTAL + "|tank|level"
_LONGEST_READ = 125
_OTHER_TOTALS = ("VAh", "kVAh")
_SMALL_UNITS = ("V", "W", "VA", "var", "Wh", "Hz", "°C", "°F", "K", "%")


def is_exported(row: Row) -> bool:
    """Each value that has a name, or is tied to something. Bare ranges are not."""
    return "status" not in row.entry and bool(row.name or row.entry.keys() & _TIED)


def entities(row: Row, writable: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with the hub's key that it goes under."""
    count = 1 if row.type == "string" else row.entry.get("count", 1)
    name = row.name or f"{row.table}_{row.address}"
    for index in range(count):
        entity = {
            "name": f"{name}_{index}" if count > 1 else name,
            "address": row.address + index * row.size // count,
        }
        if row.table == "coils" and writable:
            # Without `verify`, a switch is never polled: it would not keep the fail-safe from
            # tripping, nor show that it had.
            yield "switches", {**entity, "write_type": "coil", "verify": {}}
        elif row.type == "bool":
            yield "binary_sensors", {**entity, "input_type": _INPUT_TYPES[row.table]}
        else:
            keys = _format(row) | ({} if row.type == "string" else _meaning(row))
            yield "sensors", {**entity, "input_type": _INPUT_TYPES[row.table], **keys}


def _format(row: Row) -> dict[str, Any]:
    keys: dict[str, Any] = {"data_type": row.type}
    order = row.entry.get("order", "ABCD")
    if row.type[-2:] not in ("32", "64"):  # only bytes can swap
        order = "BADC" if order in ("BADC", "DCBA") else "ABCD"
    if order in _SWAPS:
        keys["swap"] = _SWAPS[order]
    if row.type == "string":
        keys["count"] = min(row.size, _LONGEST_READ)
    if (scale := row.entry.get("scale", 1)) != 1:
        keys["scale"] = scale
    return keys


def _meaning(row: Row) -> dict[str, Any]:
    unit = unit_symbol(row.entry.get("unit_of_measurement", "°C" * ("ds18b20" in row.entry)))
    text = f"{row.name} {row.entry.get('description', '')}".lower().replace("_", " ")

    def mentions(words: str) -> bool:
        return bool(re.search(rf"\b({words})\b", text))

    kind = next((kind for kind, units in _CLASSES.items() if unit in units.split()), None)
    for other, words in _CLASSES_BY_WORD.get(unit, {}).items():
        kind = other if mentions(words) else kind
    total = "counter" in row.entry or unit in _OTHER_TOTALS
    if kind in ("energy", "reactive_energy"):
        total = total or not mentions(_NO_TOTAL)
        if not total:  # as a total, each fall of it would be counted as a new meter
            kind = "energy_storage" if kind == "energy" else None
    elif kind == "volume_storage":
        total = total or (mentions("water|gas|total|meter") and not mentions(_NO_METERED_VOLUME))
        if total:
            metered = "gas" if mentions("gas") else "water"
            kind = metered if unit in _METERED_VOLUMES[metered].split() else "volume"
    elif total and kind not in ("distance", "duration", "weight"):
        kind = None  # the other classes are for measurements only

    keys: dict[str, Any] = {"precision": _precision(row, unit)}
    if unit:
        keys["unit_of_measurement"] = unit
    if kind:
        keys["device_class"] = kind
    if total:  # a net total can fall without being a new meter
        keys["state_class"] = "total" if mentions("net|balance") else "total_increasing"
    elif unit or kind:
        keys["state_class"] = "measurement"
    return keys


def _precision(row: Row, unit: str) -> int:
    """Home Assistant rounds the value itself to this, and not only what it shows."""
    if row.type.startswith("float"):
        return 2 if unit in _SMALL_UNITS else 3
    decimals = scalar(row.entry.get("scale", 1)).partition(".")[2].rstrip("0")
    zeros = len(decimals) - len(decimals.lstrip("0"))
    return min(len(decimals), max(6, zeros + 2))
