"""Makes the network's supervisor, and what listens on the network."""

import modbus

from ..features.network.link import Network

if False:  # for the type checker
    from typing import Any

    from ..device import Device
    from ..plan import Plan


def add_network(device: "Device", plan: "Plan") -> None:
    """After the servers, since the web page shows them."""
    settings = plan.config["network"]
    device.network = Network(device, settings, plan.board["networks"].get(settings.get("type")))
    device.network.listeners += [server for server in device.servers if not server.running]
    if "web" in plan.config:
        from ..features.web.listener import WebServer

        device.network.listeners.append(WebServer(device, plan))


def make_ip_server(transport: str, models: "Any", options: "dict[str, Any]") -> "Any":
    rules = {key: options.pop(key) for key in ("allow", "deny", "writers") if key in options}
    if rules:
        options["access"] = modbus.AccessList(**rules)
    if transport == "udp":
        return modbus.UdpServer(models, **options)
    return modbus.TcpServer(models, rtu=transport != "tcp", **options)
