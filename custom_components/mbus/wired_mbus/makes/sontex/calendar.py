"""Date the Supercal's months and set days, which it sends without dates."""

from collections.abc import Sequence
from datetime import date, datetime

from ...records.dates import add_months
from ...records.model import Record, Value
from ..dating import is_between

MONTHS = range(1, 33)
SET_DAYS = range(41, 46)
_LAST_SAFE_DAY = 28


def storage_dates(records: Sequence[Record], clock: datetime) -> dict[int, date]:
    """Count back from the clock, taking it that values are stored at midnight."""
    dates: dict[int, date] = {}
    for record in records:
        if record.quantity != "date" or record.qualifiers != ("future",):
            continue
        if (upcoming := _month_and_day(record.value)) is None:
            continue
        month, day = upcoming
        # A next date of 28 February may stand for the end of every month.
        if record.storage == 0 and day <= _LAST_SAFE_DAY and upcoming != (2, 28):
            dates |= _months(day, clock)
        elif record.storage in SET_DAYS and month and upcoming != (2, 29):
            year = clock.year - ((month, day) > (clock.month, clock.day))
            last = datetime(year, month, day)
            if is_between(last, clock, last.replace(year=year + 1)):
                dates[record.storage] = last
    return dates


def _month_and_day(value: Value) -> tuple[int | None, int] | None:
    if isinstance(value, date):
        return value.month, value.day
    if isinstance(value, str) and len(value) <= len("--MM-DD") and value[:2] == "--":
        month, _, day = value[2:].partition("-")
        if day.isdecimal():
            return int(month) if month.isdecimal() else None, int(day)
    return None


def _months(day: int, clock: datetime) -> dict[int, date]:
    # From a January, where no storage day is the month's last.
    january, months = datetime(clock.year, 1, day), clock.month - (clock.day < day)
    stored = {n: add_months(january, months - n) for n in (0, *MONTHS)}
    upcoming = stored.pop(0)
    return dict(stored) if is_between(stored[1], clock, upcoming) else {}
