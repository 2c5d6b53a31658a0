"""A user describes a meter of their own, and tries the file with the command."""

import asyncio
import json
import re
import shlex

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.mbus.wired_mbus import history_json, readout_json
from custom_components.mbus.wired_mbus.cli import main
from custom_components.mbus.wired_mbus.makes.conversions import CONVERSIONS
from custom_components.mbus.wired_mbus.makes.loading import (
    Definitions,
    load_definitions,
)
from custom_components.mbus.wired_mbus.makes.parsing import DefinitionError, families_of
from custom_components.mbus.wired_mbus.makes.requests import Request
from custom_components.mbus.wired_mbus.makes.terms import (
    MEASURED_TERMS,
    PHASES,
    REGISTERS,
    TERMS,
    TOTAL_TERMS,
)
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.readout.sensors import sensors_json
from custom_components.mbus.wired_mbus.readout.summary import summary
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    SimulatedBus,
    serve_tcp,
)
from tests.conftest import TESTS

from .handmade import frame, read
from .pages import CLOCK, ELECTRICITY, HEAT, enabled, meter, page

MANUAL = (TESTS.parent / "docs" / "definitions.md").read_text(encoding="utf-8")
(EXAMPLE,) = re.findall(r"```toml\n(.*?)```", MANUAL, re.S)
ACME = frame(
    0x72,
    f"01000099 {meter('XYZ', 3, ELECTRICITY)} 01 00 0000"
    "04 04 40E20100  84 40 04 39300000  84 80 40 04 D2040000  02 AB FF 01 E803"
    "02 FF 52 F401  01 FF 60 03  01 FD 17 04",
)
HEAD = 'format = 1\nmeters = [{ manufacturer = "XYZ" }]\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work beside a diagnostics file and the folder of the manual's example."""
    monkeypatch.chdir(tmp_path)
    data = {"format": 1, "meters": [{"telegrams": [bytes(ACME).hex()]}]}
    (tmp_path / "diagnostics.json").write_text(json.dumps({"data": data}))
    (tmp_path / "mbus").mkdir()
    (tmp_path / "mbus" / "acme.toml").write_text(EXAMPLE, encoding="utf-8")
    return tmp_path / "mbus"


@pytest.fixture
def defined(tmp_path):
    """Return a function that reads records with a definition for their make."""

    def read_with(text, *records, which=("XYZ", 1, HEAT)):
        head = HEAD.replace("XYZ", which[0])
        (tmp_path / "own.toml").write_text(head + text, encoding="utf-8")
        definitions = load_definitions(tmp_path)
        assert not definitions.errors
        return read(*records, meter=meter(*which)).with_definitions(definitions)

    return read_with


def test_the_manuals_commands_print_what_it_says(folder, capsys):
    examples = re.findall(r"```console\n\$ mbus (.*?)\n(.*?)```", MANUAL, re.S)
    assert len(examples) == 2
    for command, output in examples:
        assert main(shlex.split(command)) == 0
        assert capsys.readouterr() == (output, "")


def test_the_manual_has_every_word():
    for word in (*TOTAL_TERMS, *MEASURED_TERMS, *REGISTERS, *CONVERSIONS):
        assert re.search(f'`"?{word}"?`', MANUAL), word


async def test_read_lists_the_sensors_as_json(folder, capsys):
    async with serve_tcp(SimulatedBus([ReplayMeter([ACME], address=5)])) as url:
        command = f"read {url} --address 5 --sensors --json --definitions mbus"
        assert await asyncio.to_thread(main, command.split()) == 0

    report = json.loads(capsys.readouterr().out)
    assert (report["meter"]["model"], report["notices"]) == ("E3", ["clock_not_set"])
    assert report["sensors"][1] == {
        "key": "energy-instantaneous-s0-t0-u1",
        "name": "Exported energy",
        "value": 123.45,
        "unit": "kWh",
        "display_unit": "kWh",
        "device_class": "energy",
        "state_class": "total_increasing",
        "enabled": True,
        "diagnostic": False,
        "date": None,
        "record": {"code": "04", "subunit": 1},
    }


def test_a_bad_file_is_named_and_costs_no_other(folder, capsys):
    (folder / "a.toml").write_text("format = 1\nmeters = [")

    assert main(["decode", "diagnostics.json", "--definitions", "mbus"]) == 1

    out, err = capsys.readouterr()
    assert "Acme E3" in out
    assert "a.toml is left out. It is not valid TOML" in err


def test_the_command_refuses_a_missing_folder_which_the_library_takes_as_empty(
    folder, capsys
):
    assert main(["decode", "diagnostics.json", "--definitions", "nowhere"]) == 1
    assert "nowhere is not a folder" in capsys.readouterr().err
    assert load_definitions(folder / "nowhere") == Definitions()


def row(text):
    return f"{HEAD}records = [{{ code = '04', enabled = true }}, {{ {text} }}]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "It must begin with the line: format = 1"),
        ("format = true", "It must begin with the line: format = 1"),
        ("format = 2", "It has format 2, and this release reads 1"),
        ("format = 1", "The key 'meters' is missing"),
        ("format = 1\nmeters = []", "meters: The list is empty"),
        ("format = 1\nmeters = [{ model = 'A' }]", "meters: row 1: It would fit every meter"),
        ("format = 1\nmeters = [{ manufacturer = 'Acme' }]", "'Acme' is not three letters"),
        ("format = 1\nmeters = [{ version = 256 }]", "256 is not within 0 to 255"),
        ("format = 1\nmeters = [{ version = '1D' }]", "a number such as 2 or 0x1D"),
        (HEAD + "maker = Acme", "not valid TOML: Invalid value (at line 3, column 9)"),
        (HEAD + "record = []", "'record' is not a known key here. Did you mean 'records'?"),
        (HEAD + 'maker = "A\\u001b"', "maker: 'A\\x1b' is not a text"),
        (HEAD + "further_requests = 'B1'", "Only built-in definitions may send"),
        (HEAD + "history_switch = { on = '50', off = '50' }", "Only built-in definitions may send"),
        (HEAD + "profile = 'supercal'", "Only built-in definitions may send"),
        (HEAD + "months = '1..99999999'", "a range such as"),
        (HEAD + "flags = [{ code = 'FD 17', faults.64 = 'a' }]", "There is no bit 64"),
        (HEAD + "status = { faults.5 = 'a', notices.5 = 'b' }", "5 is both a fault and a notice"),
        (HEAD + "x = " + "[" * 5000, "Line 3 has more than 16 brackets"),
        (HEAD + "x = " + "{ a.b = " * 300 + "1" + "}" * 300, "more than 16 brackets"),
        (HEAD + "a." * 100_000 + "a = 1", "Line 3 has a key of more than 8 parts"),
        (HEAD + "[" + "'a' . " * 30_000 + "b]", "a key of more than 8 parts"),
        (HEAD + "x = { " + '"a".' * 30_000 + "c = 1 }", "a key of more than 8 parts"),
        (HEAD + "months = [" + "'0..1023'," * 25_000 + "]", "25000 ranges hold more than 100000 numbers"),
        (HEAD + "records = [" + "{ storage = '1..999', kind = 'total' }," * 2000 + "]", "2000 ranges hold"),
        (HEAD + f"months = '0x{'F' * 9000}..0x{'F' * 9000}'", "of up to 1024 numbers"),
        (HEAD + "set_day = 0x" + "F" * 9000, "Line 3 has a number of more than 100 digits"),
        (HEAD + "maker = -" + "9_" * 9000 + "9", "a number of more than 100 digits"),
        (HEAD + "set_day = 0." + "1" * 9000, "a number of more than 100 digits"),
        (HEAD + "set_day = 1e99999999999999999999", "exponent has more than 3 digits"),
        (HEAD + f"set_day = {2**64}", "is not a whole number from 0 to 2^64 - 1"),
        ("```toml\n" + HEAD, "Line 1 has a backtick"),
        (HEAD + "maker =\xa0“Acme”", "Line 3 has a backtick, curly quote or special space"),
        (HEAD + "#" * 300_000, "It is larger than 256 KiB"),
        (row("code = 'FF 5', is = 'power'"), "records: row 2: code: 'FF 5' is not bytes in hex"),
        (row("code = 4, is = 'power'"), "code: 4 is not bytes in hex"),
        (row("code = '04', is = 'Cooling energy'"), "Did you mean 'cooling_energy'?"),
        (row("code = '04', phase = 'R'"), "Use one of: L1, L2, L3"),
        (row("code = '04', scale = '0,1'"), "'0,1' is not a number"),
        (row("code = '04', scale = 0"), "is not a factor"),
        (row("code = '04', scale = nan"), "is not a number"),
        (row("code = '04', is = 'power', unit = 'kW'"), "power comes in W, MJ/h. Use scale"),
        (row("code = '04', numbered_by = 'tariff'"), "needs a list of each tariff"),
        (row("code = '04'"), "It says nothing of its records"),
        (row("is = 'power'"), "It names no record"),
    ],
    ids=lambda text: text[-40:],
)  # fmt: skip
def test_a_mistake_is_named(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    families, ((name, said),) = load_definitions(tmp_path)
    assert (families, name) == ((), "mine.toml")
    assert cause in said


def test_the_limits_leave_comments_and_texts_alone(tmp_path):
    dotted = "68.1F.1F.68.08.01.72.11.47.00"
    text = f"{HEAD}# {dotted} {'9' * 200} {'[' * 20} it's\nmaker = '{dotted}'"
    (tmp_path / "mine.toml").write_text(text)
    assert [f.maker for f in load_definitions(tmp_path).families] == [dotted]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_may_be_saved_on_windows(tmp_path, encoding):
    text = HEAD + 'maker = "Müller"\n'
    (tmp_path / "Mine.TOML").write_text(text, encoding=encoding, newline="\r\n")
    assert [f.maker for f in load_definitions(tmp_path).families] == ["Müller"]


def test_what_else_lies_in_the_folder(tmp_path):
    (tmp_path / "notes.md").write_text("Notes")
    (tmp_path / "._a.toml").write_bytes(b"\0\5")
    (tmp_path / "b.toml").mkdir()
    (tmp_path / "c.toml.txt").write_text(HEAD)
    (tmp_path / "d.toml").write_text(HEAD + 'maker = "Müller"', encoding="cp1252")
    assert load_definitions(tmp_path).errors == (
        ("b.toml", "It is not a file."),
        ("c.toml.txt", "Its name must end in .toml. Remove the .txt."),
        ("d.toml", "Line 3 is not UTF-8. Save it as UTF-8."),
    )


def test_a_users_word_wins_and_the_rest_of_ours_stays(defined):
    text = """
    maker = "Mine"
    records = [
      { quantity = "energy", subunit = 1, is = "tariff_energy", number = 2 },
      { quantity = "energy", subunit = 2, enabled = true },
    ]
    flags = [{ code = "FF A7", faults.1 = "Door open" }]
    """
    records = "01 06 01  81 40 06 02  81 80 40 06 03  01 FF A7 00 03"
    readout = defined(text, records, which=("ABB", 0x20, ELECTRICITY))
    assert enabled(page(readout)) == {
        "Energy": 1,
        "Tariff energy 2": 2,
        "Reactive energy": 3,
    }
    assert (readout.maker, readout.faults) == ("Mine", ("Door open",))
    assert readout.notices == ("notice_bit_0",)


def test_a_user_cannot_remove_a_request_or_show_a_key(defined):
    text = 'records = [{ text = "key", name = "Key", enabled = true }]'
    readout = defined(text, "0D 7C 03 79656B 02 4142", which=("PAD", 1, ELECTRICITY))
    assert readout.profile.further_requests == (Request(0xB1),)
    assert (channels(readout), readout.records[0].value) == ({}, None)


def test_storages_fillers_and_a_wrong_medium(defined):
    text = """
    measures = "water"
    due_date = 5
    records = [
      { quantity = "volume", scale = 10 },
      { quantity = "flow_temperature", filler = [127, -1] },
      { code = "16", tariff = 1, storage = 5, is = "reverse_volume" },
    ]
    """
    records = "01 16 09  01 5B 7F  C1 02 16 07  C2 02 6C 3F3C  C1 12 16 01"
    readout = defined(text, CLOCK + records)
    sensors = page(readout)
    assert enabled(sensors) == {
        "Volume": 90,
        "Water temperature": None,
        "Volume at due date": 70,
    }
    assert sensors["Reverse volume at due date"]["state_class"] is None
    assert sensors["Volume"]["device_class"] == "water"
    assert history_json(readout)["series"][0]["readings"][0]["value"] == 70


RECORDS = (
    f"{CLOCK} 01 06 01  01 06 02  81 10 06 03  81 40 13 04  41 06 05  42 6C 3F3C"
    "11 2B 06  01 2B 07  31 5B 00  01 5F 14  02 FF 52 F401  01 AB FF 01 08"
    "0D FD 0C 02 4142  01 7C 02 4142 09  01 FD 17 04  01 96 28 01  00 3B  05 3E 0000C03F"
)


def test_each_listed_record_can_be_pasted_into_a_row_that_picks_it_alone():
    plain = read(RECORDS, meter=meter("XYZ", 1, HEAT))
    for sensor in sensors_json(plain)["sensors"]:
        if sensor["record"]:
            readout = with_rows(plain, [sensor["record"] | {"name": "Mine"}])
            mine = [k for k, c in channels(readout).items() if "Mine" in str(c.label)]
            assert mine == [sensor["key"]]


def with_rows(readout, rows):
    table = {"format": 1, "meters": {"manufacturer": "XYZ"}, "records": rows}
    families = families_of(table, "own.toml", built_in=False)
    return readout.with_definitions(Definitions(tuple(families)))


ROWS = st.fixed_dictionaries(
    {"position": st.sampled_from(["1..20", "1..8", "9..20"])},
    optional={
        "storage": st.sampled_from([0, 1, [0, 1]]),
        "is": st.sampled_from(sorted(TERMS)),
        "name": st.just("{x}"),
        "phase": st.sampled_from(sorted(PHASES)),
        "register": st.sampled_from(sorted(REGISTERS)),
        "ignore": st.sampled_from(["storage", "tariff", "subunit"]),
        "kind": st.sampled_from(["total", "balance", "measurement", "detail"]),
        "scale": st.sampled_from([-1, 1000]),
        "filler": st.integers(0, 9),
        "convert": st.sampled_from(sorted(CONVERSIONS)),
        "enabled": st.booleans(),
    },
)


@settings(max_examples=150)
@given(st.lists(ROWS, max_size=3))
def test_no_definition_loses_a_key_or_breaks_a_report(rows):
    plain = read(RECORDS, meter=meter("XYZ", 1, HEAT))
    try:
        readout = with_rows(plain, rows)
    except DefinitionError:
        return
    assert channels(readout).keys() >= channels(plain).keys()
    for report in (readout_json, sensors_json, history_json):
        json.dumps(report(readout))
    assert summary(readout).id == "12345678"
