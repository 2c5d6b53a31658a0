"""The date and time types F, G, I and J, told apart by their size."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date, datetime, time
from typing import TypeVar

from .model import NoValueError

_Day = TypeVar("_Day", bound=date)

_INVALID_BIT = 0x80
_EVERY_MONTH = 15
_EVERY_YEAR = 127
FIRST_YEAR = 1981
LAST_YEAR = 2080


def decode_time_point(data: bytes) -> date | time | str:
    """Read a point in time. One that recurs is text: --07-01 or ---01."""
    if len(data) not in _TYPES:
        raise NoValueError("unknown_date_type")
    # Three zero bytes are midnight; any other type is unset so.
    if not data.strip(b"\xff") or (len(data) != 3 and not any(data)):
        raise NoValueError("date_not_set")
    try:
        return _TYPES[len(data)](data)
    except ValueError:
        raise NoValueError("invalid_date") from None


def _type_g(data: bytes, century: int = 0) -> date | str:
    day, month = data[0] & 0x1F, data[1] & 0x0F
    year = data[0] >> 5 | data[1] >> 4 << 3
    if month == _EVERY_MONTH:
        return f"---{date(2000, 1, day):%d}"
    if year == _EVERY_YEAR:
        return f"--{date(2000, month, day):%m-%d}"
    if year > 99:
        raise ValueError
    if not century and year <= LAST_YEAR - 2000:
        century = 1
    return date(1900 + 100 * century + year, month, day)


def _type_j(data: bytes) -> time:
    return time(data[2] & 0x1F, data[1] & 0x3F, data[0] & 0x3F)


def _type_f(data: bytes) -> datetime | str:
    return _combine(_type_g(data[2:], century=data[1] >> 5 & 3), b"\0" + data[:2])


def _type_i(data: bytes) -> datetime | str:
    return _combine(_type_g(data[3:5]), data[:3])


def _combine(day: date | str, clock: bytes) -> datetime | str:
    if clock[1] & _INVALID_BIT:
        raise NoValueError("time_invalid")
    if isinstance(day, str):
        return f"{day}T{_type_j(clock)}"
    return datetime.combine(day, _type_j(clock))


_TYPES: dict[int, Callable[[bytes], date | time | str]] = {
    2: _type_g,
    3: _type_j,
    4: _type_f,
    6: _type_i,
}


def is_month_end(day: date) -> bool:
    """Whether it is its month's last day."""
    return day.day == monthrange(day.year, day.month)[1]


def add_months(day: _Day, months: int) -> _Day:
    """Move a date or a time by whole months. A month's end stays a month's end."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return day.replace(
        year, month + 1, last if is_month_end(day) else min(day.day, last)
    )


def encode_time_point(value: date | time, size: int) -> bytes:
    """Write type G, J, F or I, without century bits as old meters need it."""
    day = clock = b""
    if isinstance(value, date):
        if not FIRST_YEAR <= value.year <= LAST_YEAR:
            raise OverflowError
        year = value.year % 100
        day = bytes([value.day | (year & 7) << 5, value.month | year >> 3 << 4])
    if isinstance(value, datetime | time):
        clock = bytes([value.second, value.minute, value.hour])
    data = {2: day, 3: clock, 4: clock[1:] + day, 6: clock + day + b"\0"}.get(size, b"")
    if len(data) != size:
        raise OverflowError
    return data
