"""What every master knows of requests: which read, and which ranges can be asked for."""

from ..core.errors import require_range

READ_FUNCTIONS = {"coils": 1, "discrete_inputs": 2, "holding_registers": 3, "input_registers": 4}
CANNOT_READ = "unit 0 is a broadcast, which nobody answers: it cannot read"
NOT_BROADCAST = (1, 2, 3, 4, 7, 11, 12, 17, 20, 23, 24, 43)
READS = (1, 2, 3, 4, 7, 11, 12, 17, 20, 24, 43)  # any other function may change something
MOST_SENDS = 3  # of a write that got a wrong reply: each may be carried out, and EEPROMs wear


def require_span(address: int, count: int, limit: int) -> None:
    whole = type(address) is int and type(count) is int
    if not (whole and 0 < count <= limit and 0 <= address <= 0x10000 - count):  # spares two calls
        require_range("address", address, 0, 0xFFFF)
        require_range("count", count, 1, min(limit, 0x10000 - address))
