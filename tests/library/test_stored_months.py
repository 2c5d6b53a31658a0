"""Months that a meter packs, leaves undated or dates oddly, from bytes of our own."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from custom_components.mbus.wired_mbus import history
from custom_components.mbus.wired_mbus.readout.stored import due_date

from .handmade import WATER, dib, int32, read, type_f, type_g
from .pages import meter, page

NOW = datetime(2026, 3, 10, 12)
CYBLE, MINOCAL = meter("ACW", 0x14, 0x07), meter("ZRM", 0x81, 0x04)


def slot(storage, value, day=None, vif="16"):
    stamp = day if isinstance(day, str) else day and type_g(day)
    dated = f"{dib(0x02, storage)} 6C {stamp}" if day else ""
    return f"{dated} {dib(0x04, storage)} {vif} {int32(value)}"


def profile(vife, content):
    return f"8D 04 96 {vife} {len(bytes.fromhex(content)):02X} {content}"


def sends(*records, clock=NOW, present=500, which=WATER, vif="16"):
    now = f"04 6D {type_f(clock)}" if clock else ""
    return read(f"{now} 04 {vif} {int32(present)} {' '.join(records)}", meter=which)


def readings(readout):
    (series,) = history(readout).series
    return [(r.taken and r.taken.isoformat(), r.value) for r in series.readings]


QUARTER = [("2025-11-30", 100), ("2025-12-31", 110), ("2026-01-31", 130)]
OLDEST, NEWEST = slot(8, 100, date(2025, 11, 30)), slot(8, 130, date(2026, 1, 31))


@pytest.mark.parametrize(
    ("base", "vife", "content"),
    [
        (OLDEST, "1F", "32 FE 6E00 8200"),
        (OLDEST, "1F", "79 FE 10 20"),
        (OLDEST, "1E", "71 FE 0A 14 FF"),
        (OLDEST, "1F", "F1 FE 0A 14 80"),
        (OLDEST, "1F", "71 1F 0A 14"),
        (NEWEST, "13", "3A FE 1001 0001 FFFF"),
        (NEWEST, "13", "71 FE 14 0A"),
        (NEWEST, "13", "F1 FE 14 0A"),
    ],
)
def test_each_kind_and_mode_of_compact_profile(base, vife, content):
    readout = sends(base, profile(vife, content))
    assert readings(readout) == QUARTER
    assert history(readout).notes == []


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("B1 FE 0A", [("2025-11-30", 100), ("2025-12-31", 90)]),
        ("61 FE 0A", [("2025-11-30", 100), ("2026-02-28", 110)]),
        ("71 FD 01 01", [("2025-11-30", 100), ("2025-12-15", 101), ("2025-12-31", 102)]),
        ("61 FD 01", [("2025-11-30", 100), (None, 101)]),
        ("71 00 01", [("2025-11-30", 100), (None, 101)]),
    ],
)  # fmt: skip
def test_decrements_and_other_spacings(content, times):
    assert readings(sends(OLDEST, profile("1F", content))) == times


def test_half_years_count_back():
    expected = [("2025-07-31", 120), ("2026-01-31", 130)]
    assert readings(sends(NEWEST, profile("13", "51 FE 0A"))) == expected


def test_quarter_hours_are_not_merged():
    base = f"84 04 6D {type_f(datetime(2026, 3, 1, 8))} {slot(8, 100)}"
    assert readings(sends(base, profile("1F", "51 0F 01 02"))) == [
        ("2026-03-01T08:00:00", 100),
        ("2026-03-01T08:15:00", 101),
        ("2026-03-01T08:30:00", 103),
    ]


def test_a_profile_may_count_back_from_the_present_total():
    readout = read("0C 13 13 10 00 00  02 6C 1F 15  0D 93 13 06 7A FE 58 02 32 03")
    assert readings(readout) == [
        ("2008-03-31", Decimal("0.423")),
        ("2008-04-30", Decimal("0.755")),
    ]


@pytest.mark.parametrize("binary", ["AA 00", "90 00"])
def test_a_binary_base_under_a_bcd_dif_costs_only_itself(binary):
    base = f"82 04 6C {type_g(date(2026, 2, 28))} 8A 04 16 {binary}"
    readout = sends(base, profile("13", "32 FE 8200 6E00 6400"))
    assert readings(readout) == QUARTER
    assert history(readout).notes == [
        "Volume in storage 8 is left out: its value cannot be read."
    ]


@pytest.mark.parametrize(
    ("base", "content", "why"),
    [
        ("", "71 FE 0A", "a value that it counts from is missing"),
        (OLDEST, "71 FE 0A FF 14", "The rest of the compact profile of Volume"),
        (OLDEST, "72 FE 0A", "its length does not fit"),
        (OLDEST, "7F FE 0A", "its coding is not known"),
        (OLDEST, "", "its coding is not known"),
    ],
)
def test_what_cannot_be_unpacked_is_named(base, content, why):
    (note,) = history(sends(base, profile("1F", content))).notes
    assert why in note


@pytest.mark.parametrize("stamp", ["4E 6D 00 00 00 08 01 26", "42 6C 3F 32"])
def test_a_total_whose_date_cannot_be_read_is_shown_without_one(stamp):
    readout = sends(stamp, slot(1, 400))
    assert readings(readout) == [(None, 400)]
    assert "no date" in history(readout).notes[0]
    assert page(readout)["Volume at storage date"]["value"] == 400


@pytest.mark.parametrize(
    ("clock", "taken"),
    [
        (NOW, "2026-02-28"),
        (datetime(2026, 1, 1, 8), "2025-12-31"),
        (datetime(2026, 3, 31, 23, 58), None),
        (datetime(2026, 3, 1, 0, 1), None),
        (datetime(2000, 5, 5), None),
        (None, None),
    ],
)
def test_the_last_month_is_dated_from_the_clock_on_the_page_too(clock, taken):
    readout = sends(slot(1, 400), clock=clock, which=CYBLE)
    assert readings(readout) == [(taken, 400)]
    assert page(readout)["Volume at month end"]["date"] == taken


def test_a_zero_is_a_reading_only_if_the_meter_dated_it():
    readout = sends(slot(2, 0, date(2025, 12, 31)), slot(3, 7, date(2026, 1, 31)))
    assert history(readout).series[0].readings[1].consumption == 7
    assert history(sends(slot(1, 0), which=CYBLE)).series == []


def test_a_new_meters_dated_zero_is_in_the_history_as_on_the_page():
    unused_tariff = f"{dib(0x04, 1, tariff=1)} 16 {int32(0)}"
    readout = sends(slot(1, 0, date(2025, 12, 31)), unused_tariff, present=0)
    assert readings(readout) == [("2025-12-31", 0)]
    assert page(readout)["Volume at storage date"]["date"] == "2025-12-31"


@pytest.mark.parametrize(("newest", "used"), [(120, None), (20, 20)])
def test_a_zero_among_the_months_does_not_make_the_next_the_whole_total(newest, used):
    readout = sends(
        slot(4, 100, date(2025, 11, 30)),
        slot(3, 0, date(2025, 12, 31)),
        slot(2, newest, date(2026, 1, 31)),
    )
    (series,) = history(readout).series
    assert [r.consumption for r in series.readings] == [None, None, used]


def test_a_meter_that_sends_only_its_date_has_no_reading_in_the_future():
    today = f"02 6C {type_g(NOW)}"
    past = history(sends(today, slot(1, 400, date(2027, 1, 1)), clock=None))
    assert past.series == []
    assert "ahead" in past.notes[0]


def test_undated_slots_stand_where_their_values_fit():
    readout = sends(
        slot(1, 200, date(2025, 6, 30)), slot(2, 300), slot(3, 400), slot(4, 50)
    )
    assert readings(readout) == [
        (None, 50),
        ("2025-06-30", 200),
        (None, 300),
        (None, 400),
    ]


@pytest.mark.parametrize(
    ("days", "shown"),
    [
        ([date(2025, 12, 31), date(2026, 1, 31), date(2026, 2, 28)], 30),
        ([date(2026, 2, 28), date(2025, 12, 31), date(2026, 1, 31)], 10),
        ([date(2025, 11, 30), date(2025, 12, 31), date(2026, 1, 31)], None),
    ],
)
def test_a_ring_of_months_has_one_sensor_wherever_its_newest_slot_is(days, shown):
    slots = (slot(n + 1, 10 * n, day) for n, day in enumerate(days, 1))
    sensor = page(sends(*slots)).get("Volume at month end")
    assert (sensor and (sensor["key"], sensor["value"], sensor["date"])) == (
        shown and ("volume-instantaneous-s0-t0-u0-last_month", shown, "2026-02-28")
    )


def test_no_due_date_lies_in_the_future():
    known = sends(slot(8, 400, date(2027, 1, 1), "06"), which=MINOCAL, vif="06")
    assert readings(known) == [("2026-01-01", 400)]
    assert page(known)["Energy at due date"]["date"] == "2026-01-01"

    unknown = sends(slot(1, 400, date(2027, 1, 1)))
    assert page(unknown)["Volume at storage date"]["date"] is None
    assert "ahead" in history(unknown).notes[0]


@pytest.mark.parametrize("below", [99_999_995, 2**32 - 5])
def test_a_counter_below_zero_is_no_consumption(below):
    readout = sends(
        slot(4, 0, date(2025, 11, 30)),
        slot(3, below, date(2025, 12, 31)),
        slot(2, 7, date(2026, 1, 31)),
    )
    assert readings(readout) == [("2025-11-30", 0), ("2026-01-31", 7)]
    assert history(readout).notes == [
        "Volume in storage 3 is left out: the counter stood below zero."
    ]


def test_a_counter_that_rolls_over_keeps_its_months():
    values = (7, 999_995, 999_100)
    slots = (
        slot(n, v, date(2026, 3 - n // 2, 1 + n % 2 * 5))
        for n, v in enumerate(values, 2)
    )
    assert {value for _, value in readings(sends(*slots))} == set(values)


@pytest.mark.parametrize(
    ("records", "day"),
    [
        (slot(1, 400, date(2025, 6, 30)), date(2025, 6, 30)),
        (slot(1, 400, date(2026, 2, 28)), None),
        (slot(1, 0, "FF FF") + f"42 EC 7E {type_g(date(2026, 9, 30))}", date(2025, 9, 30)),
        (slot(1, 4, date(2026, 2, 28)) + f"42 EC 7E {type_g(date(2027, 2, 28))}", date(2026, 2, 28)),
        (slot(1, 4, date(2026, 2, 28)) + f"42 EC 7E {type_g(date(2026, 3, 31))}", None),
        (slot(20, 0, "E1 F7"), date(2025, 7, 1)),
        ("", None),
    ],
)  # fmt: skip
def test_the_due_date_is_the_storage_date_that_is_yearly(records, day):
    assert due_date(sends(records)) == day
