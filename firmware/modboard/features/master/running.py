"""Makes the clients, poll tables and routes. Keys pass to the library by their names."""

import gc

import modbus
from modbus.core.platform import MICROPYTHON
from modbus.master.scheduler import Scheduler

from ... import log
from .part import Master

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> Master:
    config = setup.config
    pools = {}
    for kind, size in config.get("network", {}).get("client_sockets", {}).items():
        from modbus.client.pool import SocketPool  # only where clients outnumber the sockets

        pools[kind] = SocketPool(size)
    for name, description in config.get("clients", {}).items():
        device.clients[name] = _make_client(device, dict(description), pools)
    for poll in config.get("polls", ()):
        device.polls.append(_make_table(device, poll))
    if config.get("routes"):
        device.gateway = modbus.Gateway()
        for route in config["routes"]:
            device.gateway.add_route(**dict(route, client=device.clients[route["client"]]))
    return Master(device)


def _make_client(device: "Device", options: "dict[str, Any]", pools: "dict[str, Any]") -> "Any":
    transport = options.pop("transport")
    has_app = device.part("app")
    if "line" in options:
        kind = modbus.SerialClient if has_app else _bare("Serial")
        return kind(device.lines[options.pop("line")], ascii=transport == "ascii", **options)
    if transport == "udp":
        client = (modbus.UdpClient if has_app else _bare("Udp"))(**options)
    else:
        client = (modbus.TcpClient if has_app else _bare("Tcp"))(rtu=transport != "tcp", **options)
    client.pool = pools.get("udp" if transport == "udp" else "tcp")
    return client


def _bare(kind: str) -> "Any":
    """A client's transport. Only a program needs its calls, which take 4 kB."""
    name = kind + "Transport"
    return getattr(__import__("modbus.client." + kind.lower(), None, None, (name,)), name)


def _make_table(device: "Device", poll: "dict[str, Any]") -> "Any":
    """Each command replaces its description, so that the two are never all in RAM at once."""
    options = dict(poll)
    client, descriptions = device.clients[options.pop("client")], options.pop("commands", ())
    for key in ("max_gap", "requests"):  # which are for its sources
        options.pop(key, None)
    kind = modbus.PollTable if descriptions or device.part("app") else Scheduler
    table: Any = kind(client, device.model, **options)
    table.on_error, table.warn = log.exception, log.warning
    if MICROPYTHON:  # it moves nothing, so what is made among much garbage stays spread out
        gc.collect()
    while descriptions:
        table.add(**descriptions.pop(0))
    return table
