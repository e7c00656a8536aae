"""A network for the emulated Pico, so that a stock image's own lwIP and drivers run."""

from types import SimpleNamespace
from typing import Any

from rp2040py.external.cyw43.bus import GSPIBus

from port_models.peers import Host, Stream

from .ethernet import Ethernet
from .w5500 import W5500

__all__ = ("SSID", "W5500", "Host", "Stream", "join_radio", "plug_in")

SSID = "RP2040PY-GUEST"  # the one network that rp2040py's radio finds


def plug_in(mcu: Any) -> tuple[W5500, Host]:
    """Give a W5500_EVB_PICO image its Ethernet chip, with a host at the cable's other end."""
    chip = W5500(mcu)
    ethernet = Ethernet(mcu.clock, chip.deliver)
    chip.on_frame = ethernet.take
    return chip, ethernet.host


def join_radio(mcu: Any) -> Host:
    """Give an RPI_PICO_W image its radio, with a host behind the access point."""
    bus: Any = GSPIBus()  # not rp2040py's whole chip, whose bridge reaches real addresses
    bus.attach_gpio(mcu)

    def deliver(frame: bytes) -> None:
        # rp2040py grants a credit to send for each frame received too. After 256 of those its count
        # has lapped the driver's, which then waits as if it had none.
        bus._bus_data_credit -= 1
        bus.queue_rx_ethernet_frame(frame)

    ethernet = Ethernet(mcu.clock, deliver)
    bus.nat_bridge = SimpleNamespace(
        handle_outbound_ethernet_frame=lambda frame: ethernet.take(bytes(frame)), reset=lambda: None
    )
    return ethernet.host
