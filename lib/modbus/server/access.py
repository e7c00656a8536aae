"""Who may connect, and who may write."""

if False:  # for the type checker
    from collections.abc import Sequence


def parse_network(text: str) -> "tuple[int, int]":
    """An IPv4 address or CIDR block as (its leading bits, how many trail)."""
    address, slash, prefix = str(text).partition("/")
    parts = address.split(".") + [prefix if slash else "32"]
    # A leading zero means octal to some programs, so it is not guessed at.
    if len(parts) == 5 and all(
        0 < len(part) <= 3 and not part.strip("0123456789") and str(int(part)) == part
        for part in parts
    ):
        numbers = [int(part) for part in parts]
        if max(numbers) <= 255 and numbers[4] <= 32:
            trailing = 32 - numbers[4]
            return int.from_bytes(bytes(numbers[:4]), "big") >> trailing, trailing
    raise ValueError(f"{text} is not an IPv4 address like 192.0.2.7 or a block like 192.0.2.0/24")


def _parse_all(texts: "Sequence[str]") -> "list[tuple[int, int]]":
    return [parse_network(text) for text in ([texts] if isinstance(texts, str) else texts)]


def _listed(host: str, networks: "list[tuple[int, int]]") -> bool:
    address = parse_network(host)[0]
    return any(address >> trailing == leading for leading, trailing in networks)


class AccessList:
    """`deny` wins over `allow`. `writers` is a list of addresses, or "first" for the first client.

    None means anyone, and an empty list no one. To change the rules, give the server a new list:

    server.access = AccessList(allow=["192.0.2.0/24"], writers=["192.0.2.10"])
    """

    def __init__(
        self,
        allow: "Sequence[str] | None" = None,
        deny: "Sequence[str]" = (),
        writers: "Sequence[str] | str | None" = None,
    ) -> None:
        self._allow = None if allow is None else _parse_all(allow)
        self._deny = _parse_all(deny)
        self.first_writes = writers == "first"
        self._writers = None if writers is None or self.first_writes else _parse_all(writers)

    def admits(self, host: str) -> bool:
        return not _listed(host, self._deny) and (self._allow is None or _listed(host, self._allow))

    def lets_write(self, host: str, first: bool) -> bool:
        if self.first_writes:
            return first
        return self._writers is None or _listed(host, self._writers)
