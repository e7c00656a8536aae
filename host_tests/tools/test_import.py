"""`modboard import`, on lists made up in the styles that vendors use."""

import json
import unicodedata

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

METER = """\
Register,Name,Type,Scale,Unit,Access
30001,Tension entrée,U16,0.1,Volts,R
30002,Power,S32,1,W,R
30013,Température,S16,0.01,°C,R
40001,Limit,U16,1,%,R/W
40003,Serial,U32,,-,RO
"""


def source(table, address, **keys):
    return {"poll": "meter", "table": f"{table}_registers", "address": address, **keys}


METER_ENTRIES = {
    "holding_registers": [
        {"address": 0, "name": "Limit", "type": "uint16", "unit_of_measurement": "%"}
        | {"source": source("holding", 0)},
        {"address": 2, "name": "Serial", "type": "uint32", "read_only": True}
        | {"source": source("holding", 2)},
    ],
    "input_registers": [
        {"address": 0, "name": "tension_entrée", "type": "uint16", "scale": 0.1}
        | {"unit_of_measurement": "V", "source": source("input", 0)}
        | {"description": "Tension entrée"},
        {"address": 1, "name": "Power", "type": "int32", "unit_of_measurement": "W"}
        | {"source": source("input", 1)},
        {"address": 12, "name": "Température", "type": "int16", "scale": 0.01}
        | {"unit_of_measurement": "°C", "source": source("input", 12)},
    ],
}


