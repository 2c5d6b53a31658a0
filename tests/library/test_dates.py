"""The date and time types F, G, I and J."""

from datetime import date, datetime, time

import pytest

from .handmade import read, record


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("02 6C FF 07", date(2007, 7, 31)),
        ("02 6C 1D 32", date(2024, 2, 29)),
        ("02 6C 01 A1", date(2080, 1, 1)),
        ("02 6C 21 A1", date(1981, 1, 1)),
        ("02 6C 7F CC", date(1999, 12, 31)),
        ("04 6D 3B 17 DF 0C", datetime(2006, 12, 31, 23, 59)),
        # The summer-time bit, then the century bits 1 and 2.
        ("04 6D 12 8B FB 08", datetime(2007, 8, 27, 11, 18)),
        ("04 6D 00 20 21 A1", datetime(2081, 1, 1)),
        ("04 6D 00 40 21 01", datetime(2101, 1, 1)),
        # Type I, with a leap-year bit, a day of the week and a week number.
        ("06 6D 9E 0F A8 16 27 1D", datetime(2016, 7, 22, 8, 15, 30)),
        ("03 6D 3B 1E 17", time(23, 30, 59)),
        ("03 FD 30 00 00 00", time(0, 0)),
        ("02 6C 01 0F", "---01"),
        ("02 6C FF FC", "--12-31"),
        ("04 6D 00 06 E1 F1", "--01-01T06:00:00"),
    ],
)
def test_points_in_time(text, value):
    assert record(text).value == value


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("02 6C 00 00", "date_not_set"),
        ("02 6C FF FF", "date_not_set"),
        ("04 6D 00 00 00 00", "date_not_set"),
        ("03 6D FF FF FF", "date_not_set"),
        ("04 6D 92 0B FB 08", "time_invalid"),
        ("06 6D 00 80 08 16 27 00", "time_invalid"),
        ("02 6C FE 02", "invalid_date"),
        ("02 6C 01 0D", "invalid_date"),
        ("02 6C 81 C1", "invalid_date"),
        ("04 6D 3C 0B FB 08", "invalid_date"),
        ("01 6C 05", "unknown_date_type"),
        ("05 6D 12 0B FB 08", "unknown_date_type"),
        # As type I, this 2024-06-05 10:15:30 in BCD would be a valid date in 2000.
        ("0E 6D 30 15 10 05 06 24", "unknown_date_type"),
        ("0D 6D E4 12 0B FB 08", "unknown_date_type"),
    ],
)
def test_what_is_not_a_date(text, reason):
    decoded = record(text)
    assert (decoded.value, decoded.reason) == (None, reason)


@pytest.mark.parametrize(
    ("records", "clock"),
    [
        ("44 6D 3B 17 DF 0C 04 6D 12 0B FB 08", datetime(2007, 8, 27, 11, 18)),
        ("02 6C FB 08 03 6D 05 12 0B", datetime(2007, 8, 27, 11, 18, 5)),
        ("02 6C FF FF 03 6D 05 12 0B", None),
        ("04 6D 92 0B FB 08", None),
        ("34 6D 12 0B FB 08 14 6D 12 0B FB 08 04 ED 7E 12 0B FB 08", None),
    ],
)
def test_the_clock_is_the_present_valid_time_and_no_other(records, clock):
    assert read(records).clock == clock
