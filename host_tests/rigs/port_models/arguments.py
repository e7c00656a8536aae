"""Argument checks that the ports' C code makes."""


def integer(value: object) -> int:
    if not isinstance(value, (int, bool)):
        raise TypeError(f"can't convert {type(value).__name__} to int")
    return value


def integers(*values: object) -> None:
    for value in values:
        integer(value)


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)


def only(given: dict[str, object], allowed: str) -> None:
    for name in given:
        if name not in allowed.split():
            raise TypeError("extra keyword arguments given")
