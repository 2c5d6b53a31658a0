"""The `mbus` command on files, and on a simulated bus through real ports."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
import csv
from datetime import datetime, timedelta
import io
import json
import os
from pathlib import Path
import runpy
import signal
import socket
import sys
import time
from typing import NamedTuple

import pytest

from custom_components.mbus import wired_mbus
from custom_components.mbus.wired_mbus import Master, Target, decode
from custom_components.mbus.wired_mbus.cli import main
from custom_components.mbus.wired_mbus.cli.history import as_text
from custom_components.mbus.wired_mbus.cli.simulate import MODELS
from custom_components.mbus.wired_mbus.dumps.diagnostics import anonymise
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)
from tests.virtual_time import run_virtual

from .adapter import after_request
from .handmade import t230

CAPTURES = Path(__file__).parent.parent / "captures"
CAPTURE = CAPTURES / "pollucom-e.hex"
HEADER = "78563412 2D2C 01 04 00 00 0000"
MONTHS = {"2007-07": 214, "2007-06": 35, "2007-05": 813, "2007-04": 2389}


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def lines(self):
        """The output without the padding of its tables."""
        return [" ".join(line.split()) for line in self.out.splitlines()]


@pytest.fixture
def mbus(capsys):
    """Run the command as a shell would."""

    def run(*argv):
        try:
            code = main([str(arg) for arg in argv])
        except SystemExit as usage:
            code = usage.code
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def on(mbus):
    """Run a command line against a bus, whose port follows the first word."""

    async def run(bus, line, *more, serve=serve_pty):
        command, *rest = line.split()
        async with serve(bus) as port:
            return await asyncio.to_thread(mbus, command, port, *rest, *more)

    return run


@pytest.fixture
def hurried(mbus, monkeypatch):
    """Like `on`, through a gateway, with the command's waits for silence skipped."""

    def run(bus, line, serve=serve_rfc2217):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            number = probe.getsockname()[1]

        async def beside_the_bus(job):
            async with serve(bus, number):
                return await job

        command, *rest = line.split()
        scheme = "socket" if serve is serve_tcp else "rfc2217"
        with monkeypatch.context() as patch:
            patch.setattr(asyncio, "run", lambda job: run_virtual(beside_the_bus(job)))
            return mbus(command, f"{scheme}://127.0.0.1:{number}", *rest)

    return run


@pytest.fixture
def saved(tmp_path):
    """Save a telegram, given as its data in hex."""

    def save(data, ci=0x72):
        path = tmp_path / "dump.hex"
        path.write_text(bytes(LongFrame(8, 1, ci, bytes.fromhex(data))).hex(" "))
        return path

    return save


def plain_text(text):
    return f"{len(text):02X}" + text.encode("latin-1")[::-1].hex()


def test_decode_prints_a_table_for_people(mbus):
    result = mbus("decode", CAPTURE)

    assert (result.code, result.err) == (0, "")
    assert result.lines[0] == "Sensus PolluCom E, ID 63940045, heat, address 0"
    assert {
        "1 Energy 19019 kWh",
        "1 Flow temperature 35.9 °C",
        "2 Averaging time 15 min",
        "4 Energy 18988 kWh 2 (2007-07-31 23:59)",
    } <= set(result.lines)


def test_the_table_explains_dates_that_recur(mbus, saved):
    result = mbus("decode", saved(HEADER + "02 EC7E 010F  02 EC7E E1F7"))

    assert result.lines[-2:] == [
        "1 Next storage date ---01 every month",
        "1 Next storage date --07-01 every year",
    ]


def test_the_table_names_faults_missing_values_and_manufacturer_data(mbus, saved):
    result = mbus("decode", saved(HEADER + "32 5A 0000 01 FD17 04 02 6C E11C 0F 01 02"))
    assert result.lines[1] == "Status: flow temperature invalid, error bit 2"
    assert result.lines[4:] == [
        "1 Flow temperature - °C value during error",
        "1 Error flags 4 error bit 2",
        "1 Date 2015-12-01",
        "Telegram 1, manufacturer data: 01 02",
    ]


