"""A few kilobytes on flash that no power cut can tear.

Two files take turns, and the newer sound one counts. Each is overwritten in place: FAT has no
atomic rename, and truncating a file there frees its clusters before its directory entry knows.

A file is "MODB", a format version, a sequence number, the payload's length, the payload, and the
CRC-32 of all that. The payload is records: key length, data length, key, data. All big-endian:
the version is 1 byte, each length 2, and the sequence number and the CRC 4. Keys are UTF-8.

A value's key is its table's initial, type, order and scale, then `=name` or `@address:pin`, as in
"h float32 CDAB 1 =setpoint". Its data is its registers or bits less one (2), then the values as on
the wire. A setting's key is the setting, a space and its line if any, as in "baud rs485". Its data
is the configured value that it replaces (2), then its own (2). records.py adds keys with a "~".
"""

import struct
from binascii import crc32

from .files import exists

_VERSION = 1
_HEADER = ">4sBIH"
_HEADER_SIZE = 11


def pack_records(records: "dict[bytes, bytes]") -> bytes:
    return b"".join(
        [struct.pack(">HH", len(key), len(data)) + key + data for key, data in records.items()]
    )


def unpack_records(payload: bytes) -> "dict[bytes, bytes]":
    records = {}
    at = 0
    while at < len(payload):
        key_size, data_size = struct.unpack_from(">HH", payload, at)
        data_at = at + 4 + key_size
        records[payload[at + 4 : data_at]] = payload[data_at : data_at + data_size]
        at = data_at + data_size
    return records


class Store:
    def __init__(self, name: str) -> None:
        self.name = name
        self._sequence = 0
        self._newer = False
        self._in_doubt = False  # a save that failed may have reached the flash all the same
        self.payload = b""
        for slot in (0, 1):
            sequence, payload = self._read(slot)
            if sequence > self._sequence:
                self._sequence, self.payload = sequence, payload

    def save(self, payload: bytes) -> None:
        """Raises OSError if the flash is full or failing. The old state then stands."""
        if payload == self.payload and not self._in_doubt:
            return
        if self._newer:
            raise OSError(f"{self.name} was saved by a newer modboard, and is left alone")
        sequence = self._sequence + 1
        data = struct.pack(_HEADER, b"MODB", _VERSION, sequence, len(payload)) + payload
        path = self._path(sequence & 1)
        self._in_doubt = True
        with open(path, "r+b" if exists(path) else "wb") as file:
            file.write(data + struct.pack(">I", crc32(data)))
        if self._read(sequence & 1) != (sequence, payload):
            raise OSError(f"{self.name} did not read back as written")
        self._sequence, self.payload, self._in_doubt = sequence, payload, False

    def _path(self, slot: int) -> str:
        return f"{self.name}.{slot}"

    def _read(self, slot: int) -> "tuple[int, bytes]":
        """The sequence number and payload, or 0 if the file is missing or torn."""
        try:
            with open(self._path(slot), "rb") as file:
                header = file.read(_HEADER_SIZE)
                if len(header) == _HEADER_SIZE and header[:4] == b"MODB":
                    _, version, sequence, size = struct.unpack(_HEADER, header)
                    payload = b""
                    # In pieces: a torn length must not ask for more than the heap holds.
                    while piece := file.read(min(size - len(payload), 1024)):
                        payload += piece
                    if file.read(4) == struct.pack(">I", crc32(payload, crc32(header))):
                        if version == _VERSION:
                            return sequence, payload
                        self._newer = True
        except OSError:
            pass
        return 0, b""
