"""How the servers, clients and poll tables are doing."""

from modbus.core.platform import const

from .frames import Recorder

if False:  # for the type checker
    from collections.abc import Iterator
    from typing import Any

    from ...device import Device

_PAGE_SIZE = const(16)
_COUNTERS = "requests completed exceptions unanswered checksum_errors overruns noise_bytes"


class Health:
    def __init__(self, device: "Device", server_names: "list[str]") -> None:
        self._device = device
        self._server_names = server_names
        self.recorder = Recorder(self._parts)

    def _parts(self) -> "list[tuple[str, Any]]":
        """Every server and client, with its name."""
        device = self._device
        return list(zip(self._server_names, device.servers)) + list(device.clients.items())

    def report(self, offset: int) -> "dict[str, Any]":
        device = self._device
        return {
            "servers": (_server(*each) for each in zip(self._server_names, device.servers)),
            "clients": (_client(*each) for each in list(device.clients.items())),
            "total": sum([len(table.commands) for table in device.polls]),
            "page_size": _PAGE_SIZE,
            "commands": self._commands(offset),
        }

    def _commands(self, offset: int) -> "Iterator[dict[str, Any]]":
        """One page of all the tables' commands. A table's first on the page describes it."""
        first = 0
        for table in self._device.polls[:]:
            start = max(offset - first, 0)
            chosen = table.commands[start : max(offset + _PAGE_SIZE - first, 0)]
            first += len(table.commands)
            for command in chosen:
                row = {
                    "name": command.name,
                    "function": command.function,
                    "address": command.address,
                    "count": command.count,
                    "enabled": command.enabled,
                    "good": command.good,
                    "last_error": command.last_error,
                }
                if command is chosen[0]:
                    row["device"] = self._polled_device(table)
                yield row

    def _polled_device(self, table: "Any") -> "dict[str, Any]":
        names = [name for name, client in self._device.clients.items() if client is table.client]
        state = "lost" if table.faulty else "active" if table.active else "waiting"
        return {
            "name": table.name,
            "client": names[0] if names else None,
            "unit": table.unit,
            "last_error": str(table.last_error)[:120] if table.last_error else None,
            "state": state if table.running and table.enabled else "stopped",
        }


def _counters(part: "Any") -> "dict[str, int]":
    return {key: getattr(part.counters, key) for key in _COUNTERS.split()}


def _server(name: str, server: "Any") -> "dict[str, Any]":
    last = server.last_request()
    return {
        "name": name,
        "running": server.running,
        "counters": _counters(server),
        "clients": [f"{host}:{port}" for host, port in getattr(server, "clients", ())],
        "last_request": last and dict(zip(("unit", "function", "address", "age_ms"), last)),
    }


def _client(name: str, client: "Any") -> "dict[str, Any]":
    return {"name": name, "counters": _counters(client), "queue_depth": client.queue_depth}
