"""The words that vendors use for tables, types, access, byte orders and units."""

import re
import unicodedata

from modboard.config.problems import quoted

from .choices import UnusableRow

WIDTHS = {  # in registers
    **dict.fromkeys(("bool", "uint16", "int16"), 1),
    **dict.fromkeys(("uint32", "int32", "float32"), 2),
    **dict.fromkeys(("uint64", "int64", "float64"), 4),
}
_BLANKS = ("", "-", "--", "–", "—", "/", "\\", "n/a", "na", "n.a.", "none", "null")
_TABLES = {
    "discrete_inputs": r"\b(discretes?|input status|digital inputs?|di|1x+)\b",
    "coils": r"\b(coils?|discrete outputs?|0x+)\b",
    "holding_registers": r"\b(holding|holdingregisters?|hr|halteregister|4x+)\b",
    "input_registers": r"\b(inputs?|inputregisters?|ir|eingangsregister|3x+)\b",
}
_READ_FUNCTIONS = {3: "holding_registers", 4: "input_registers", 1: "coils", 2: "discrete_inputs"}
_WRITE_FUNCTIONS = {5: "coils", 15: "coils", 6: "holding_registers", 16: "holding_registers"}
# Each kind of number: the words for it, and the bits that a word implies, if any.
_KINDS = {
    "uint": {"u": 0, "ui": 0, "uint": 0, "unsigned": 0, "unsignedint": 0, "unsignedinteger": 0}
    | {"intu": 0, "e": 0, "enum": 0, "bitfield": 0, "bitmap": 0, "bitmask": 0, "acc": 0, "word": 16}
    | {"ushort": 16, "unsignedshort": 16, "unsignedword": 16, "dword": 32, "udint": 32}
    | {"ulong": 32, "unsignedlong": 32, "ulint": 64, "qword": 64},
    "int": {"s": 0, "i": 0, "si": 0, "int": 0, "sint": 0, "ints": 0, "integer": 0, "signed": 0}
    | {"signedint": 0, "signedinteger": 0, "short": 16, "signedshort": 16, "signedword": 16}
    | {"sunssf": 16, "dint": 32, "long": 32, "signedlong": 32, "lint": 64},
    "float": {"f": 0, "fp": 0, "float": 32, "floatingpoint": 32, "real": 32, "single": 32}
    | {"double": 64, "lreal": 64},
}
_BOOLEANS = ("bool", "boolean", "bit", "1 bit", "binary", "coil")
_ACCESS = {
    # R/WC is written only through a command register.
    "read": "r ro rwc rd read readonly l lesen nurlesen lecture",
    "read/write": "rw wr readwrite readandwrite ls lesenschreiben lectureecriture",
    "write": "w wo write writeonly schreiben ecriture",
}
_TRUTHS = {"yes": True, "y": True, "true": True, "1": True, "x": True, "ja": True, "oui": True}
_TRUTHS |= {"no": False, "n": False, "false": False, "0": False, "nein": False, "non": False}
_ORDERS = {
    "ABCD": "abcd ab big bigendian be highwordfirst mswfirst",
    "CDAB": "cdab wordswap wordswapped lowwordfirst lswfirst",
    "BADC": "badc ba byteswap byteswapped",
    "DCBA": "dcba",
}


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, one space apart."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).lower()))


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def table_named(text: str) -> str | None:
    words = plain(text)
    if re.search(_TABLES["coils"], words):
        return "coils"
    return next((table for table, pattern in _TABLES.items() if re.search(pattern, words)), None)


def table_in_title(text: str) -> str | None:
    """A title must be plainer than a cell: "Inputs" may well stand over holding registers."""
    pattern = r"(?:holding|input) ?register|discrete input|\bcoils\b"
    tables = {table_named(found) for found in re.findall(pattern, plain(text))}
    return tables.pop() if len(tables) == 1 else None


def functions_in(cell: str) -> set[int]:
    found = re.findall(r"0x([0-9a-f]{1,2})\b|\b([0-9a-f]{2})h\b|([0-9]+)", cell.lower())
    return {int(number) if number else int(before or after, 16) for before, after, number in found}


def table_of_functions(functions: set[int], preferred: str | None) -> str | None:
    """Many devices serve the same values to functions 3 and 4."""
    known = _READ_FUNCTIONS | _WRITE_FUNCTIONS
    tables = [table for function, table in known.items() if function in functions]
    return preferred if preferred in tables else next(iter(tables), None)


def access_of_functions(functions: set[int]) -> str:
    if not functions & _WRITE_FUNCTIONS.keys():
        return "read"
    return "read/write" if functions & _READ_FUNCTIONS.keys() else "write"


def access_named(cell: str) -> str | None:
    return _find(_ACCESS, plain(cell).replace(" ", ""))


def truth_named(cell: str) -> bool | None:
    return _TRUTHS.get(plain(cell))


def order_named(cell: str) -> str | None:
    return _find(_ORDERS, plain(cell).replace(" ", ""))


def type_named(cell: str, size: int | None = None) -> str | None:
    """`size`, in registers, settles a word such as "unsigned". None if the word is not known."""
    words = plain(cell)
    if words in _BOOLEANS:
        return "bool"
    if re.match(r"(str|string|ascii|utf ?8|text|char)(\b|[0-9])", words):
        return "string"
    words = re.sub(r"\bieee( ?754)?\b|(?<=[0-9]) ?bits?\b|\bt$", "", words)
    letters, digits = re.sub("[^a-z]", "", words), re.findall("[0-9]+", words)
    for kind, names in _KINDS.items():
        if letters in names and len(digits) < 2 and (digits or len(letters) > 2):
            bits = int(digits[0]) if digits else names[letters] or 16 * (size or 0)
            if not bits:
                raise UnusableRow(
                    f"the type {quoted(cell)} has no size; write {kind}16 or {kind}32"
                )
            return f"{kind}{bits}" if f"{kind}{bits}" in WIDTHS else None
    return None


def _find(meanings: dict[str, str], word: str) -> str | None:
    return next((meaning for meaning, words in meanings.items() if word in words.split()), None)
