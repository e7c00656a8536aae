"""What a key may hold. A shape reads the forms that people type as the clean one.

The checker works in steps, so that a running board can serve Modbus between them. That is why the
shapes that hold other values are generators.
"""

from .parser import json_number
from .problems import Problems, folded, numbering_hint, quoted, suggesting, suggestion

if False:  # for the type checker
    from collections.abc import Generator, Sequence
    from typing import Any

    Steps = Generator[None, None, Any]

NOTES = ("comment", "$schema")  # keys that any object may have, and that mean nothing
_TRUTHS = {"true": True, "on": True, "yes": True, "false": False, "off": False, "no": False}
_INITIALS = {"n": "none", "e": "even", "o": "odd"}


class Shape:
    holds_others = False
    secret = False  # its value is never quoted

    def read(self, value: "Any") -> "Any":
        """The clean value. Raises ValueError with the rule that is broken, and perhaps a hint."""
        return value

    def clean(self, value: "Any", path: str, problems: Problems) -> "Any":
        """The clean value; or None, with a problem added."""
        try:
            return self.read(value)
        except ValueError as error:
            hint = "".join(error.args[1:])
            if "address" in path and isinstance(self, Integer):
                hint = hint or numbering_hint(_number_or_none(value))
            found = "" if self.secret else f", not {quoted(value)}{hint}"
            problems.add(path, error.args[0] + found)
            return None

    def conform(self, value: "Any", path: str, problems: Problems) -> "Steps":
        """`clean`, and what the value holds too. That is done in place, to spare RAM."""
        yield
        return self.clean(value, path, problems)


class Number(Shape):
    def read(self, value: "Any") -> "int | float":
        return number(value)


class Integer(Shape):
    def __init__(self, lowest: int, highest: int) -> None:
        self.lowest = lowest
        self.highest = highest

    def read(self, value: "Any") -> int:
        result = value if type(value) is int else number(value)
        if isinstance(value, str) and folded(value)[-4:-3] == ".":
            raise ValueError("must be a whole number", "; a point could mean decimals or thousands")
        if result != int(result) or not self.lowest <= result <= self.highest:
            raise ValueError(f"must be a whole number from {self.lowest} to {self.highest}")
        return int(result)


class Boolean(Shape):
    def read(self, value: "Any") -> bool:
        return boolean(value)


class Text(Shape):
    def __init__(self, most_bytes: int, secret: bool = False) -> None:
        self.most_bytes = most_bytes
        self.secret = secret

    def read(self, value: "Any") -> str:
        if not isinstance(value, str):
            raise ValueError("must be text in quotes")
        if len(value.encode()) > self.most_bytes:
            raise ValueError(f"may be at most {self.most_bytes} bytes long")
        if value and min(value) < " ":
            raise ValueError("may hold no line breaks or control characters")
        return value


class Choice(Shape):
    def __init__(self, *words: str) -> None:
        self.words = words

    def read(self, value: "Any") -> str:
        word = folded(value).replace("-", "_").replace(" ", "_") if isinstance(value, str) else ""
        if "even" in self.words:
            word = _INITIALS.get(word, word)
        for choice in self.words:
            if word == choice.lower().replace("-", "_"):
                return choice
        raise ValueError("must be one of " + ", ".join(self.words), suggestion(word, self.words))


class Pin(Shape):
    def read(self, value: "Any") -> "int | str":
        numeric = _number_or_none(value)
        if numeric is not None:
            return Integer(0, 255).read(numeric)
        if not isinstance(value, str) or not 0 < len(folded(value)) <= 32:
            raise ValueError("must be a pin's number or name")
        return value.replace("\xa0", " ").encode().strip().decode()


class Value(Shape):
    """Whatever the entry's type takes, which is checked later."""

    def read(self, value: "Any") -> "Any":
        if value is None or isinstance(value, dict):
            raise ValueError("must be a number, text, true, false or a list")
        return value


class List(Shape):
    """A bad item stays in its list, as None."""

    holds_others = True

    def __init__(self, item: Shape, most: int) -> None:
        self.item = item
        self.most = most

    def read(self, value: "Any") -> "list[Any]":
        if not isinstance(value, list):
            raise ValueError("must be a list")
        if len(value) > self.most:
            raise ValueError(f"may hold at most {self.most} items", f" of {len(value)}")
        return value

    def conform(self, value: "Any", path: str, problems: Problems) -> "Steps":
        items = self.clean(value, path, problems)
        for index, item in enumerate(items or ()):
            items[index] = yield from self.item.conform(item, f"{path}[{index}]", problems)
        return items