@pytest.fixture
def run(modboard, tmp_path):
    def import_list(text, flags=""):
        (tmp_path / "list.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return modboard("import", "list.csv", "--poll", "meter", *flags.split())

    return import_list


def entries(result):
    return [entry for table in result.json.values() for entry in table]


def places(result):
    sources = [entry["source"] for entry in entries(result)]
    return sorted(f"{each['table'][0]}{each['address']}" for each in sources)


SEMICOLONS = METER.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": METER,
    "utf-8 with a mark": METER.encode("utf-8-sig"),
    "windows-1252": METER.replace("\n", "\r\n").encode("cp1252"),
    "unicode text": METER.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": METER.encode("utf-16-be"),
    "carriage returns": METER.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", METER),
    "semicolons and decimal commas": SEMICOLONS,
    "a separator's line": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": METER.replace("0.1", '"0,1"').replace("0.01", '"0,01"'),
    "titles": "Modbus register list, rev. 2,,\nDevice address,1\n,,,\n\n" + METER,
    "blank rows": METER.replace("\n", ",,\n,,,,,\n\n"),
    "an empty first column": "," + METER.replace("\n", "\n,"),
    "spaces": METER.replace(",", "\xa0, "),
    "thousands": METER.replace("\n30", "\n30.").replace("\n40", "\n40 "),
    "full-width digits": METER.replace("0.1", "０．１"),
    "scientific": METER.replace("0.01", "1.00E-02"),
    "repeated headings": METER.replace("40001", METER.splitlines()[0] + "\n40001"),
    "german": SEMICOLONS.replace(
        SEMICOLONS.splitlines()[0], "Adresse;Bezeichnung;Datentyp;Faktor;Einheit;Zugriff"
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved(run, form):
    result = run(SAVED[form])
    assert result.json == METER_ENTRIES and "5 imported, 0 left out" in result.err
    assert "read as references" in result.err and "high word first" in result.err


def test_a_code_page_is_shown_and_can_be_named(run):
    data = "Register,Name,Type\n30001,Napięcie,U16\n".encode("cp1250")
    assert "Napiêcie" in run(data).err and "--encoding" in run(data).err
    assert entries(run(data, "--encoding cp1250"))[0]["name"] == "Napięcie"
    run(data, "--encoding utf-8").failed(1, "line 2")
    run(data, "--encoding rot13").failed(2, "not known")
    run(METER.replace("°C", "град").replace("é", "e").encode("cp1251")).failed(2, "--encoding")
    run(METER.encode() + b"\xe9").failed(2, "line 7 is not UTF-8")


@pytest.mark.parametrize(
    "heading, cells, flags, expected",
    [
        ("Register", "400001 365536", "", "h0 i65535"),
        ("Register", "30001 464513", "", "h64512 i0"),
        ("Reference", "40108 32080", "", "h107 i2079"),
        ("Address", "0x0000 0x7837", "--table input", "i0 i30775"),
        ("Address", "0010H 00A0h", "--table input", "i16 i160"),
        ("Address (hex)", "0010 20", "--table input", "i16 i32"),
        ("Address", "0010 001C", "--table input", "i16 i28"),
        ("Address", "0010 0020", "--table input --addresses hex", "i16 i32"),
        ("Address", "0 30001", "--table holding", "h0 h30001"),
        ("Offset", "7 9", "--table holding", "h7 h9"),
        ("Address (1-based)", "7 9", "--table holding", "h6 h8"),
        ("Register", "3000 3002", "--table holding --addresses one-based", "h2999 h3001"),
        ("Register", "30775 30529", "--table holding --addresses zero-based", "h30529 h30775"),
        ("Register,FC", "30001,03/04 40001,03/04", "", "h0 i0"),
        ("Register", "30775 40529", "--addresses reference", "h528 i774"),
        ("Register,Hex", "30013,000C 40021,0014", "", "h20 i12"),
        ("Register,Address", "3000,2999 3002,3001", "--table holding", "h2999 h3001"),
        ("Register,Offset", "40108,107 30110,109", "", "h107 i109"),
        ("Address,Function code", "0,04 2,0x03/0x10", "", "h2 i0"),
        ("Address,Register type", "0,Input 2,Holding", "", "h2 i0"),
    ],
)
def test_notations(run, heading, cells, flags, expected):
    text = f"{heading},Type\n" + "".join(f"{cell},u16\n" for cell in cells.split())
    result = run(text, flags)
    assert places(result) == expected.split() and "0 left out" in result.err


@pytest.mark.parametrize(
    "text, flags",
    [
        ("Address,Type\n30775,S32\n30529,U32", "--addresses --table"),
        ("Address,Type\n30001,U16\n32080,S32", "--addresses --table"),
        ("Address,Type,Format\n30001,U32,RAW\n30775,S32,FIX0", "--addresses --table"),
        ("Address,Type,Name\n40001,U32,SunSpec id", "--addresses --table"),
        ("Address,Type,Access\n30001,U16,RW", "--addresses --table"),
        ("Address,Type,Table\n30001,U16,holding", "--addresses"),
        ("Address,Type,Table\n1,U16,holding", "--addresses"),
        ("Address,Type,Table\n0000,U16,holding\n0010,U16,holding", "--addresses"),
        ("Address,Type\n0,U16", "--table"),
        ("Address,Type\n100,U16", "--addresses --table"),
        ("Address,Name\n30001,volts", "--type"),
        ("Address,Type,Gain\n30001,U16,10", "--gain"),
        ("Address,Type,Gain\n30001,U16,0.1", "--gain"),
        ("Address,Type,Scale\n30001,U16,10", "--gain"),
        ("Address,Type,Scale\n30001,U16,x10", "--gain"),
        ("Address,Type,Scale\n30001,U16,-1\n30002,U16,0", "--gain"),
        ("Address,Type,Scalefactor\n30001,U16,0.1\n30002,U16,100", "--gain"),
        ("Address,Type,Unit\n30001,U16,Volt*10", "--gain"),
        ("Address;Type;Divisor\n30001;U16;1.000", "--decimal"),
        ("Address,Type,Gain\n32080,I32,1000", "--addresses --table --gain"),
    ],
)
def test_it_stops_where_the_list_is_ambiguous(run, tmp_path, text, flags):
    result = run(text, "--out entries.json")
    result.failed(2, f"ambiguous without {' and '.join(flags.split())}")
    assert result.err.splitlines()[0].endswith(flags.split()[-1]) and "line 2: " in result.err
    assert not result.out and not (tmp_path / "entries.json").exists()


@pytest.mark.parametrize(
    "heading, cell, flags, scale",
    [
        ("Gain", "1", "", 1),
        ("Gain", "100", "--gain divide", 0.01),
        ("Gain", "100", "--gain multiply", 100),
        ("Scale factor", "-2", "--gain exponent", 0.01),
        ("Gain", "1/10", "", 0.1),
        ("Gain", "10^-3", "", 0.001),
        ("Gain", "x0,1", "", 0.1),
        ("Multiplier", "10", "", 10),
        ("Divisor", "1.000", "--decimal comma", 0.001),
        ("Divisor", "1.000", "--decimal point", 1),
        ("Divisor;Unit", "1,000;0.001 V", "", 0.001),
        ("Decimals", "2", "", 0.01),
        ("Format", "FIX3", "--addresses reference", 0.001),
        ("Unit", "0,1kWh", "", 0.1),
        ("Unit", "V/100", "", 0.01),
        ("Unit", "1/min", "", 1),
        ("Unit;Resolution", "V;0.1 V", "", 0.1),
    ],
)
def test_scales(run, heading, cell, flags, scale):
    (entry,) = entries(run(f"Address;Type;{heading}\n30001;S16;{cell}", flags))
    assert entry.get("scale", 1) == scale


@pytest.mark.parametrize(
    "cell, size, kind",
    [
        ("INT16U", "", "uint16"),
        ("I32", "", "int32"),
        ("uint64_t", "", "uint64"),
        ("Unsigned 32-bit", "", "uint32"),
        ("16 bit signed integer", "", "int16"),
        ("Signed", 2, "int32"),
        ("IEEE 754 float", "", "float32"),
        ("Float", 4, "float32"),  # in bytes
        ("DWORD", "", "uint32"),
        ("Bitfield16", "", "uint16"),
        ("Double", "", "float64"),
        ("STR32", 16, "string"),
        ("string[7]", "", "string"),
    ],
)
def test_types(run, cell, size, kind):
    (entry,) = entries(run(f"Address,Data type,Length\n30001,{cell},{size}"))
    assert entry["type"] == kind
    assert entry.get("count") == ((size or 7) if kind == "string" else None)


def test_a_table_that_the_references_do_not_have_is_not_ignored(run):
    run("Address,Type\n30001,U16", "--table holding").failed(2, "--addresses")


def test_each_row_left_out_is_reported_with_its_line(run):
    rows = {
        '40001,"two\nlines",U32,2,,,R': None,
        "40002,second half,U16,1,,,R": "overlaps that of line 2",
        ",Battery": "no address",
        "TBD,later,U16,1,,,R": "not a reference",
        "40010,clock,DATETIME,4,,,R": '"DATETIME" is not known',
        "40011,vague,int,,,,R": "has no size",
        "40012,narrow,U32,1,,,R": "size is 1",
        "40013,command,U16,1,,,WO": "only be written",
        "40014,Reserved,U16,1,,,R": "no value",
        "40015,shifted,U16,1,0,1,,R": "more cells",
        "40016,dynamic,U16,1,W_SF,,R": "not a number",
        "40017,biased,U16,1,,-40,R": "takes a formula",
        "40018,zero,U16,1,0,,R": "no scale",
        "40019,text,STR32,,,,R": "needs its size",
        "465536,last,U32,2,,,R": "past address 65535",
        "40020,good,U16,1,,0,R": None,
    }
    text = "Register,Name,Type,Size,Multiplier,Offset,Access\n" + "\n".join(rows)
    result = run(text, "--json").json
    names = [entry["name"] for entry in result["entries"]["holding_registers"]]
    assert names == ["two_lines", "good"]
    causes = list(filter(None, rows.values()))
    assert [each["line"] for each in result["skipped"]] == list(range(4, 4 + len(causes)))
    for each, words in zip(result["skipped"], causes, strict=True):
        assert words in each["cause"]
    assert 'line 5 was left out: "Battery": it has no address' in run(text).err


def test_titles_give_the_table_and_a_group_is_no_name(run):
    text = """Input registers (function 04)
service-name,description,Address,Type,writable,unit
grid,L1 power,0,int16,no,W
grid,L1 power,1,int16,no,W
grid,3 phase total,2,int16,no,W
Holding registers
grid,Mode,0,uint16,yes,0=Off;1=On
grid,Fuse,1,uint16,no,A AC
"""
    result = run(text, "--prefix m2_ --start 100")
    assert places(result) == ["h0", "h1", "i0", "i1", "i2"]
    mode, fuse, *inputs = entries(result)
    assert [(each["address"], each["name"]) for each in inputs] == [
        (100, "m2_l1_power"),
        (101, "m2_l1_power_2"),
        (102, "m2_value_3_phase_total"),
    ]
    assert "read_only" not in mode and mode["description"] == "0=Off;1=On"
    assert fuse["read_only"] and fuse["unit_of_measurement"] == "A"
    assert 'not used: "service-name"' in result.err


def test_bits_orders_codes_and_negative_scales(run):
    text = """Reference,Name,Type,Bit,Word order,NaN,Multiplier,R/W
1,relay,bool,,,,,RW
10003,door,,,,,,R
40001,alarm,bit,3,,,,RW
40002,export,int32,,CDAB,0x80000000,-0.1,R
40004,energy,uint32,,,,,R
"""
    relay, door, alarm, export, energy = entries(run(text, "--not-available --order dcba"))
    assert relay == {"address": 0, "name": "relay", "source": source("", 0) | {"table": "coils"}}
    assert door["source"] == source("", 2) | {"table": "discrete_inputs"}
    assert alarm == {"address": 3, "name": "alarm", "source": source("holding", 0, bit=3)}
    assert export["scale"] == 0.1 and export["source"] == source(
        "holding", 1, type="int32", order="CDAB", scale=-0.1, not_available=[-(2**31)]
    )
    assert energy["order"] == "DCBA" and energy["source"]["not_available"] == [2**32 - 1]


def test_headings_in_two_rows_and_a_scale_among_the_remarks(run):
    text = """Address (Register),Parameter,,,Step size,Remark
,Description,Length (bytes),Data Format,,
30001,Volts,4,Float,1,Value weight: Volt*10
"""
    result = run(text)
    assert [(each["name"], each["type"]) for each in entries(result)] == [("Volts", "float32")]
    assert 'line 3 mentions "*10"' in result.err and "0 left out" in result.err


def test_columns_can_be_named(run):
    text = "Osoite,Nimi,Name\n30001,jännite,other\n"
    run(text).failed(1, "--column")
    flags = "--type float32 --column address=osoite --column name="
    assert entries(run(text, flags + "Nimi"))[0]["name"] == "jännite"
    run(text, flags + "Nimmi").failed(2, 'did you mean "Nimi"')


@pytest.mark.parametrize(
    "text, flags, code, words",
    [
        (b"", "", 1, "no row of headings"),
        (b"PK\x03\x04", "", 1, "save the list as CSV"),
        (b"x" * 4_000_001, "", 1, "4,000,000 bytes"),
        ("Address,Type\n" + "0,u16\n" * 20_000, "", 1, "20,000 rows"),
        ("Address,Type\n", "", 1, "no row that can be imported"),
        (METER.replace("Power", '"Power'), "", 1, "line 3 opens a quote"),
        (METER, "--out list.csv", 1, "is an input"),
        (METER, "--start 65535", 2, "--start"),
        (METER, "--table 3", 2, "holding, input"),
        (METER, "--column adress=Register", 2, 'did you mean "address"'),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_imported(run, text, flags, code, words):
    run(text, flags).failed(code, words)


def test_the_maps_own_csv_imports_back(modboard, write_config, run):
    values = [
        {"address": 1, "name": "=température", "type": "int32", "order": "CDAB", "scale": 1.125},
        {"address": 3, "name": "none", "scale": 10, "read_only": True, "description": "a;-b"},
        {"address": 30001, "name": "Reserved", "type": "string", "count": 3},
    ]
    config = write_config(
        coils=[{"address": 5, "name": "pump", "pin": 6}],
        discrete_inputs=[{"address": 0, "name": "door", "count": 2}],
        holding_registers=values,
    )
    tables = run(modboard("map", config, "--format", "csv").out).json
    for table, imported in tables.items():
        for entry in imported:
            assert entry.pop("source") == source("", entry["address"]) | {"table": table}
    assert tables == {
        "coils": [{"address": 5, "name": "pump"}],
        "discrete_inputs": [{"address": 0, "name": "door_0"}, {"address": 1, "name": "door_1"}],
        "holding_registers": [{"type": "uint16", **entry} for entry in values],
    }


HEADINGS = (
    "Address Hex Offset Name Type Format Size Gain Scale Decimals Unit Access Table FC Bit NaN"
)
CELLS = (
    '0 1 -1 7 30001 40002 65535 400001 0x10 00E0 1.000 "0,1" 1e99 1e-99 1/0 10^99 5-3 3~4 ² u16 s32'
    " float str str[0] int bool FIX2 RW WO holding coil V*10 0.1V - é \x1b[2J " + "9" * 5000
).split()


@settings(
    max_examples=150,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.sampled_from(HEADINGS.split()), max_size=5),
    st.lists(st.lists(st.sampled_from([*CELLS, ""]), max_size=5), min_size=1, max_size=5),
    st.sampled_from(["", "--addresses zero-based --table holding --type int16 --gain divide"]),
)
def test_every_row_is_imported_or_reported(run, headings, rows, flags):
    lines = [["Register", *headings]] + [[str(30001 + 8 * n), *row] for n, row in enumerate(rows)]
    result = run("\n".join(map(",".join, lines)), flags + " --json")
    assert "this is a bug" not in result.err and "\x1b" not in result.err
    answer = json.loads(result.out)
    if answer["ok"]:
        assert sum(map(len, answer["entries"].values())) + len(answer["skipped"]) >= len(rows)


def test_fixed_point_formats_count_under_any_heading(run):
    text = "Adresse;Name;Datentyp;Datenformat\n30201;Zustand;U32;ENUM\n30783;Spannung;U32;FIX2\n"
    result = run(text, "--addresses zero-based --table holding")
    assert [entry.get("scale") for entry in entries(result)] == [None, 0.01]


def test_keywords_commanded_registers_enumerations_and_scale_factors(run):
    text = "Register,Name,Type,Access\n40001,in,E16,R/WC\n40002,AC_CurrentSF,S16,R\n"
    first = entries(result := run(text))[0]
    assert (first["name"], first["type"], first["read_only"]) == ("value_in", "uint16", True)
    assert "line 3 holds a scale factor, which is not applied" in result.err
