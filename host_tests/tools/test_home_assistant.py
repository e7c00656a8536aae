"""What the Home Assistant export derives: the host, the interval, and what each value means."""

import pytest
import yaml

TCP = {"servers": [{"transport": "tcp"}]}
DEFAULT = "modboard-1a2b3c4d"
WIFI = {"ssid": "plant"}


@pytest.fixture
def export(modboard, write_config):
    def run(*flags, board="pico", **keys):
        result = modboard("map", write_config(board, **keys), "--format", "home-assistant", *flags)
        assert result.code == 0, result.err
        (hub,) = yaml.safe_load(result.out)["modbus"]
        comments = [line[2:] for line in result.out.splitlines() if line.startswith("#")]
        notes = [line.removeprefix("note: ") for line in result.err.splitlines()]
        assert all(note in " ".join(comments) for note in notes)
        return hub, "\n".join(notes)

    return run


def entities(hub):
    return [each for value in hub.values() if isinstance(value, list) for each in value]


@pytest.mark.parametrize(
    "failsafe, seconds, words",
    [
        ({"timeout_ms": 0, "heard": "writes"}, 15, ""),
        ({"timeout_ms": 5000}, 2, ""),
        ({"timeout_ms": 20_000}, 9, ""),
        ({"timeout_ms": 600_000}, 15, ""),
        ({"timeout_ms": 1000}, 1, "will trip"),
        ({"timeout_ms": 5000, "heard": "writes"}, 2, '"heard": "writes" cannot work'),
    ],
)
def test_polls_come_often_enough_for_the_fail_safe(export, failsafe, seconds, words):
    hub, notes = export(failsafe=failsafe)
    assert {each["scan_interval"] for each in entities(hub)} == {seconds}
    assert words in notes and bool(notes) == bool(words)


def test_polls_keep_the_connection_open(export):
    hub, _ = export(board="w5500_evb_pico", servers=[{"transport": "tcp", "idle_timeout_ms": 9000}])
    assert {each["scan_interval"] for each in entities(hub)} == {4}


@pytest.mark.parametrize(
    "board, network, flags, host, name",
    [
        ("pico_w", WIFI | {"hostname": "shed"}, [], "shed.local", "shed"),
        ("w5500_evb_pico", {"hostname": "shed"}, [], "shed.local", "shed"),
        ("nucleo_f767zi", {"hostname": "shed"}, [], "shed", "shed"),
        ("pico_w", WIFI | {"address": "192.0.2.7/24"}, [], "192.0.2.7", "modboard_192_0_2_7"),
        (
            "pico_w",
            WIFI | {"address": "192.0.2.7/24", "dhcp": True, "hostname": "shed"},
            [],
            "shed.local",
            "shed",
        ),
        ("pico_w", WIFI, ["--host", DEFAULT + ".local"], DEFAULT + ".local", DEFAULT),
        ("pico_w", WIFI, ["--host", "192.0.2.9"], "192.0.2.9", "modboard_192_0_2_9_1"),
    ],
)
def test_the_host_is_one_that_the_board_has(export, board, network, flags, host, name):
    hub, notes = export(*flags, board=board, network=network, **TCP)
    assert (hub["host"], hub["name"], notes) == (host, name, "")


def test_no_host_is_made_up(export, modboard):
    hub, notes = export(board="pico_w", network=WIFI, **TCP)
    assert hub["host"].startswith("PUT-") and "--host" in notes and "network.hostname" in notes
    assert ".local" in notes and ".local" not in export(board="nucleo_f767zi", **TCP)[1]
    modboard("map", "config.json", "--out", "a.yaml", "--host", "shed:502").failed(2, "port")
    modboard("map", "config.json", "--host", "shed").failed(2, "home-assistant")


def test_two_boards_share_no_hub_name_or_id_and_with_names_no_entity_name(export):
    first, second = (export(unit=unit)[0] for unit in (1, 2))
    ids = [each["unique_id"] for each in entities(first) + entities(second)]
    assert first["name"] != second["name"] and len(set(ids)) == len(ids) >= 4
    shed, _ = export("--name", "shed")
    assert shed["name"] == "shed" and shed["switches"][0]["name"] == "shed led"


def test_the_values_of_a_list_do_not_take_another_entrys_name(export):
    registers = [{"address": 0, "name": "t", "count": 2}, {"address": 2, "name": "t_1"}]
    hub, _ = export(holding_registers=registers)
    assert len({each["name"] for each in hub["sensors"]}) == 3


