"""How many blocks of a board's file system a set of files takes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

# An STM32's FAT file system: its own tables, and the files that MicroPython puts there.
_FAT_BLOCKS_TAKEN = 34 + 9
_FAT_ENTRY_BYTES = 32
_FAT_LETTERS_IN_AN_ENTRY = 13
# littlefs keeps a file this small within its folder. That follows from the port's cache size.
_INLINE_BYTES = {"rp2": 512, "esp32": 128}
_LITTLEFS_ENTRY_BYTES = 32  # its tags, its time, and where its data is
_LITTLEFS_POINTER_BYTES = 8  # in each block of a long file, on average
_LITTLEFS_SPARE_BLOCKS = 4  # it writes a new copy before it frees the old, and folders can split


@dataclass(frozen=True)
class Volume:
    """`blocks` are those that are ours to fill."""

    port: str
    block_size: int
    blocks: int

    @classmethod
    def of(cls, board: dict[str, Any], size: int | None = None) -> "Volume":
        """The empty file system of the board's stock image, or one of `size` bytes."""
        size = board["flash_kb"] * 1024 if size is None else size
        if board["port"] == "stm32":
            return cls("stm32", 512, size // 512 - _FAT_BLOCKS_TAKEN)
        return cls(board["port"], 4096, size // 4096 - _LITTLEFS_SPARE_BLOCKS)

    @property
    def spare_blocks(self) -> int:
        """What `of` keeps back, of the blocks that the board says are free."""
        return 0 if self.port == "stm32" else _LITTLEFS_SPARE_BLOCKS

    def blocks_for(self, sizes: Mapping[str, int]) -> int:
        """Files by their paths, with their folders."""
        listed: Counter[PurePosixPath] = Counter()  # the bytes in each folder's own blocks
        paths = {PurePosixPath(name): size for name, size in sizes.items()}
        folders = {parent: 0 for path in paths for parent in path.parents[:-1]}
        for path, size in (paths | folders).items():
            listed[path.parent] += self._entry_bytes(path.name, size)
        return sum(map(self._file_blocks, paths.values())) + sum(
            self._folder_blocks(folder, size) for folder, size in listed.items()
        )

    def _is_inline(self, size: int) -> bool:
        return size <= _INLINE_BYTES.get(self.port, 0)

    def _file_blocks(self, size: int) -> int:
        if self.port == "stm32" or size <= self.block_size:
            return 0 if self._is_inline(size) else -(-size // self.block_size)
        return -(-size // (self.block_size - _LITTLEFS_POINTER_BYTES))

    def _entry_bytes(self, name: str, size: int) -> int:
        if self.port == "stm32":
            return _FAT_ENTRY_BYTES * (1 + -(-len(name) // _FAT_LETTERS_IN_AN_ENTRY))
        return _LITTLEFS_ENTRY_BYTES + len(name) + size * self._is_inline(size)

    def _folder_blocks(self, folder: PurePosixPath, size: int) -> int:
        if self.port == "stm32":  # the top folder is among the tables; others hold . and .. too
            return -(-(size + 2 * _FAT_ENTRY_BYTES) // self.block_size) if folder.name else 0
        # A pair of blocks, which splits in two once it is over half full.
        half = self.block_size // 2
        return 2 if size <= half else 2 * -(-size // (half * 2 // 3))
