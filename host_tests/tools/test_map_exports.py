import csv
import io

import pytest
import yaml
from markdown_it import MarkdownIt

AWKWARD = [
    "=1+1",
    " +SUM(A1)",
    "@x",
    "-2",
    "a;=b",
    "＝1",
    "a|b \\| `c`",
    "<b>*x*</b> _y_ a_b [l](u) &amp; ~~s~~",
    '!secret "k": #c',
    "null",
    "[red]température \U0001f321",
]


@pytest.fixture
def awkward(write_config):
    entries = [{"address": index, "name": name} for index, name in enumerate(AWKWARD)]
    return write_config(coils=[], discrete_inputs=[], holding_registers=entries)


@pytest.mark.parametrize("separator", ",;")
def test_no_csv_cell_is_a_formula(modboard, awkward, separator):
    text = modboard("map", awkward, "--format", "csv").out
    for row in csv.reader(io.StringIO(text), delimiter=separator):
        assert not any(cell.lstrip().startswith(("=", "+", "-", "@", "＝")) for cell in row)
    names = [row["name"] for row in csv.DictReader(io.StringIO(text))]
    assert [name.replace("'", "") for name in names] == AWKWARD


def test_markdown_names_render_as_themselves(modboard, awkward, tmp_path):
    assert modboard("map", awkward, "--out", "map.md").code == 0
    tokens = MarkdownIt("js-default", {"html": True}).parse(
        (tmp_path / "map.md").read_text("utf-8")
    )
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    texts = {"".join(child.content for child in cell) for cell in cells}
    assert {name.strip() for name in AWKWARD} <= texts


def test_yaml_and_table_names_are_themselves(modboard, awkward):
    (hub,) = yaml.safe_load(modboard("map", awkward, "--format", "home-assistant").out)["modbus"]
    assert [sensor["name"] for sensor in hub["sensors"]] == AWKWARD
    assert all(name in modboard("map", awkward).out for name in AWKWARD)


def test_home_assistant_entities(modboard, write_config):
    config = write_config(
        "pico_w",
        unit=4,
        network={"ssid": "plant", "hostname": "boiler", "password": "not for export"},
        servers=[{"transport": "rtu", "line": "rs485"}, {"transport": "rtu-over-tcp"}],
        coils=[{"address": 0, "pin": 6}, {"address": 1, "name": "lock", "read_only": True}],
        discrete_inputs=[{"address": 0, "count": 9}],
        holding_registers=[
            {"address": 0, "name": "f", "type": "float32", "order": "CDAB", "count": 2},
            {"address": 4, "name": "t", "type": "int16", "order": "DCBA", "scale": 0.00001},
            {"address": 5, "name": "s", "type": "string", "count": 4},
        ],
    )
    (hub,) = yaml.safe_load(modboard("map", config, "--format", "home-assistant").out)["modbus"]
    for entity in (*hub["switches"], *hub["binary_sensors"], *hub["sensors"]):
        assert entity.pop("unique_id") == f"boiler_{entity['name']}"
        assert entity.pop("scan_interval") == 15
    holding = {"input_type": "holding", "slave": 4}
    swapped = {**holding, "data_type": "float32", "swap": "word", "precision": 3}
    scaled = {**holding, "data_type": "int16", "swap": "byte", "scale": 1e-5, "precision": 5}
    assert hub == {
        "name": "boiler",
        "type": "rtuovertcp",
        "host": "boiler.local",
        "port": 502,
        "switches": [
            {"name": "coils_0", "address": 0, "write_type": "coil", "verify": {}, "slave": 4}
        ],
        "binary_sensors": [{"name": "lock", "address": 1, "input_type": "coil", "slave": 4}],
        "sensors": [
            {"name": "f_0", "address": 0, **swapped},
            {"name": "f_1", "address": 2, **swapped},
            {"name": "t", "address": 4, **scaled},
            {"name": "s", "address": 5, "data_type": "string", "count": 4, **holding},
        ],
    }


def test_references_and_a_refusal_to_overwrite_the_configuration(modboard, write_config):
    config = write_config(input_registers=[{"address": 9998}, {"address": 9999}])
    references = [entry["reference"] for entry in modboard("map", config, "--json").json["map"]]
    assert references == ["00001", "10001", "40001", "39999", "310000"]
    before = config.read_bytes()
    modboard("map", config, "--format", "csv", "--out", "config.json").failed(1, "input")
    assert config.read_bytes() == before


@pytest.mark.parametrize("name, marked", [("température", True), ("temperature", False)])
def test_excel_is_told_when_csv_is_not_ascii(modboard, write_config, tmp_path, name, marked):
    config = write_config(input_registers=[{"address": 0, "name": name}])
    modboard("map", config, "--out", "map.csv")
    data = (tmp_path / "map.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbf") == marked and name.encode() in data
    assert modboard("map", config, "--format", "csv").out.encode() == data


def test_check_and_map_show_units_descriptions_and_what_commands_fill(modboard, write_config):
    def read(address, count, local_address):
        local = {"local": "input_registers", "local_address": local_address}
        return {"read": "holding_registers", "address": address, "count": count, **local}

    volts = {"address": 0, "name": "volts", "type": "float32"}
    config = write_config(
        servers=[],
        clients={"bus": {"transport": "rtu"}},
        input_registers=[
            volts | {"unit_of_measurement": "V", "description": "At the [b]gate"},
            {"address": 2, "name": "amps"},
            {"address": 10, "count": 8},
            {"address": 20},
        ],
        polls=[
            {"name": "meter", "client": "bus", "commands": [read(100, 3, 0)]},
            {"client": "bus", "unit": 7, "commands": [read(5, 2, 12)]},
        ],
    )
    for command in ("check", "map"):
        entries = modboard(command, config, "--json").json["map"]
        assert [each["source"] or "" for each in entries if each["table"] == "input_registers"] == [
            "meter: holding_registers 100",
            "meter: holding_registers 102",
            "unit 7 on bus: holding_registers 5 to 6 into 12 to 13",
            "",
        ]
        (line,) = [line for line in modboard(command, config).out.splitlines() if "volts" in line]
        assert " V " in line and "At the [b]gate" in line and "meter: holding" in line
