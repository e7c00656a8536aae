"""What a PC that has the key may ask. Each request is a JSON object, and gets one in reply.

    {"do": "describe"}   the board, and how the last update went
    {"do": "list"}       first [path, size, digest] for each file that an update may change
    {"do": "begin"}
    {"do": "drop", "path": ...}
    {"do": "put", "path": ..., "size": ..., "digest": ...}   then its bytes, with a reply to each
    {"do": "switch"}

A reply with "error" ends the connection.
"""

import json
import os
import sys

from ... import trial
from ...files import TRIAL_FLAG, exists
from . import switch
from .staging import FOLDERS, TOP_FILES, Refusal, Staging, digest_of, is_folder, pause

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from .channel import Channel

_MAIN = [b"import", b"modboard", b"modboard.run()"]
_TELLING = ("app", "config", "modbus", "modboard")  # names at the top that the PC must know of


class Session:
    def __init__(self, device: "Device", channel: "Channel", listener: "Any") -> None:
        self._has_switched = False
        self._device = device
        self._channel = channel
        self._listener = listener
        self._staging: Any = None

    async def serve(self) -> None:
        try:
            while not self._has_switched:
                request = json.loads(await self._channel.receive())
                await self._channel.send(await self._answer(request) or {})
        except Refusal as error:
            await self._channel.send({"error": str(error)})
        except MemoryError:
            await self._channel.send({"error": "it has too little RAM free; deploy over USB"})
        except OSError as error:  # of the flash; if of the connection, this raises it again
            cause = "the flash is full" if error.args[:1] == (28,) else repr(error)
            await self._channel.send({"error": cause})
        finally:
            if self._staging:
                self._staging.close()

    async def _answer(self, request: "dict[str, Any]") -> "Any":
        action = request["do"]
        if action == "describe":
            return self._describe()
        if action == "list":
            for path in TOP_FILES + FOLDERS:
                await self._list(path)
        elif action == "begin" and not self._staging:
            self._require_no_obstacle()
            self._listener.failure = ""
            self._staging = Staging(self._device)
            await self._staging.begin()
        elif action == "drop" and self._staging:
            await self._staging.drop(request["path"])
        elif action == "put" and self._staging:
            await self._put(request["path"], request["size"], request["digest"])
        elif action == "switch" and self._staging:
            await self._staging.seal()
            await pause(self._device)
            self._require_no_obstacle()
            switch.point_main(switch.FOLDER)
            self._has_switched = True
            trial.restart_soon(self._device)
        else:
            raise Refusal("the request is unknown, or out of turn")
        return None

    def _describe(self) -> "dict[str, Any]":
        about, saved = sys.implementation, switch.saved_files()
        block_size, free_blocks = _room()
        return {
            "board": self._device.board,
            "platform": sys.platform,
            "version": list(about.version[:3]),
            "abilities": getattr(about, "_mpy", 0),
            "image": getattr(about, "_build", "").split("-")[0],
            "machine": getattr(about, "_machine", ""),
            "block_size": block_size,
            "free_blocks": free_blocks,
            "saved_bytes": [os.stat(name)[6] for name in saved],
            "names": saved + [name for name in os.listdir() if name.split(".")[0] in _TELLING],
            "port": self._listener.address[1],
            "frozen": _frozen_code(),
            "busy": self._is_busy(),
            "obstacle": self._obstacle(),
            "failure": self._listener.failure,
        }

    def _is_busy(self) -> bool:
        return trial.restarting or trial.updating or exists(TRIAL_FLAG)

    def _obstacle(self) -> str:
        if self._listener.locked:
            return "its configuration is locked"
        if self._is_busy():
            return "an earlier change is still on trial"
        if exists("main.py"):
            with open("main.py", "rb") as file:
                if file.read(256).split() == _MAIN and not file.read(1):
                    return ""
        return "its main.py is not modboard's, so it could not take an update back"

    def _require_no_obstacle(self) -> None:
        if obstacle := self._obstacle():
            raise Refusal(obstacle)

    async def _list(self, path: str) -> None:
        if is_folder(path):
            for name in os.listdir(path):
                await self._list(f"{path}/{name}")
        elif exists(path):
            await self._channel.send([path, os.stat(path)[6], await digest_of(path)])

    async def _put(self, path: str, size: int, digest: str) -> None:
        staging = self._staging
        name = await staging.drop(path)
        block_size, free_blocks = _room()
        if size > block_size * free_blocks:  # or saved values would have none meanwhile
            raise Refusal(f"the flash has no room for {path}")
        await staging.create(name)
        while size > 0:
            await self._channel.send({})
            piece = await self._channel.receive()
            size -= len(piece)
            await staging.write(piece)
        await staging.finish(name, digest)


def _room() -> "tuple[int, int]":
    """The size of a block, and how many are free. A simulator on Windows cannot tell."""
    volume = os.statvfs(os.getcwd()) if hasattr(os, "statvfs") else (4096, 4096, 0, 1 << 20)
    return volume[1], volume[3]


def _frozen_code() -> "dict[str, str]":
    """The packages that are within the interpreter, each with the image's stamp if it has one."""
    try:
        stamp = __import__("modboard.frozen", None, None, ("STAMP",)).STAMP
    except ImportError:
        stamp = ""
    return {
        name: stamp
        for name in ("modbus", "modboard")
        if stamp or not exists(getattr(sys.modules[name], "__file__", "?"))
    }
