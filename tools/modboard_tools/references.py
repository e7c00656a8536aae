"""The one-based numbers in many manuals, where 40001 is the first holding register."""

_DIGITS = {"coils": "0", "discrete_inputs": "1", "input_registers": "3", "holding_registers": "4"}
BIT_TABLES = ("coils", "discrete_inputs")


def to_reference(table: str, address: int) -> str:
    return f"{_DIGITS[table]}{address + 1:0{4 if address < 9999 else 5}}"


def from_reference(text: str) -> tuple[str, int] | None:
    if text.isascii() and text.isdigit() and len(text) in (5, 6) and 1 <= int(text[1:]) <= 65536:
        for table, digit in _DIGITS.items():
            if text[0] == digit:
                return table, int(text[1:]) - 1
    return None
