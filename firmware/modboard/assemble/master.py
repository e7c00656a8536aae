"""Makes the clients, poll tables and routes. Keys pass to the library by their names."""

import modbus

from .. import log

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan


def add_master(device: "Device", plan: "Plan") -> "Any":
    """Give the gateway, if there are routes."""
    _add_clients(device, plan)
    for name, table in plan.polls:
        table.client = device.clients[name]
        table.on_error, table.warn = device.report, log.warning
        device.polls.append(table)
    if not plan.config.get("routes"):
        return None
    gateway = modbus.Gateway()
    for route in plan.config["routes"]:
        gateway.add_route(**dict(route, client=device.clients[route["client"]]))
    return gateway


def _add_clients(device: "Device", plan: "Plan") -> None:
    pools = {}
    for kind, size in plan.sockets.items():
        from modbus.client.pool import SocketPool

        pools[kind] = SocketPool(size)
    for name, description in plan.config.get("clients", {}).items():
        options = dict(description)
        transport = options.pop("transport")
        client: Any
        if "line" in options:
            line = device.lines[options.pop("line")]
            client = modbus.SerialClient(line, ascii=transport == "ascii", **options)
        elif transport == "udp":
            client = modbus.UdpClient(**options)
            client.pool = pools.get("udp")
        else:
            client = modbus.TcpClient(rtu=transport != "tcp", **options)
            client.pool = pools.get("tcp")
        device.clients[name] = client
