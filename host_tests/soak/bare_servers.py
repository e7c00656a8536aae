"""The library's servers alone, on MicroPython: `bare_servers.main(port, line_port)`."""

import asyncio
import gc
import socket

import probe

import modbus
from modbus.core.platform import ticks_us
from modbus.core.sockets import ready, resolve, send_at_once


class SocketLine:
    character_us, gap_us, last_byte_us = 11, 0, 0
    echo = sending = False

    def __init__(self, port):
        self._socket = socket.socket()
        self._socket.connect(resolve("127.0.0.1", port))
        send_at_once(self._socket)

    def readinto(self, buffer):
        count = self._socket.readinto(buffer) or 0
        if count:
            self.last_byte_us = ticks_us()
        return count

    def send(self, frame, size, gap_us):
        self._socket.write(frame, size)

    def wait(self, timeout_us=0):
        return ready(self._socket, False, (timeout_us + 999) // 1000)

    def abort(self):
        pass


def refuse_large(address, values):
    if values[0] > 1000:
        raise modbus.ModbusException(3)


def make_model():
    """It behaves as `reference.MAP` does. Mirrors and typed values would not fit this heap."""
    model = modbus.DataModel()
    model.coils.add(0, 2100)
    model.holding_registers.add(0, 300)
    model.holding_registers.on_write(299, 1, refuse_large)
    model.discrete_inputs, model.input_registers = model.coils, model.holding_registers
    return model


def main(port, line_port):
    model = make_model()
    probe.attach(model)
    tcp = modbus.TcpServer(model, host="127.0.0.1", port=port, idle_timeout_ms=600_000)
    tcp.start()
    modbus.UdpServer(model, host="127.0.0.1", port=port).start()
    serial = modbus.SerialServer(SocketLine(line_port), model, silence_ms=5)
    gc.threshold(8192)
    asyncio.run(serial.serve())