def test_decode_takes_standard_input_and_prints_a_line_a_meter(
    mbus, saved, monkeypatch
):
    both = CAPTURE.read_bytes() + saved("0C 06 19 90 01 00", 0x78).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(both)))
    found = mbus("decode", "-", "--json").objects
    assert [(m["meter"]["id"], len(m["records"])) for m in found] == [
        ("63940045", 245),
        (None, 1),
    ]
    sys.stdin.seek(0)
    assert "\n\nMeter without an ID, address 1\n" in mbus("decode", "-").out


def test_a_damaged_dump_fails_and_prints_the_rest(mbus, tmp_path):
    path = tmp_path / "damaged.hex"
    path.write_text(CAPTURE.read_text().replace("23 89 01 00", "23 89 01 01"))
    result = mbus("decode", path)
    assert result.code == 1
    assert "Line 2: the frame has a bad checksum." in result.err
    assert result.lines[1].startswith("Incomplete")
    assert "1 Energy 19019 kWh" in result.lines


@pytest.mark.parametrize(
    ("ci", "data", "code", "said"),
    [
        (0x72, HEADER + "0C 06 19900100 1F", 0, "says that more follow"),
        (0x72, HEADER[:-4] + "1005" + "A1" * 16, 0, "encrypted (mode 5)"),
        (0x70, "08", 0, "application error: busy"),
        (0x72, HEADER + "0C 06 1990", 1, "record 1 is cut short"),
    ],
)
def test_what_decode_counts_as_failure(mbus, saved, ci, data, code, said):
    result = mbus("decode", saved(data, ci))
    assert result.code == code
    assert said in result.out


def test_a_meters_text_cannot_command_the_terminal(mbus, saved):
    trick = plain_text("\x1b[2J\x9b\n")
    result = mbus("decode", saved(f"{HEADER} 0D 7C {trick} {trick}"))
    assert result.lines[-1].endswith(r"\x1b[2J\x9b\n \x1b[2J\x9b\n")
    assert result.out.replace("\n", "").isprintable()


def test_an_ascii_terminal_gets_tables_and_bars(mbus, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert [mbus(name, CAPTURE).code for name in ("decode", "history")] == [0, 0]
    assert rb"35.9  \xb0C" in terminal.buffer.getvalue()
    assert b"813  #####\n" in terminal.buffer.getvalue()


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("", 2, "COMMAND"),
        ("decode /no/such/file", 1, "Cannot read /no/such/file: No such file"),
        ("decode /dev/null", 1, "No M-Bus telegram found"),
        ("decode /dev/zero", 1, "larger than 16 MiB"),
        (
            "decode esphome://127.0.0.1/?key=secret",
            1,
            "Cannot read esphome://127.0.0.1/:",
        ),
        ("read /no/port", 2, "--address --id is required"),
        ("read /no/port --address 1", 1, "There is no port /no/port"),
        ("read /no/port --address 252", 1, "A primary address is 0 to 250"),
        ("read /no/port --id 123", 1, "An ID is the eight digits"),
        ("read /no/port --address 1 --baud 2401", 1, "Choose one of 300"),
        ("read /no/port --address 1 --wake-up loud", 2, "give standard, pollucom_e"),
        ("read /no/port --address 1 --wake-up 55,0,8N1,0", 2, "must be from 1 to 2000"),
        ("history socket://127.0.0.1:1", 1, "name the meter with --address or --id"),
        ("history /dev/null", 1, "name the meter with --address or --id"),
        ("set-address /no/port --address 1 251", 1, "must be from 0 to 250"),
        ("set-clock /no/port --address 1 2026-03-01", 2, "give a date and a time"),
        (
            "set-clock /no/port --address 1 2026-13-01T10:00",
            2,
            "give a date and a time",
        ),
        ("write-records /no/port --address 1 0G", 2, "give whole bytes in hex"),
        ("select-telegram /no/port --address 1 some", 2, "number, or all"),
        ("simulate --fault-rate 2", 1, "must be from 0 to 1"),
        ("simulate --tcp 70000", 1, "must be from 0 to 65535"),
        ("simulate /dev/null", 1, "/dev/null: No M-Bus telegram found"),
    ],
)
def test_bad_input_gets_its_reason(mbus, line, code, said):
    result = mbus(*line.split())
    assert (result.code, result.out) == (code, "")
    assert said in result.err


