"""Makes the servers, and whatever other roles there are. Keys pass to the library by name."""

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan


def add_roles(device: "Device", plan: "Plan", settings: "Any") -> None:
    config = plan.config
    gateway = None
    if config.get("clients"):
        from .master import add_master

        gateway = add_master(device, plan)
    for description in config["servers"]:
        options: dict[str, Any] = dict(description)
        options["gateway"] = gateway if options.pop("routes", True) else None
        transport = options.pop("transport")
        models = dict.fromkeys(options.pop("units", (device.unit,)), device.model)
        if "line" in options:
            from modbus.server.serial import SerialServer

            line = device.lines[options.pop("line")]
            server = SerialServer(line, models, ascii=transport == "ascii", **options)
            server.start()
        else:
            from .ip import make_ip_server

            server = make_ip_server(transport, models, options)
        server.on_error = device.report
        device.servers.append(server)
        if settings and "units" not in description:
            settings.followers.append(server)
    if "network" in config:
        from .ip import add_network

        add_network(device, plan)
