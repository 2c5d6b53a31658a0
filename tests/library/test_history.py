"""A meter's stored months, averages, maxima and error log."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from custom_components.mbus.wired_mbus import history, history_json
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.simulator import Supercal

from .handmade import SUPERCAL, WATER, dib, frames_of, int32, read, type_f, type_g


def months(series):
    return [(r.month, r.value, r.consumption) for r in series.readings]


def test_the_real_capture(capture):
    readout = read(*capture)
    past = history(readout)
    assert [series.name for series in past.series] == [
        "Energy",
        "Volume",
        "Tariff energy",
    ]
    # The due date repeats December. The meter did not store September.
    assert months(past.series[0]) == [
        ("2006-03", 0, None),
        *((f"2006-{month:02}", 0, 0) for month in (4, 5, 6, 7, 8, 10)),
        ("2006-11", 0, 0),
        ("2006-12", 3025, 3025),
        ("2007-01", 7686, 4661),
        ("2007-02", 12084, 4398),
        ("2007-03", 15537, 3453),
        ("2007-04", 17926, 2389),
        ("2007-05", 18739, 813),
        ("2007-06", 18774, 35),
        ("2007-07", 18988, 214),
    ]
    assert past.series[0].readings[-1].taken == datetime(2007, 7, 31, 23, 59)
    assert {series.key for series in past.series} <= channels(readout).keys()
    assert (past.notes, past.averages, past.errors) == ([], [], [])


def test_the_captures_maxima_come_with_their_times(capture):
    maxima = {m["storage"]: m for m in history_json(read(*capture))["maxima"]}
    assert maxima[34] == {
        "name": "Maximum power",
        "quantity": "power",
        "storage": 34,
        "time": "2007-07-09T05:14:00",
        "value": 31327,
        "unit": "W",
    }
    assert sorted(maxima) == [27, 28, 29, 30, *range(34, 42), *range(66, 76)]


def test_a_month_missing_from_the_capture_is_not_invented(capture):
    without_may = capture[:5] + capture[6:]
    assert months(history(read(*without_may)).series[0])[-3:] == [
        ("2007-04", 17926, 2389),
        ("2007-06", 18774, 848),
        ("2007-07", 18988, 214),
    ]


def supercal(clock, storage_day="01 0F", set_day="01 07"):
    """Has used 100 kWh a month for 14 months."""
    stored = "".join(
        dib(0x04, n) + "06" + int32(max(0, 1500 - 100 * n)) for n in range(1, 17)
    )
    settings = f"02 EC 7E {storage_day}  C2 84 01 EC 7E {set_day}"
    present = f"04 6D {type_f(clock)}" if clock else ""
    return read(present, settings, stored, meter=SUPERCAL)


@pytest.mark.parametrize(
    ("clock", "storage_day", "newest", "oldest", "month"),
    [
        (datetime(2026, 1, 15), "01 0F", datetime(2026, 1, 1), datetime(2024, 12, 1), "2025-12"),
        (datetime(2025, 12, 31, 23, 29), "01 0F", datetime(2025, 12, 1), datetime(2024, 11, 1), "2025-11"),
        (datetime(2026, 1, 1, 0, 5), "01 0F", datetime(2026, 1, 1), datetime(2024, 12, 1), "2025-12"),
        (datetime(2026, 1, 14, 12), "0F 0F", datetime(2025, 12, 15), datetime(2024, 11, 15), "2025-12"),
        (datetime(2026, 1, 15, 12), "0F 0F", datetime(2026, 1, 15), datetime(2024, 12, 15), "2026-01"),
        (datetime(2024, 3, 1, 12), "1C 0F", datetime(2024, 2, 28), datetime(2023, 1, 28), "2024-02"),
        (datetime(2026, 1, 15), type_g(date(2026, 2, 1)), datetime(2026, 1, 1), datetime(2024, 12, 1), "2025-12"),
    ],
)  # fmt: skip
def test_supercal_months_count_back_from_the_clock(
    clock, storage_day, newest, oldest, month
):
    past = history(supercal(clock, storage_day))
    first, *_, last = readings = past.series[0].readings
    assert (first.storage, first.taken, first.value) == (14, oldest, 100)
    assert (last.storage, last.taken, last.month) == (1, newest, month)
    assert [r.consumption for r in readings] == [None] + [100] * 13
    assert past.notes == []


@pytest.mark.parametrize(
    ("clock", "storage_day"),
    [
        (None, "01 0F"),
        (datetime(2026, 1, 15), "FF FF"),
        (datetime(2026, 1, 15), "1D 0F"),
        (datetime(2026, 1, 15), "1F 0F"),
        (datetime(2026, 2, 15), type_g(date(2026, 2, 28))),
        (datetime(2025, 12, 31, 23, 30), "01 0F"),
        (datetime(2026, 1, 1, 0, 4), "01 0F"),
    ],
)
def test_supercal_months_stay_undated_when_in_doubt(clock, storage_day):
    past = history(supercal(clock, storage_day))
    assert months(past.series[0])[-2:] == [(None, 1300, 100), (None, 1400, 100)]
    assert {reading.taken for reading in past.series[0].readings} == {None}
    assert "have no date" in past.notes[0]


@pytest.mark.parametrize(
    ("clock", "set_day", "taken"),
    [
        (datetime(2026, 6, 30, 12), "01 07", datetime(2025, 7, 1)),
        (datetime(2026, 7, 1, 12), "01 07", datetime(2026, 7, 1)),
        (datetime(2026, 1, 2), "1F 0C", datetime(2025, 12, 31)),
        (datetime(2026, 6, 30, 23, 50), "01 07", None),
        (datetime(2026, 7, 1, 0, 1), "01 07", None),
        (datetime(2026, 7, 2), "1D 02", None),
        (datetime(2026, 7, 2), "01 0F", None),
    ],
)
def test_supercal_set_days(clock, set_day, taken):
    assert supercal(clock, set_day=set_day).storage_dates.get(41) == taken


@pytest.mark.parametrize("misprints", [False, True])
def test_a_whole_supercal(misprints):
    meter = Supercal(now=lambda: datetime(2026, 3, 10, 12), misprints=misprints)
    past = history(read(*frames_of(meter)))
    names = {
        "Energy": "energy",
        "Volume": "volume",
        "Tariff energy 1": "tariff_energy",
        "Tariff volume 1": "tariff_volume",
        "Water pulse counter 1": "cold_water",
        "Warm water pulse counter 2": "warm_water",
    }
    assert {series.name for series in past.series} == names.keys()
    for series in past.series:
        assert len(series.readings) == 32
        for reading in series.readings:
            true = meter.usage.total(names[series.name], reading.taken)
            assert float(reading.value) == pytest.approx(true, abs=0.1)
    assert len(past.averages) == 11 * 32
    assert len(past.maxima) == 7 * 32
    assert all(maximum.taken for maximum in past.maxima)


def test_supercal_error_log_averages_and_counter_maxima():
    flags = "F2 88 0C FD 17 04 80  B2 89 0C FD 17 00 01  F2 89 0C FD 17 00 00"
    details = "F4 88 0C 71 23000000  F4 88 0C 6D 07 0C 1F 21  B4 89 0C 6D 00000000"
    rates = "C5 89 01 2B 0000C03F  D5 C6 09 FF 22 00000040  C4 C6 09 6D 07 0C 1F 21"
    report = history_json(read(flags, details, rates, meter=SUPERCAL))
    assert report["errors"] == [
        {
            "flags": 0x8004,
            "names": ["flow_sensor", "configuration"],
            "start": "2016-01-31T12:07:00",
            "minutes": 35,
        },
        {"flags": 0x0100, "names": ["power_supply"], "start": None, "minutes": None},
    ]
    assert [(a["name"], a["value"]) for a in report["averages"]] == [("Power", 1.5)]
    assert [(m["value"], m["unit"], m["time"]) for m in report["maxima"]] == [
        (2, "1/h", "2016-01-31T12:07:00")
    ]
    assert report["series"] == []


def water_meter(*slots, clock=datetime(2026, 3, 10)):
    stored = "".join(
        f"{dib(0x02, n)} 6C {day if isinstance(day, str) else type_g(day)}"
        f"{dib(0x04, n)} 16 {int32(value)}"
        for n, (day, value) in enumerate(slots, 1)
    )
    return history(read(f"04 6D {type_f(clock)} {stored}", meter=WATER))


def test_a_ring_buffer_is_sorted_and_its_due_date_counted_once():
    (series,) = water_meter(
        (date(2026, 1, 1), 20),
        (date(2026, 1, 31), 25),
        (date(2026, 2, 28), 32),
        (date(2025, 11, 30), 11),
        (date(2025, 12, 31), 20),
    ).series
    assert months(series) == [
        ("2025-11", 11, None),
        ("2025-12", 20, 9),
        ("2026-01", 25, 5),
        ("2026-02", 32, 7),
    ]
    assert series.readings[-1].moment == datetime(2026, 3, 1)


def test_a_reset_is_no_negative_consumption():
    past = water_meter(
        (date(2026, 3, 1), 5), (date(2026, 2, 1), 2), (date(2026, 1, 1), 900)
    )
    assert [r.consumption for r in past.series[0].readings] == [None, None, 3]


@pytest.mark.parametrize(
    "slot", [("FF FF", 7), ("00 00", 7), ("01 01", 0), (date(2026, 1, 1), 2**32 - 1)]
)  # fmt: skip
def test_unused_slots_and_unset_dates_are_not_readings(slot):
    past = water_meter(slot)
    assert past.series == []
    assert "no stored totals" in past.notes[0]


def test_readings_ahead_of_the_clock_are_left_out_and_that_is_said():
    past = water_meter((date(2026, 12, 31), 9), (date(2026, 2, 28), 7))
    assert months(past.series[0]) == [("2026-02", 7, None)]
    assert past.notes == [
        "Stored values dated ahead of the meter's clock are left out."
    ]


@pytest.mark.parametrize(
    ("clock", "taken"), [(datetime(2026, 3, 10), date(2025, 7, 1)), (datetime(2026, 7, 1, 9), None), (datetime(2000, 9, 1), date(2000, 7, 1))]
)  # fmt: skip
def test_a_due_date_without_a_year_is_not_in_2000(clock, taken):
    (reading,) = water_meter(("01 07", 7), clock=clock).series[0].readings
    assert (reading.taken, reading.value) == (taken, Decimal(7))


def test_json_of_a_series(capture):
    report = history_json(read(*capture))
    energy = report["series"][0]
    assert (report["clock"], energy["unit"]) == ("2007-08-27T11:18:00", "kWh")
    assert energy["readings"][-1] == {
        "storage": 2,
        "time": "2007-07-31T23:59:00",
        "month": "2007-07",
        "value": 18988,
        "consumption": 214,
    }
