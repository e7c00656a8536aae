"""All of this feature that stays in RAM."""

from ...part import Part

if False:  # for the type checker
    from ...device import Device


class Master(Part):
    def __init__(self, device: "Device") -> None:
        self._device = device

    def hold(self, held: bool) -> None:
        for table in self._device.polls:
            if held:
                table.stop()
            else:
                table.start()

    def stop(self) -> None:
        for client in self._device.clients.values():
            client.close()
