"""The PolluCom E, PolluTherm and PolluStat E."""

from datetime import datetime, time
from decimal import Decimal
import json

import pytest

from custom_components.mbus.wired_mbus import readout_json
from tests.conftest import TESTS

from .handmade import POLLUCOM, read


def named(readout):
    return [(str(m.label), m.record.value, m.record.unit) for m in readout.verdicts]


def test_the_real_capture_gives_the_vendor_tools_values(capture):
    report = readout_json(read(*capture))
    lines = (TESTS / "captures" / "pollucom-e.expected.jsonl").read_text().splitlines()
    expected = [json.loads(line) for line in lines]
    missing = [
        row
        for row in expected
        if not any(row.items() <= record.items() for record in report["records"])
    ]
    assert (len(report["records"]), len(expected), missing) == (245, 204, [])
    assert (report["meter"]["model"], report["complete"]) == ("PolluCom E", True)


def test_the_captures_second_telegram_by_name(capture):
    assert named(read(capture[1])) == [
        ("Averaging time", 900, "s"),
        ("Date and time", datetime(2007, 8, 27, 11, 18), None),
        ("Lower limit of tariff 1", 5, "W"),
        ("Tariff energy", 18923, "kWh"),
        ("Cooling temperature limit", Decimal("-0.1"), "°C"),
        ("Cooling threshold", Decimal("0.025"), "K"),
        ("Cooling energy", 0, "kWh"),
        ("ID of pulse counter 1", "00000000", None),
        ("Pulse counter 1", 0, "m3"),
        ("ID of pulse counter 2", "00000000", None),
        ("Pulse counter 2", 0, "m3"),
        ("Time in error", 0, "s"),
        ("Time without mains", 0, "s"),
    ]


@pytest.mark.parametrize(
    ("meter", "model"),
    [
        ("AE 4C 08 04", "PolluCom E"),
        ("AE 4C 19 04", "PolluCom E"),
        ("AE 4C 0B 04", "PolluTherm"),
        ("AE 4C 0E 04", "PolluStat E"),
        ("18 4E 31 04", "PolluTherm"),
        ("18 4E 34 04", "PolluTherm"),
        ("18 4E 60 04", "PolluStat E"),
    ],
)
def test_each_model_counts_hours_without_mains(meter, model):
    readout = read("32 FD 75 03 00", meter=meter)
    assert (readout.model, readout.identity.maker) == (model, "Sensus")
    assert named(readout) == [("Time without mains", 3 * 3600, "s")]


def test_the_other_pollustat_gets_the_standards_reading():
    readout = read("02 FD 75 03 00  8C 20 06 07 00 00 00", meter="AE 4C 06 0D")
    assert readout.model == "PolluStat"
    assert named(readout) == [("Stop counter", 3, None), ("Tariff energy 2", 7, "kWh")]


@pytest.mark.parametrize(
    ("vif", "value", "unit"),
    [
        ("06", 12, "kWh"),
        ("07", 120, "kWh"),
        ("85 7D", 1200, "kWh"),
        ("86 7D", 12000, "kWh"),
        ("0E", 12, "MJ"),
        ("0F", 120, "MJ"),
        ("8D 7D", 1200, "MJ"),
        ("8E 7D", 12000, "MJ"),
    ],
)
def test_every_energy_unit(vif, value, unit):
    difs = {
        "0C": "Energy",
        "8C 10": "Tariff energy",
        "8C 20": "Cooling energy",
        "8C 50": "Pulse counter 1",
        "8C 60": "Pulse counter 2",
    }
    readout = read("".join(f"{dif} {vif} 12000000" for dif in difs), meter=POLLUCOM)
    assert named(readout) == [(name, value, unit) for name in difs.values()]


@pytest.mark.parametrize("size", range(4))
def test_every_size_of_meter(size):
    records = "".join(f"0C {vif + size:02X} 00100000" for vif in (0x13, 0x3B, 0x2B))
    assert named(read(records, meter=POLLUCOM)) == [
        ("Volume", 10**size, "m3"),
        ("Flow rate", 10**size, "m3/h"),
        ("Power", 1000 * 10**size, "W"),
    ]


def test_every_kind_of_tariff():
    thresholds = (
        "8C 10 BB 48 00050000  82 10 DA 40 5802  82 10 DE 48 9001  83 10 E0 40 102700"
    )
    window = "83 10 FD 30 00 1E 16  82 10 FD 31 E0 01"
    assert named(read(thresholds + window, meter=POLLUCOM)) == [
        ("Upper limit of tariff 1", Decimal("0.5"), "m3/h"),
        ("Lower limit of tariff 1", 60, "°C"),
        ("Upper limit of tariff 1", 40, "°C"),
        ("Lower limit of tariff 1", 10, "K"),
        ("Tariff start 1", time(22, 30), None),
        ("Tariff duration 1", 8 * 3600, "s"),
    ]


def test_a_maximum_that_never_happened_has_no_time(capture):
    stamps = [r for r in read(capture[11]).records if r.storage == 42]
    assert [(r.value, r.reason) for r in stamps] == [(0, None), (None, "date_not_set")]
