"""Reads a TMP102 or LM75 thermometer into a register, once a second."""

import asyncio
import struct

from machine import I2C, Pin

ADDRESS = 0x48
TEMPERATURE_REGISTER = 0


async def main(device):
    bus = I2C(0, sda=Pin(8), scl=Pin(9), freq=100_000)
    while True:
        try:
            data = bus.readfrom_mem(ADDRESS, TEMPERATURE_REGISTER, 2)
        except OSError:  # the sensor does not answer; the register keeps its last reading
            device["sensor_ok"] = False
        else:
            device["temperature"] = struct.unpack(">h", data)[0] / 256
            device["sensor_ok"] = True
        await asyncio.sleep_ms(1000)  # the board serves Modbus while this waits
