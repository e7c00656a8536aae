"""SerialServer on a fake line."""

import asyncio

from checks import raises
from fake_line import FakeLine
from modbus import SerialServer
from modbus.core.platform import sleep_ms
from serving import octets, plain_model, rtu

REQUEST = octets("01 03 0000 0001 840a")
REPLY = octets("01 03 02 002a 399b")
WRITE = octets("01 06 0001 0001 19ca")


def served(echo=False, **options):
    """Makes a test of `async def scenario(line, server, registers)`."""

    def decorate(scenario):
        async def main():
            model = plain_model(125)
            model.holding_registers[0] = 42
            line = FakeLine(echo, loops_back=echo)
            server = SerialServer(line, model, silence_ms=10, **options)
            errors = server.errors = []
            server.on_error = errors.append
            server.start()
            try:
                await scenario(line, server, model.holding_registers)
            finally:
                server.stop()
                await sleep_ms(0)
            assert not errors, errors

        return lambda: asyncio.run(main())

    return decorate


@served()
async def test_a_reply_waits_for_the_lines_gap(line, server, registers):
    assert await line.ask(REQUEST) == REPLY
    assert await line.ask(rtu("01 03 0000 007d")) == rtu("01 03 fa 002a" + "0000" * 124)
    assert line.gaps == [line.gap_us] * 2


@served()
async def test_silent_for_other_units_broadcasts_and_damage(line, server, registers):
    for frame in (rtu("02 03 0000 0002"), rtu("02 03 04 0001 0002"), rtu("00 06 0005 0007")):
        assert await line.ask(frame) == b""
    assert await line.ask(WRITE[:-1] + b"\0") == b""
    assert await line.ask(REQUEST) == REPLY
    assert registers[5] == 7 and registers[1] == 0
    counters = server.counters
    assert (counters.messages, counters.requests, counters.checksum_errors) == (4, 2, 1)


@served()
async def test_back_in_step_after_noise(line, server, registers):
    assert await line.ask(b"\x55" * 700 + REQUEST) == REPLY
    assert await line.ask(REQUEST + b"\0") == REPLY
    assert await line.ask(rtu("01 41 1234")) == rtu("01 c1 01")


@served(echo=True)
async def test_its_own_echo_is_not_a_request(line, server, registers):
    writes = []
    registers.on_write(1, 1, lambda address, values: writes.append(values))
    assert await line.ask(WRITE) == WRITE
    assert await line.ask(WRITE) == WRITE
    assert writes == [[1], [1]]


@served(echo=True)
async def test_a_lost_echo_does_not_eat_the_next_request(line, server, registers):
    line.loops_back = False
    assert await line.ask(REQUEST) == REPLY
    assert await line.ask(REQUEST) == REPLY


@served()
async def test_no_reply_once_the_master_has_moved_on(line, server, registers):
    async def slow(address, values):
        line.deliver(REQUEST)

    registers.on_write(1, 1, slow)
    assert await line.ask(WRITE) == REPLY
    assert registers[1] == 1 and server.counters.unanswered == 1


@served()
async def test_a_failing_line_is_released_and_served_again(line, server, registers):
    await line.settle()
    line.read_error = error = OSError(5)
    assert await line.ask(b"\0") == b""
    assert line.aborts == 1 and server.errors.pop() is error
    assert await line.ask(REQUEST) == REPLY


@served()
async def test_a_request_from_while_it_was_stopped_is_not_obeyed(line, server, registers):
    await line.settle()
    server.stop()
    await sleep_ms(0)
    assert not server.running
    line.deliver(WRITE)
    server.start()
    assert await line.ask(REQUEST) == REPLY
    assert line.sent == [REPLY] and registers[1] == 0


@served(ascii=True, unit=17)
async def test_ascii(line, server, registers):
    registers.write(107, [555, 0, 100])
    assert await line.ask(b":1103006B00037E\r\n") == b":110306022B0000006455\r\n"
    assert await line.ask(b":010300000001FB\r\n") == b""


@served(ascii=True)
async def test_the_ascii_delimiter_changes_until_a_restart(line, server, registers):
    assert await line.ask(b":010800033A00BA\r\n") == b":01880374\r\n"
    assert await line.ask(b":010800032100D3\r\n") == b":010800032100D3\r\n"
    assert await line.ask(b":0107F8\r!") == b":010700F8\r\n"
    assert await line.ask(b":010800010000F6\r!") == b":010800010000F6\r\n"
    assert await line.ask(b":0107F8\r\n") == b":010700F8\r\n"


def test_arguments_are_checked():
    for options in ({"unit": 0}, {"unit": 248}, {"silence_ms": 0}):
        raises(ValueError, SerialServer, FakeLine(), plain_model(1), **options)
    raises(ValueError, SerialServer, FakeLine(), {})
