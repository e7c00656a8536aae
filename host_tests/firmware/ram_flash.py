"""A real littlefs or FAT file system in RAM, which notes every write. For MicroPython."""

import os

import vfs

BLOCK = 512


class Flash:
    def __init__(self, blocks):
        self.data = bytearray(BLOCK * blocks)
        self.writes = []  # each is (position, bytes)

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK + offset
        buffer[:] = self.data[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        for start in range(0, len(buffer), BLOCK):
            piece, at = bytes(buffer[start : start + BLOCK]), block * BLOCK + offset + start
            self.data[at : at + len(piece)] = piece
            self.writes.append((at, piece))

    def ioctl(self, operation, block):
        if operation == 6:
            self.writeblocks(block, b"\xff" * BLOCK)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(operation, 0)


def mount(kind, flash):
    """As the working directory, with nothing cached from an earlier mount."""
    try:
        vfs.umount("/board")
    except OSError:
        pass
    vfs.mount(getattr(vfs, kind)(flash), "/board")
    os.chdir("/board")


def formatted(kind, blocks=96):
    flash = Flash(blocks)
    getattr(vfs, kind).mkfs(flash)
    mount(kind, flash)
    return flash


def write(name, text):
    with open(name, "wb") as file:
        file.write(text.encode() if isinstance(text, str) else text)


def read(name):
    try:
        with open(name, "rb") as file:
            return file.read()
    except OSError:
        return None


def fill_up():
    try:
        with open("ballast", "wb") as file:
            while file.write(bytes(64)) == 64:
                file.flush()
    except OSError:
        pass


def cuts(kind, flash, action):
    """Do it, and then mount the flash as it stood after each of its writes."""
    image = Flash(0)
    image.data[:] = flash.data
    flash.writes.clear()
    action()
    for at, piece in flash.writes:
        # littlefs also survives a write that is cut halfway. FAT needs whole sectors.
        for size in (len(piece) // 2, len(piece)) if kind == "VfsLfs2" else (len(piece),):
            image.data[at : at + size] = piece[:size]
            after_cut = Flash(0)
            after_cut.data[:] = image.data
            mount(kind, after_cut)
            yield
    mount(kind, flash)
