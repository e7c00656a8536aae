"""Users' callbacks and function handlers, sync and async."""

import asyncio

import modbus.model.callbacks as callbacks
from checks import raises
from modbus import ModbusException
from modbus.core.platform import sleep_ms
from serving import Master, octets


def both_kinds(callback):
    async def later(*arguments):
        await sleep_ms(0)
        return callback(*arguments)

    return callback, later


def test_a_read_callback_gets_its_part_and_supplies_it():
    for kind in range(2):
        master = Master()
        table = master.model.input_registers

        def fill(address, count, table=table):
            table.write(address, [address * 16 + count] * count)

        table.on_read(2, 3, both_kinds(fill)[kind])
        master.expect("04 0000 0002", "04 04 0000 0000")
        assert table.read(2, 3) == [0, 0, 0]  # the program's own reads call nothing
        master.expect("04 0001 0003", "04 06 0000 0022 0022")
        master.expect("04 0004 0002", "04 04 0041 0000")


def test_a_write_callback_gets_its_part_before_it_is_stored():
    seen = []
    for kind in range(2):
        master = Master()
        coils = master.model.coils

        def note(address, values, coils=coils):
            seen.append((address, values, coils[address]))

        coils.on_write(7, 3, both_kinds(note)[kind])
        coils[9] = 1
        master.expect("0f 0001 000a 02 c0 02", "0f 0001 000a")
        assert coils.read(6, 5) == [0, 1, 1, 0, 1]
    assert seen == [(7, [1, 1, 0], 0)] * 2


def test_every_register_write_reaches_the_callback():
    seen = []
    for callback in both_kinds(lambda address, values: seen.extend(values)):
        master = Master()
        master.model.holding_registers.on_write(1, 1, callback)
        master.ask("06 0001 0001")
        master.ask("10 0000 0002 04 0009 0002")
        master.expect("16 0001 0002 0001", "16 0001 0002 0001")
        master.expect("17 0001 0001 0001 0001 02 0004", "17 02 0004")
    assert seen == [1, 2, 3, 4] * 2


def test_a_refusal_or_failure_stores_nothing_and_the_server_goes_on():
    for error, code in ((ModbusException(6), "06"), (KeyError("x"), "04"), (MemoryError(), "04")):

        def fail(*arguments, error=error):
            raise error

        for callback in both_kinds(fail):
            master = Master()
            master.model.holding_registers.on_write(1, 1, callback)
            master.model.holding_registers.on_read(5, 1, callback)
            master.expect("10 0000 0002 04 0001 0001", "90" + code)
            master.expect("17 0000 0001 0000 0002 04 0001 0001", "97" + code)
            master.expect("03 0005 0001", "83" + code)
            master.expect("03 0000 0002", "03 04 0000 0000")
            assert master.errors == ([error] * 3 if code == "04" else [])


def test_async_callbacks_after_a_refusal_do_not_run():
    master = Master()
    seen = []

    async def refuse(address, values):
        raise ModbusException(3)

    master.model.coils.on_write(0, 1, refuse)
    master.model.coils.on_write(0, 1, both_kinds(lambda *write: seen.append(write))[1])
    master.expect("05 0000 ff00", "85 03")
    assert not seen


def test_a_callback_that_never_finishes_gives_exception_4():
    master = Master()
    master.model.coils.on_write(0, 1, lambda address, values: asyncio.Event().wait())
    usual, callbacks.TIMEOUT_SECONDS = callbacks.TIMEOUT_SECONDS, 0.02
    try:
        master.expect("05 0000 ff00", "85 04")
    finally:
        callbacks.TIMEOUT_SECONDS = usual
    assert "did not finish" in str(master.errors[0]) and master.model.coils[0] == 0


def test_a_callback_that_awaits_a_cancelled_task_does_not_cancel_the_server():
    async def callback(address, values):
        task = asyncio.create_task(asyncio.Event().wait())
        await sleep_ms(0)
        task.cancel()
        await task

    master = Master()
    master.model.coils.on_write(0, 1, callback)
    master.expect("05 0000 ff00", "85 04")
    assert "cancelled" in str(master.errors[0])


def test_cancelling_the_server_cancels_the_callback_and_stores_nothing():
    master = Master()
    steps = []

    async def callback(address, values):
        steps.append("began")
        try:
            await asyncio.Event().wait()
        finally:
            steps.append("ended")

    async def main():
        task = asyncio.create_task(master.server.exchange(octets("01 05 0000 ff00")))
        while not steps:
            await sleep_ms(0)
        task.cancel()
        for _ in range(20):
            await sleep_ms(0)
        assert task.done() and steps == ["began", "ended"]

    master.model.coils.on_write(0, 1, callback)
    asyncio.run(main())
    assert master.model.coils[0] == 0 and not master.errors


def test_a_callback_needs_a_mapped_range():
    raises(IndexError, Master().model.coils.on_write, 199, 2, print)


def test_custom_and_overridden_functions_belong_to_one_model():
    for callback in both_kinds(lambda unit, data: bytes((unit,)) + data):
        master, other = Master(), Master()
        for code in (65, 3, 17):
            master.model.set_function(code, callback)
        master.expect("41 aabb", "41 01 aabb")
        master.expect("41" + "00" * 251, "41 01" + "00" * 251)
        master.expect("41" + "00" * 252, "c1 04")
        master.expect("03 0000 0001", "03 01 0000 0001")
        master.expect("11", "11 01")
        master.expect("07", "07 00")
        other.expect("41 aabb", "c1 01")
        other.expect("03 0000 0001", "03 02 0000")
    for code in (0, 128):
        raises(ValueError, master.model.set_function, code, print)


def test_a_function_must_return_bytes():
    master = Master()
    master.model.set_function(65, lambda unit, data: None)
    master.expect("41", "c1 04")
    assert "bytes" in str(master.errors[0])


def test_a_function_that_writes_obeys_broadcasts_and_read_only():
    master = Master()
    seen = []
    for code, writes in ((65, True), (66, False), (3, True)):
        master.model.set_function(code, lambda unit, data: seen.append(data) or b"", writes)
    master.expect("41 01", "", unit=0)
    master.expect("42 02", "", unit=0)
    master.server.read_only = True
    master.expect("41 03", "c1 01")
    master.expect("03 04", "83 01")
    master.expect("42 05", "42")
    assert seen == [b"\1", b"\5"]


def _two_at_once(master, first, second):
    async def slow(address, values):
        await asyncio.sleep(0.01)

    async def main():
        await asyncio.gather(*[master.server.exchange(octets(each)) for each in (first, second)])

    master.model.holding_registers.on_write(0, 2, slow)
    asyncio.run(main())


def test_two_mask_writes_during_an_async_callback_both_hold():
    master = Master()
    _two_at_once(master, "01 16 0000 fffe 0001", "01 16 0000 fffd 0002")
    assert master.model.holding_registers[0] == 3


def test_two_half_writes_during_an_async_callback_stay_within_limits():
    master = Master()
    master.model.add_value("x", master.model.holding_registers, 0, type="uint32", max=0x10000)
    _two_at_once(master, "01 06 0000 0001", "01 06 0001 ffff")
    assert master.model["x"] in (0x10000, 0xFFFF)