@pytest.mark.parametrize(
    "name, unit, keys, expected",
    [
        ("import", "kWh", {"type": "float32"}, ("kWh", "energy", "total_increasing", 3)),
        ("net_energy", "kwh", {"scale": 0.01}, ("kWh", "energy", "total", 2)),
        ("apparent", "kVAh", {}, ("kVAh", None, "total_increasing", 0)),
        ("volts", "Volts", {"scale": 0.1}, ("V", "voltage", "measurement", 1)),
        ("power", "MW", {"scale": 10.0}, ("MW", "power", "measurement", 0)),
        ("room", "degC", {"type": "float32"}, ("°C", "temperature", "measurement", 2)),
        ("air_humidity", "%", {}, ("%", "humidity", "measurement", 0)),
        ("valve", "%", {}, ("%", None, "measurement", 0)),
        ("mains", "m3", {"counter": 4}, ("m³", "water", "total_increasing", 0)),
        ("gas", "m³", {}, ("m³", "gas", "total_increasing", 0)),
        ("water_tank", "l", {}, ("L", "volume_storage", "measurement", 0)),
        ("battery_remaining", "kWh", {}, ("kWh", "energy_storage", "measurement", 0)),
        ("water", "gal", {"counter": 4}, ("gal", "water", "total_increasing", 0)),
        ("longitude", None, {"type": "int32", "scale": 1e-7}, (None, None, None, 7)),
        ("parts", None, {"counter": 4}, (None, None, "total_increasing", 0)),
        ("fan", "rpm", {}, ("rpm", None, "measurement", 0)),
        ("code", None, {}, (None, None, None, 0)),
    ],
)
def test_what_a_unit_implies(export, name, unit, keys, expected):
    entry = {"address": 0, "name": name, **keys} | ({"unit_of_measurement": unit} if unit else {})
    hub, _ = export(holding_registers=[], input_registers=[entry])
    (sensor,) = hub["sensors"]
    shown = ("unit_of_measurement", "device_class", "state_class", "precision")
    assert tuple(map(sensor.get, shown)) == expected


@pytest.mark.parametrize(
    "on_lost, words",
    [("hold", ['"on_lost": "refuse"', "energy"]), ("clear", ['"refuse"', "whole total again"])],
)
def test_it_says_how_a_lost_value_becomes_unavailable(export, on_lost, words):
    local = {"local": "input_registers", "local_address": 0}
    command = {"read": "input_registers", "address": 0, **local}
    _, notes = export(
        board="w5500_evb_pico",
        network={"hostname": "shed"},
        clients={"bus": {"transport": "rtu"}},
        input_registers=[{"address": 0, "name": "energy", "unit_of_measurement": "kWh"}],
        polls=[{"client": "bus", "on_lost": on_lost, "commands": [command]}],
        **TCP,
    )
    assert all(each in notes for each in words)
    assert ("whole total" in notes) == (on_lost == "clear")
    assert ("counts them twice" in notes) == (on_lost == "hold")


def test_only_what_a_master_can_write_is_a_switch_and_mirrors_are_lost_too(export):
    bit = {"poll": "plc", "table": "holding_registers", "address": 0, "bit": 3}
    hub, notes = export(
        board="w5500_evb_pico",
        network={"hostname": "shed"},
        clients={"bus": {"transport": "rtu"}},
        polls=[{"name": "plc", "client": "bus"}],
        coils=[
            {"address": 0, "name": "remote", "source": bit, "on_lost": "refuse"},
            {"address": 1, "name": "computed", "formula": "not remote"},
            {"address": 2, "name": "of_remote", "mirror": "coils", "mirror_address": 0},
            {"address": 3, "name": "of_computed", "mirror": "coils", "mirror_address": 1},
        ],
        **TCP,
    )
    assert [each["name"] for each in hub["switches"]] == ["remote", "of_remote"]
    assert notes.endswith("look good: computed, of_computed")


@pytest.mark.parametrize("timeout_ms, seconds, after_pause", [(0, 5, 3), (5000, 2, 2)])
def test_a_switch_that_moves_by_itself_is_read_back_soon(export, timeout_ms, seconds, after_pause):
    times = {"gate": {"pulse_ms": 500}, "up": {"pulse_ms": 30000}, "down": {}, "lamp": {}}
    hub, _ = export(
        coils=[{"address": n, "name": name, **times[name]} for n, name in enumerate(times)],
        interlocks=[{"coils": ["up", "down"], "pause_ms": 2500}],
        rules=[{"when": "gate", "set": {"lamp": True}}],
        failsafe={"timeout_ms": timeout_ms},
    )
    delays = [each["verify"].get("delay") for each in hub["switches"]]
    assert delays == [1, after_pause, after_pause, None]
    assert {each["scan_interval"] for each in hub["switches"]} == {seconds}
