"""What `modboard import` prints passes `check`, and reads and writes a pymodbus device."""

import contextlib
import struct

from pymodbus.client import ModbusTcpClient

from harness import wait_until
from master.master_peers import Pymodbus

LIST = """\
Inverter X;;;;;;

Reference;Name;Type;Multiplier;Unit;Access;Bit
1;Relay;bool;;;RW;
10003;Door;bool;;;R;
30001;Tension entrée;U16;0,1;V;R;
40001;Power limit;U16;0,5;%;RW;
40002;Export;S32;-1;W;R;
40004;Energy;U64;1;Wh;R;
40008;Frequency;float32;1;Hz;R;
40010;Model;string[4];;;R;
40020;Alarm;bit;;;R;3
"""


def test_a_vendors_list_runs(modboard, write_config, start_sim, tmp_path):
    (tmp_path / "list.csv").write_bytes(LIST.encode("cp1252"))
    result = modboard("import", "list.csv", "--poll", "inverter", "--not-available")
    assert "9 imported, 0 left out" in result.err
    with (
        contextlib.closing(Pymodbus("tcp")) as device,
        ModbusTcpClient("127.0.0.1", port=device.port) as peer,
    ):
        path = write_config(
            "w5500_evb_pico",
            servers=[{"transport": "tcp"}],
            clients={"lan": {"transport": "tcp", "host": "127.0.0.1", "port": device.port}},
            polls=[{"name": "inverter", "client": "lan", "cycle_ms": 50, "on_lost": "refuse"}],
            **result.json,
        )
        summary = modboard("check", path, "--strict", "--json").json
        assert "in 5 requests: coils 0, discrete_inputs 2," in " ".join(summary["notes"])
        origins = {row["name"]: (row["source"], row["access"]) for row in summary["map"]}
        assert origins["Export"][0] == "inverter: holding_registers 1 as int32 times -1"
        assert origins["Alarm"][0] == "inverter: holding_registers 19 bit 3"

        (tmp_path / "map.csv").write_text(modboard("map", path, "--format", "csv").out)
        again = modboard("import", "map.csv", "--poll", "inverter").json
        assert {table: [each["name"] for each in again[table]] for table in again} == {
            table: [each["name"] for each in entries] for table, entries in result.json.items()
        }

        data = struct.pack(">HiQf4s", 7, 1500, 2**63 + 1, 49.5, b"X100")
        peer.write_registers(0, struct.unpack(">11H", data))
        peer.write_register(19, 8)
        master = start_sim(path.read_bytes()).tcp()
        served = b"\3\x16" + struct.pack(">HiQf4s", 7, -1500, 2**63 + 1, 49.5, b"X100")
        wait_until(lambda: master.ask("03 0000 000B") == served.hex(" "))
        wait_until(lambda: master.ask("04 0000 0001") == "04 02 79 18")
        assert master.ask("02 0002 0002") == "02 01 03"
        assert master.ask("06 0001 0000") == "86 02"
        master.ask("06 0000 00C8")
        master.ask("05 0000 0000")
        wait_until(lambda: peer.read_coils(0).bits[0] is False)
        assert peer.read_holding_registers(0).registers == [200]
        peer.write_registers(1, [0x8000, 0])
        wait_until(lambda: master.ask("03 0001 0002") == "83 04")
        assert master.ask("03 0000 0001") == "03 02 00 c8"
