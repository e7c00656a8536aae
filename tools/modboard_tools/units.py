"""Units of measurement, as people spell them."""

_SYMBOLS = {
    "V": "v volt volts vac vdc",
    "A": "a amp amps ampere amperes aac adc",
    "W": "w watt watts",
    "Wh": "wh watthour watthours",
    "Hz": "hz hertz",
    "°C": "c °c ℃ ºc degc degreec degreesc celsius degreescelsius",
    "°F": "°f ℉ ºf degf fahrenheit",
    "%": "percent",
    "s": "sec second seconds",
    "h": "hour hours",
    "m³": "m3",
    "m³/h": "m3/h",
    "L": "l litre litres liter liters",
    "L/min": "l/min",
    "L/h": "l/h",
    **{unit: unit.lower() for unit in ("kW", "kWh", "VA", "kVA", "VAh", "kVAh", "bar")},
    **{unit: unit for unit in ("var", "kvar", "varh", "kvarh")},
}


def unit_symbol(unit: str) -> str:
    """The usual symbol for a unit that is spelled out or in the wrong case; else the unit."""
    word = unit.lower().replace(" ", "")
    return next((symbol for symbol, words in _SYMBOLS.items() if word in words.split()), unit)