class Either(Shape):
    holds_others = True

    def __init__(self, description: str, *options: Shape) -> None:
        self.description = description
        self.options = options

    def read(self, value: "Any") -> "Any":
        for option in self.options:
            try:
                return option.read(value)
            except ValueError:
                pass
        raise ValueError(f"must be {self.description}")

    def conform(self, value: "Any", path: str, problems: Problems) -> "Steps":
        for option in self.options:
            if isinstance(value, list) and isinstance(option, List):
                return (yield from option.conform(value, path, problems))
        return self.clean(value, path, problems)


class Object(Shape):
    """A bad key is left out. Without one of its `required` keys, the whole object is bad."""

    holds_others = True
    more_keys: "Sequence[str]" = ()  # only to suggest
    doubt = ""  # of a key that is unknown, and like no other

    def __init__(self, keys: "dict[str, Any]", *required: str) -> None:
        self.keys = keys
        self.required = required
        # What stands in its place may be the secret itself, as in "web": "hunter2".
        self.secret = any(shape.secret for shape in keys.values())

    def read(self, value: "Any") -> "dict[str, Any]":
        if not isinstance(value, dict):
            raise ValueError("must be an object")
        return value

    def conform(self, value: "Any", path: str, problems: Problems) -> "Steps":
        if self.clean(value, path, problems) is None:
            return None
        prefix = path + "." if path else ""
        for key in self.required:
            if key not in value:
                problems.add(prefix + key, "is missing")
        for key in list(value):
            yield
            shape = self._shape_of(key) if key not in NOTES else None
            if not shape and key not in NOTES:
                problems.add(prefix + key[:40], (yield from self._fault_of(key)))
            if shape and shape.holds_others:
                clean = yield from shape.conform(value[key], prefix + key, problems)
            else:
                clean = shape and shape.clean(value[key], prefix + key, problems)
            if clean is None:
                del value[key]
            else:
                value[key] = clean
        return value if all(key in value for key in self.required) else None

    def _shape_of(self, key: str) -> "Shape | None":
        return self.keys.get(key)

    def _fault_of(self, key: str) -> "Steps":
        others = [other for other in self.more_keys if other != key and other not in self.keys]
        hint = yield from suggesting(key, list(self.keys) + others)
        return "unknown key" + (hint or self.doubt)


class Named(Object):
    """An object whose keys the user picks."""

    def __init__(self, item: Shape, most: int) -> None:
        super().__init__({})
        self.item = item
        self.most = most

    def read(self, value: "Any") -> "dict[str, Any]":
        if len(super().read(value)) > self.most:
            raise ValueError(f"may hold at most {self.most} entries", f" of {len(value)}")
        return value

    def _shape_of(self, key: str) -> "Shape | None":
        return self.item if 0 < len(key.encode()) <= 64 else None

    def _fault_of(self, key: str) -> "Steps":
        yield
        return "a name is 1 to 64 bytes"


def _number_or_none(value: "Any") -> "int | float | None":
    try:
        return number(value)
    except ValueError:
        return None


def number(value: "Any") -> "int | float":
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return value
    if isinstance(value, str):
        text = folded(value)
        if text[:2] == "0x" and 2 < len(text) <= 18 and not text[2:].strip("0123456789abcdef"):
            return int(text[2:], 16)
        result = json_number((text[1:] if text[:1] == "+" else text).encode())
        if result is not None:
            return result
        if "," in text:
            raise ValueError("must be a number", "; a comma could mean decimals or thousands")
        if text.encode().isdigit():
            raise ValueError(
                "must be a number", "; a leading zero could mean 00001-style numbering"
            )
    raise ValueError("must be a number")


def boolean(value: "Any") -> bool:
    if isinstance(value, str):
        word = folded(value)
        value = _TRUTHS[word] if word in _TRUTHS else _number_or_none(word)
    if value not in (0, 1):
        raise ValueError("must be true or false")
    return bool(value)
