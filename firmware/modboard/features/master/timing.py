"""What the poll tables will ask, and whether their lines have the time for it."""

from modbus.client.building import LIMITS
from modbus.client.requests import READ_FUNCTIONS

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...config import Review

_MOST_LISTED = 64
_REMEDY = "lengthen cycle_ms, raise the baud rate, or merge requests with max_gap"


class _Wire:
    """The least time that a client's requests take. A device's own delay comes on top."""

    def __init__(self, review: "Review", client: "dict[str, Any]") -> None:
        self._ascii = client["transport"] == "ascii"
        self._delay_ms = client.get("request_delay_ms", 0)
        self._character_ms = self._gap_ms = 0.0
        if "line" in client:
            line = review.config["serial"][client["line"]]
            baud, parity = line.get("baud", 19200), line.get("parity", "even") != "none"
            bits = 1 + line.get("data_bits", 8) + parity + line.get("stop_bits", 1)
            self._character_ms = bits * 1000 / baud
            usual_us = 1750 if baud > 19200 else max(bits, 11) * 3_500_000 / baud
            self._gap_ms = line.get("gap_us", usual_us) / 1000

    def time_ms(self, requests: int, pdu_bytes: int) -> float:
        """`pdu_bytes` is the sum over the requests and their replies."""
        characters = pdu_bytes * 2 + requests * 14 if self._ascii else pdu_bytes + requests * 6
        pauses_ms = self._gap_ms + max(self._gap_ms, self._delay_ms)
        return characters * self._character_ms + requests * pauses_ms


def _traffic(poll: "dict[str, Any]", copy: "dict[str, Any]") -> "tuple[int, int]":
    """How many requests a command or a planned read takes, and the bytes of all their PDUs."""
    table, count = copy.get("table") or copy.get("read") or copy["write"], copy.get("count", 1)
    bits = "registers" not in table
    function = copy.get("function", READ_FUNCTIONS[table])
    if "write" in copy and "function" not in copy:
        function = (5 if bits else 6) + (10 if count > 1 else 0)
    data = (count + 7) // 8 if bits else count * 2
    if "with_write" in copy:
        return 1, 12 + data + copy["with_write"].get("count", 1) * 2
    step = min(LIMITS[function], poll.get("max_bits" if bits else "max_registers", 2000))
    requests = (count + step - 1) // step
    if function in (5, 6):
        return requests, requests * 10
    return requests, requests * (7 if function <= 4 else 11) + data


def check_timing(review: "Review") -> "Iterator[None]":
    clients = review.config.get("clients", {})
    shares: dict[str, float] = {}
    late = set()
    for number, poll in enumerate(review.config.get("polls", ())):
        name, cycle_ms = poll["client"], poll.get("cycle_ms", 1000)
        wire = _Wire(review, clients[name])
        busy_ms = share = 0.0
        rest_ms = poll.get("scan_delay_ms", 0)
        for copy in poll.get("requests", []) + poll.get("commands", []):
            if poll.get("enabled", True) and copy.get("enabled", True):
                requests, pdu_bytes = _traffic(poll, copy)
                if copy.get("period_ms"):
                    share += wire.time_ms(requests, pdu_bytes) / copy["period_ms"]
                elif copy.get("trigger", "cyclic") == "cyclic":
                    busy_ms += wire.time_ms(requests, pdu_bytes)
                    rest_ms += requests * poll.get("command_delay_ms", 0)
            yield
        share += busy_ms / cycle_ms if cycle_ms else 0
        shares[name] = shares.get(name, 0) + share
        if "requests" in poll:
            review.notes.append(_plan_in_words(number, poll, busy_ms, share))
        if busy_ms and busy_ms + rest_ms > cycle_ms > 0:
            late.add(name)
            review.warn(
                f"polls[{number}].cycle_ms is {cycle_ms}, but a scan takes at least"
                f" {round(busy_ms + rest_ms)} ms: {_REMEDY}"
            )
    for name in sorted(shares):
        use = f"the polls take at least {_percent(shares[name])} of the time of clients.{name}"
        if shares[name] > 1 and name not in late:
            review.warn(f"{use}, so their cycles cannot be met: {_REMEDY}")
        elif shares[name]:
            review.notes.append(use)


def _percent(share: float) -> str:
    return f"{max(1, round(share * 100))}%"


def _plan_in_words(number: int, poll: "dict[str, Any]", busy_ms: float, share: float) -> str:
    requests, spans, table = poll["requests"], [], None
    for request in requests[:_MOST_LISTED]:
        first, last = request["address"], request["address"] + request["count"] - 1
        heading = "" if table == request["table"] else request["table"] + " "
        spans.append(f"{heading}{first}" + (f" to {last}" if last > first else ""))
        table = request["table"]
    if len(requests) > _MOST_LISTED:
        spans.append("and more")
    count = "1 request" if len(requests) == 1 else f"{len(requests)} requests"
    words = f"polls[{number}] ({poll['name']}) reads its sources in {count}: {', '.join(spans)}"
    if busy_ms:
        words += f"; a scan takes at least {max(1, round(busy_ms))} ms"
    return words + (f", {_percent(share)} of the line's time" if busy_ms and share else "")
