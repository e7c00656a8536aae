"""Makes the servers. Keys pass to the library by their names."""

import modbus

from ... import log

if False:  # for the type checker
    from typing import Any

    from ...device import Device
    from ...startup.setup import Setup


def start(device: "Device", setup: "Setup") -> None:
    """Those on a network wait for it to start them."""
    for description in setup.config["servers"]:
        options: dict[str, Any] = dict(description)
        options["gateway"] = device.gateway if options.pop("routes", True) else None
        transport = options.pop("transport")
        models = dict.fromkeys(options.pop("units", (device.unit,)), device.model)
        rules = {key: options.pop(key) for key in ("allow", "deny", "writers") if key in options}
        if rules:
            options["access"] = modbus.AccessList(**rules)
        if "line" in options:
            line = device.lines[options.pop("line")]
            server = modbus.SerialServer(line, models, ascii=transport == "ascii", **options)
            server.start()
        elif transport == "udp":
            server = modbus.UdpServer(models, **options)
        else:
            server = modbus.TcpServer(models, rtu=transport != "tcp", **options)
        server.on_error = log.exception
        device.servers.append(server)
