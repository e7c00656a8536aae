"""Reads points over and over. A failure is shown in its place, and the watch goes on."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import replace

import modbus
from modbus.client.client import Client

from .points import Point
from .values import Reading, read_point, unread


async def watch(
    client: Client, unit: int, points: list[Point], interval_ms: int
) -> AsyncIterator[list[Reading]]:
    while True:
        started = time.monotonic()
        results = []
        for point in points:
            try:
                results += await read_point(client, unit, point)
            except modbus.ModbusError as error:
                results += [replace(each, error=error) for each in unread(point)]
        yield results
        await asyncio.sleep(max(0, started + interval_ms / 1000 - time.monotonic()))