def test_the_version_comes_from_the_installed_package(mbus, tmp_path, monkeypatch):
    info = tmp_path / "wired_mbus-7.8.9.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: wired-mbus\nVersion: 7.8.9\n")
    assert mbus("--version").out.startswith("mbus ")
    monkeypatch.syspath_prepend(tmp_path)
    assert mbus("--version") == (0, "mbus 7.8.9\n", "")


def test_it_runs_as_a_module(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["mbus", "decode", str(CAPTURE)])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_module(f"{wired_mbus.__name__}.cli", run_name="__main__")
    assert "19019" in capsys.readouterr().out


def test_a_reader_that_leaves_early_causes_no_complaint(mbus, monkeypatch):
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert mbus("decode", CAPTURE) == (141, "", "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's /dev/full")
def test_a_full_disk_is_named(mbus, monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        result = mbus("decode", CAPTURE)
    assert result == (
        1,
        "",
        "mbus: Cannot write the output: No space left on device.\n",
    )


def test_history_shows_the_months_with_bars(mbus):
    result = mbus("history", CAPTURE)
    assert result.lines[2] == "Energy in kWh"
    assert "2007-05 2007-05-31 23:59 18739 813 █████" in result.lines
    assert f"2007-01 2007-01-31 23:59 7686 4661 {'█' * 30}" in result.lines


def test_history_as_csv(mbus):
    rows = csv.DictReader(io.StringIO(mbus("history", CAPTURE, "--csv").out))
    months = {r["month"]: r["consumption"] for r in rows if r["name"] == "Energy"}
    assert {month: int(months[month]) for month in MONTHS} == MONTHS


def test_history_says_which_values_have_no_date(mbus, saved):
    path = saved(HEADER + "4C 06 19900100")
    table, sheet = mbus("history", path), mbus("history", path, "--csv")
    assert "undated storage 1 19019" in table.lines
    assert sheet.lines[1] == "12345678,Energy,energy,kWh,,,1,19019,"
    assert "have no date" in table.out
    assert "have no date" in sheet.err


def test_a_meters_text_cannot_become_a_formula():
    cells = map(as_text, ["=1+1", " @A1", "m3;-2", "\t+1", "kWh", None])
    assert list(cells) == ["'=1+1", "' @A1", "m3;'-2", r"\t+1", "kWh", ""]


async def test_history_from_a_meter(on, capture):
    result = await on(
        SimulatedBus([ReplayMeter(capture)]), "history --address 0 --json"
    )
    energy = result.objects[0]["series"][0]
    months = {r["month"]: r["consumption"] for r in energy["readings"]}
    assert (result.code, energy["unit"]) == (0, "kWh")
    assert months.items() >= MONTHS.items()


@pytest.mark.parametrize("meter", ["--address 0", "--address 254", "--id 63940045"])
async def test_the_capture_arrives_whole_through_echo_and_noise(on, capture, meter):
    bus = SimulatedBus([ReplayMeter(capture)], echo=True, noise=CAPTURE_NOISE)
    lines = (CAPTURES / "pollucom-e.expected.jsonl").read_text().splitlines()
    expected = [json.loads(line) for line in lines]

    result = await on(bus, f"read {meter} --json")

    (readout,) = result.objects
    assert (result.code, result.err, readout["complete"]) == (0, "", True)
    assert readout["meter"]["model"] == "PolluCom E"
    assert (len(readout["records"]), len(expected)) == (245, 204)
    assert not [
        value
        for value in expected
        if not any(record.items() >= value.items() for record in readout["records"])
    ]


def test_an_incomplete_read_fails_and_prints_what_came(hurried, capture):
    busy = LongFrame(8, 0, 0x70, b"\x08")
    result = hurried(
        SimulatedBus([ReplayMeter([capture[0], busy])]), "read --address 0"
    )
    assert result.code == 1
    assert "1 Energy 19019 kWh" in result.lines
    assert "busy" in result.err


async def test_the_wire_log_is_itself_a_dump(on, capture):
    bus = SimulatedBus([ReplayMeter(capture)], echo=True, noise=CAPTURE_NOISE)
    result = await on(bus, "read --id 63940045 -v", serve=serve_tcp)
    dump = decode(result.err)
    assert (dump.problems, dump.readouts[0].frames) == ([], capture)


async def test_a_terminal_sees_progress(on, capture, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    result = await on(SimulatedBus([ReplayMeter(capture)]), "read --address 0")
    assert "\rReading telegram 19\r" in result.err
    assert result.err.endswith(" \r")


@pytest.mark.parametrize(
    ("option", "data"), [("--reset-first", b""), ("--reset-first 0x50", b"\x50")]
)
async def test_a_reset_before_the_read(on, capture, option, data):
    bus = SimulatedBus([ReplayMeter(capture[-1:])])
    assert (await on(bus, f"read --address 0 {option} --timeout 1")).code == 0
    assert LongFrame(0x73, 0, 0x50, data) in bus.requests


@pytest.mark.parametrize("wake_up", ["pollucom-e", "55,132,8e1,0"])
async def test_an_optical_port_is_woken(on, capture, wake_up):
    meter = ReplayMeter(capture[-1:], quirks=Quirks(wake_up_bytes=100))
    result = await on(SimulatedBus([meter]), f"read --address 0 --wake-up {wake_up}")
    assert (result.code, result.err) == (0, "")


def test_scan_says_what_each_meter_shows_and_how_to_read_it(hurried, capture):
    bus = SimulatedBus([ReplayMeter(capture), t230()])
    result = hurried(bus, "scan")
    assert result.code == 0
    assert result.err.startswith("Searching at 2400 baud.\nOnly IDs were asked.")
    assert result.lines == [
        "ID Maker Model Medium Reading Address Baud Read with",
        "12345678 Landis+Gyr Ultraheat T230 heat 1,000 kWh 5 2400 --address 5",
        "63940045 Sensus PolluCom E heat 19,019 kWh 0 2400 --id 63940045",
    ]


def test_scan_says_what_a_shared_address_can_hide(hurried):
    old = Sensus(id="64120009", quirks=Quirks(no_secondary=True))
    result = hurried(SimulatedBus([Sensus(), Supercal(), old]), "scan --primary --json")
    assert len(result.objects) == 2
    assert "Only IDs tell the meters at address 0 apart" in result.err


def test_scan_reports_meters_that_it_cannot_tell_apart(hurried, capture):
    twins = [ReplayMeter(capture), ReplayMeter(capture[1:])]
    result = hurried(SimulatedBus(twins), "scan --secondary")
    assert result.code == 1
    assert "Several meters answer at ID 63940045" in result.err


@pytest.mark.parametrize(
    ("twin", "options"),
    [
        ({"medium": 0x0A}, "--id 53100001 --medium cooling"),
        ({"address": 2}, "--address 2"),
    ],
)
def test_each_twin_can_be_read_as_the_scan_says(hurried, twin, options):
    bus = SimulatedBus([Supercal(), Supercal(**twin)])
    result = hurried(bus, "scan --json")
    assert result.code == 0
    assert options.split() in [found["read_with"] for found in result.objects]
    for found in result.objects:
        (readout,) = hurried(bus, f"read --json {' '.join(found['read_with'])}").objects
        assert readout["meter"] == found["meter"]
    assert len(result.objects) == 2


def test_a_read_of_a_shared_id_points_to_the_medium(hurried):
    bus = SimulatedBus([Supercal(), Sensus(id="53100001")])
    result = hurried(bus, "read --id 53100001")
    assert (result.code, "add the --medium" in result.err) == (1, True)


@pytest.mark.parametrize("medium", ["heat-inlet", "12", "0x0C"])
def test_a_write_reaches_one_of_two_media(hurried, medium):
    bus = SimulatedBus([Supercal(), Supercal(medium=0x0C)])
    assert hurried(bus, f"set-address --id 53100001 --medium {medium} 7").code == 0
    assert [meter.address for meter in bus.meters] == [0, 7]


@pytest.mark.parametrize(
    ("meter", "code", "said"),
    [
        ("--id 53100001 --medium warmth", 2, "the name that mbus scan shows"),
        ("--id 53100001 --medium 256", 1, "from 0 to 255"),
        ("--address 1 --medium heat", 1, "Give --id too"),
    ],
)
def test_a_medium_that_makes_no_sense_is_refused(hurried, meter, code, said):
    result = hurried(SimulatedBus(), f"read {meter}")
    assert (result.code, said in result.err) == (code, True)


def test_a_terminal_sees_the_finds_so_far_and_the_rate(hurried, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    result = hurried(SimulatedBus([Sensus(), Supercal()]), "scan")
    assert "%, 1 found, at 2400 baud" in result.err


def test_a_scan_that_may_be_incomplete_fails_and_says_what_to_do(hurried):
    def meter(number, **quirks):
        return Sensus(id=f"6412000{number}", quirks=Quirks(**quirks))

    bus = SimulatedBus([meter(1), meter(2, ack=b"", no_secondary=True)])
    bus.meters[1].address = 2
    result = hurried(bus, "scan")
    assert (result.code, len(result.lines)) == (1, 2)
    assert "may be incomplete" in result.err


@pytest.mark.parametrize("left_switched", [False, True])
def test_history_switches_a_t230_and_leaves_it_back(hurried, left_switched):
    bus = SimulatedBus([t230(left_switched=left_switched)])
    result = hurried(bus, "history --address 5 --json")
    readings = result.objects[0]["series"][0]["readings"]
    assert [r["value"] for r in readings] == [400, 500, 600, 700, 800, 900]
    assert (result.code, "Switching" in result.err) == (0, True)
    assert hurried(bus, "read --address 5 --json").objects[0]["telegrams"] == 1


def test_history_prints_the_months_of_a_meter_that_stays_switched(hurried):
    bus = SimulatedBus([t230(left_switched=True, on_write="ignore")])
    result = hurried(bus, "history --address 5 --csv")
    assert (result.code, len(result.lines)) == (1, 7)
    assert "did not confirm the way back" in result.err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_history_that_is_told_to_stop_switches_back(hurried, number):
    bus = SimulatedBus([meter := t230()], paced=True)
    after_request(bus, 6, lambda: signal.raise_signal(number))
    assert hurried(bus, "history --address 5").code == 130
    assert len(meter.frames) == 1


def test_all_rates_finds_meters_beside_those_at_2400(hurried):
    meters = [Sensus(address=1), Sensus(id="64120008", address=2, baud=300)]
    assert len(hurried(SimulatedBus(meters), "scan --json").objects) == 1
    found = hurried(SimulatedBus(meters), "scan --all-rates --json").objects
    assert [meter["baud"] for meter in found] == [2400, 300]


def test_scan_passes_on_the_timeout_that_a_slow_meter_needs(hurried):
    bus = SimulatedBus([Sensus(address=1, answer_delay=0.8)])
    result = hurried(bus, "scan --primary --timeout 1")
    assert result.lines[1].endswith("--address 1 --timeout 1")


def test_scan_as_json(hurried):
    bus = SimulatedBus([Sensus(address=3, baud=9600)])
    (found,) = (hurried(bus, "scan --secondary --baud 9600 --json")).objects
    assert (found["baud"], found["read_by"]) == (9600, "address")
    assert found["meter"]["id"] == "64120007"
    assert found["summary"].startswith("PolluCom E, heat, ")
    assert (found["reading"]["name"], found["reading"]["unit"]) == ("Energy", "kWh")


def test_scan_goes_on_to_other_rates_when_2400_is_empty(hurried):
    result = hurried(SimulatedBus([Sensus(address=3, baud=9600)]), "scan --secondary")
    assert result.err.splitlines()[1] == "Searching at 9600, 4800, 300 baud."
    assert result.lines[1].endswith("9600 --address 3 --baud 9600")


@pytest.mark.parametrize(
    ("echo", "said"), [(False, "Nothing answers"), (True, "The adapter echoes")]
)
def test_an_empty_scan_tells_silence_from_echo(hurried, echo, said):
    bus = SimulatedBus(echo=echo)
    result = hurried(bus, "scan --secondary --all-rates", serve=serve_tcp)
    assert (result.code, result.out) == (1, "")
    assert said in result.err
    assert "one rate only" in result.err


async def test_a_write_says_what_was_confirmed(on):
    meter = Sensus(address=1)
    result = await on(SimulatedBus([meter]), "set-baud --address 1 9600")
    assert (result.code, meter.baud) == (0, 9600)
    assert result.lines == [
        "Baud rate set to 9600.",
        "It was read back from the meter.",
        "The meter answers at address 1, 9600 baud.",
    ]


@pytest.mark.parametrize(
    ("line", "value", "sent", "address"),
    [
        ("set-address 7", 7, "01 7A 07", 7),
        ("set-id 12345678", "12345678", "0C 79 78 56 34 12", 1),
        (
            "set-clock 2027-03-01T14:29:40",
            "2027-03-01T14:30:00",
            "04 6D 1E 0E 61 33",
            1,
        ),
        ("set-running-hours 1000", 1000, "03 22 E8 03 00", 1),
        (
            "write-records 0x03,0x22,0x05,0x00,0x00",
            "03 22 05 00 00",
            "03 22 05 00 00",
            1,
        ),
        ("set-index-telegram 2", 2, "01 FF 08 02", 1),
        ("select-telegram 3", 3, "01 FF 09 03", 1),
        ("deselect-telegram 2", 2, "01 FF 0A 02", 1),
    ],
)
def test_each_write_reaches_the_meter(hurried, line, value, sent, address):
    bus = SimulatedBus([Supercal(address=1, sleeps=False, selected_frames=range(3))])
    command, argument = line.split()

    result = hurried(bus, f"{command} --address 1 {argument} --json")

    (written,) = result.objects
    assert (written["value"], written["verified"]) == (value, True)
    assert written["target"]["address"] == address
    assert LongFrame(0x73, 1, 0x51, bytes.fromhex(sent)) in bus.requests


async def test_selecting_all_telegrams(on):
    meter = Supercal(sleeps=False, selected_frames=range(3))
    result = await on(SimulatedBus([meter]), "select-telegram --address 0 all")
    assert result.lines[0] == "Selected telegram: all."
    assert meter.telegram_count == Supercal().telegram_count > 100


async def test_a_reset_cannot_be_read_back(on):
    bus = SimulatedBus([Sensus()])
    result = await on(bus, "reset --address 0 --subcode 0")
    assert result.lines[1].startswith("It was not read back")
    assert LongFrame(0x73, 0, 0x50, b"\0") in bus.requests


async def test_a_refused_write_fails(on):
    bus = SimulatedBus([Sensus(on_write="refuse")])
    result = await on(bus, "set-clock --address 0")
    assert (result.code, result.out) == (1, "")
    assert "refused the write" in result.err


@pytest.fixture
def central_europe():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("2027-07-01T12:00", "2027-07-01T11:00"),
        ("2027-01-10T12:00", "2027-01-10T12:00"),
    ],
)
async def test_standard_time_has_no_summer_hour(on, central_europe, given, shown):
    meter = Sensus()
    result = await on(
        SimulatedBus([meter]), "set-clock --address 0 --standard-time", given
    )
    assert result.lines[0] == f"Clock set to {shown}:00."
    assert abs(meter.clock - datetime.fromisoformat(shown)) < timedelta(minutes=1)


def test_ctrl_c_during_a_write_ends_cleanly_with_a_warning(mbus):
    with (
        socket.create_server(("127.0.0.1", 0)) as gateway,
        ThreadPoolExecutor() as pool,
    ):

        def interrupt_at_first_request():
            gateway.settimeout(10)
            with gateway.accept()[0] as connection:
                connection.recv(5)
                os.kill(os.getpid(), signal.SIGINT)
                while connection.recv(100):
                    pass

        pool.submit(interrupt_at_first_request)
        port = f"socket://127.0.0.1:{gateway.getsockname()[1]}"
        result = mbus("set-address", port, "--address", 1, 2)
    assert (result.code, result.out) == (130, "")
    assert "may have taken effect" in result.err


@pytest.fixture
def simulate(mbus, monkeypatch):
    """Run `mbus simulate`, read these addresses on the port it prints, and stop it."""

    def run(*argv, addresses, baud=2400, stop=signal.SIGTERM):
        async def read(port):
            async with Master(port) as master:
                targets = [Target(address=n, baud=baud) for n in addresses]
                return [await master.read(t, enough=bool) for t in targets]

        def use(output):
            port = output.readline().strip()
            try:
                return port, asyncio.run(read(port))
            finally:
                if port:
                    os.kill(os.getpid(), stop)

        read_end, write_end = os.pipe()
        with open(read_end) as output, ThreadPoolExecutor() as pool:
            client = pool.submit(use, output)
            with open(write_end, "w") as pipe, redirect_stdout(pipe):
                result = mbus("simulate", *argv)
            return result, *client.result()

    return run


def test_simulate_gives_clashing_meters_their_own_addresses_and_ids(simulate):
    models = [f"--model={name}" for name in MODELS]
    result, port, readouts = simulate(
        CAPTURE, "--tcp", 0, *models, CAPTURE, "--echo", "--noise", addresses=range(7)
    )
    assert (result.code, port[:19]) == (0, "socket://127.0.0.1:")
    assert result.err.startswith("Address 0: Sensus PolluCom E, ID 63940045, heat\n")
    assert len({readout.identity.id for readout in readouts}) == 7
    assert readouts[1].present("energy").value == 19019
    assert [(r.model, r.identity.version) for r in readouts[2:]] == [
        ("Supercal 531", 0x0E),
        ("Supercal 531", 0x0D),
        ("PolluCom E", 0x08),
        ("PolluTherm", 0x0B),
        ("PolluStat E", 0x0E),
    ]


def test_simulate_removes_its_link_on_ctrl_c(simulate, tmp_path):
    link = tmp_path / "meter"
    result, port, (readout,) = simulate(
        "--link", link, addresses=[254], stop=signal.SIGINT
    )
    assert (result.code, port, readout.model) == (0, str(link), "PolluCom E")
    assert not link.is_symlink()


def test_a_diagnostics_file_becomes_a_meter(simulate, capture, tmp_path):
    meter = {"telegrams": [bytes(frame).hex() for frame in anonymise(capture, 1)]}
    path = tmp_path / "diagnostics.json"
    path.write_text(json.dumps({"data": {"format": 1, "meters": [meter]}}))
    _, port, (readout,) = simulate(
        path, "--rfc2217", 0, "--baud", 9600, "--paced", addresses=[0], baud=9600
    )
    assert port.startswith("rfc2217://")
    assert (readout.identity.id, readout.present("energy").value) == ("99000001", 19019)


def test_simulate_overwrites_no_file_and_replays_no_damage(mbus, tmp_path):
    path = tmp_path / "cut.hex"
    path.write_text(CAPTURE.read_text()[:60])
    assert "File exists" in mbus("simulate", "--link", path).err
    assert "holds no whole telegram" in mbus("simulate", path).err
