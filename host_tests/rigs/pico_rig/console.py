"""The USB serial console."""

from rp2040py.peripherals.usb import INTR_DEV_SOF, SOF_RD, RPUSBController
from rp2040py.usb.cdc import USBCDC

# Frames come only while the chip listens for them, so that an idle one can sleep. It does when the
# port opens, and when TinyUSB holds a packet back for the next frame (RP2040 erratum 15).
_FRAME_NS = 1e6


class Console(USBCDC):
    """Answers the chip's reads only when there is input, as a real host does.

    rp2040py's own sends an empty packet every 10 us, which keeps the core from sleeping and takes
    a large share of its time.
    """

    def __init__(self, usb: RPUSBController) -> None:
        super().__init__(usb)
        self.printed = bytearray()
        self.on_serial_data = self.printed.extend
        self._typed = bytearray()
        self._wanted = 0
        self._other_read = usb.on_endpoint_read
        usb.on_endpoint_read = self._on_read
        self._frame_due = False
        self._frame = usb.rp2040.clock.create_alarm(self._on_frame)
        self._plain_write = usb.write_uint32
        usb.write_uint32 = self._write  # type: ignore[method-assign]
        self._plain_register = usb.read_uint32
        usb.read_uint32 = self._register  # type: ignore[method-assign]

    def type(self, data: bytes) -> None:
        self._typed += data
        self._deliver()

    def _on_controller_reset(self) -> None:
        super()._on_controller_reset()
        # The read the chip had asked for is gone, and so is what was typed at the old session.
        self._wanted = 0
        self._typed.clear()
        self._frame.cancel()
        self._frame_due = False

    def _write(self, offset: int, value: int) -> None:
        self._plain_write(offset, value)
        self._plan_frame()

    def _plan_frame(self) -> None:
        if self.usb._int_enable & INTR_DEV_SOF and not self._frame_due:
            self._frame_due = True
            self._frame.schedule(_FRAME_NS)

    def _on_frame(self) -> None:
        self._frame_due = False
        self.usb._int_raw |= INTR_DEV_SOF
        self.usb.check_interrupts()
        self._plan_frame()

    def _register(self, offset: int) -> int:
        if offset == SOF_RD:
            self.usb._int_raw &= ~INTR_DEV_SOF
            self.usb.check_interrupts()
        return self._plain_register(offset)

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == self._out_endpoint:
            self._wanted = size
            self._deliver()
        elif self._other_read:
            self._other_read(endpoint, size)

    def _deliver(self) -> None:
        if self._wanted and self._typed:
            packet, self._typed = self._typed[: self._wanted], self._typed[self._wanted :]
            self._wanted = 0
            self.usb.endpoint_read_done(self._out_endpoint, packet)
