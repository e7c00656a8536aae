"""A write that meets a limit or a mirror, or has several parts."""

from ..core.errors import ILLEGAL_ADDRESS, ModbusException
from ..core.platform import ticks_ms
from .hooks import APPLY, FORWARD, LIMIT, MASTER, STATUS, STEER

if False:  # for the type checker
    from ..core.types import Data
    from .table import Table


class _Part:
    def __init__(self, table: "Table", address: int, count: int, data: "Data") -> None:
        self.table = table
        self.address = address
        self.count = count
        self.data = data


class Write:
    """Ranges that are written together: all of them, or none.

    Limits judge the tables as they would stand afterwards, with every mirror followed to its
    source. So no request gets round one by writing a value in halves, or through two addresses.
    """

    def __init__(self, writer: int) -> None:
        self._writer = writer
        self._wanted: list[_Part] = []
        self._replaced: list[_Part] = []

    def add(self, table: "Table", address: int, count: int, data: "Data", offset: int = 0) -> None:
        if not table.covers(address, count):
            raise ModbusException(ILLEGAL_ADDRESS)
        data = data[offset : offset + table.byte_count(count)]
        self._wanted.append(_Part(table, address, count, data))

    def rehearse(self) -> None:
        """Raise what `commit` would, and change nothing."""
        self._judge()
        self._undo()

    def commit(self) -> None:
        self._judge()
        if self._writer == MASTER:
            activity = self._wanted[0].table.activity
            activity.heard_ms = activity.written_ms = ticks_ms()
        failure = None
        for kind in (STEER, APPLY):
            for part in self._replaced:
                try:
                    part.table.run(kind, part.address, part.count, self._writer)
                except Exception as error:
                    failure = failure or error
        if failure:
            raise failure

    def _judge(self) -> None:
        try:
            for part in self._wanted:
                self._put(part.table, part.address, part.count, part.data)
            for part in self._replaced if self._writer < STATUS else ():
                part.table.run(LIMIT, part.address, part.count, self._writer)
        except BaseException:
            self._undo()
            raise

    def _put(self, table: "Table", address: int, count: int, data: "Data") -> None:
        self._replaced.append(_Part(table, address, count, table.read_bytes(address, count)))
        table.put(address, count, data)
        for mirror in table.run(FORWARD, address, count) or ():
            self._put(mirror.source, *mirror.translate(address, count, data))

    def _undo(self) -> None:
        while self._replaced:
            part = self._replaced.pop()
            part.table.put(part.address, part.count, part.data)
