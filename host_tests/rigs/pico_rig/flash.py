"""The littlefs file system in an RPI_PICO's flash."""

from pathlib import Path

from littlefs import LittleFS, UserContext

_BLOCK, _BLOCKS = 4096, 352
FILE_SYSTEM = slice(0xA0000, 0xA0000 + _BLOCK * _BLOCKS)


def pack(folder: Path | None) -> bytes:
    """Make a file system that holds the folder's contents, or nothing."""
    context = UserContext(buffsize=_BLOCK * _BLOCKS)
    volume = LittleFS(context=context, block_size=_BLOCK, block_count=_BLOCKS, prog_size=256)
    if folder is not None:
        if not folder.is_dir():
            raise NotADirectoryError(folder)
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_dir():
                volume.mkdir(name)
            else:
                with volume.open(name, "wb") as file:
                    file.write(path.read_bytes())
    volume.unmount()
    return bytes(context.buffer)


def unpack(image: bytes) -> dict[str, bytes]:
    """Give every file's contents by its path, without the leading slash."""
    context = UserContext(buffsize=len(image))
    context.buffer[:] = image
    volume = LittleFS(
        context=context, block_size=_BLOCK, block_count=_BLOCKS, prog_size=256, mount=False
    )
    volume.mount()  # mounting in the constructor would format a damaged volume and hide it
    files = {}
    for folder, _, names in volume.walk("/"):
        for name in names:
            path = f"{folder}/{name}".lstrip("/")
            with volume.open(path, "rb") as file:
                files[path] = file.read()
    return files
