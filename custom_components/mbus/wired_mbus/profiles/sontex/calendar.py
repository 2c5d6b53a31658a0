"""Date the Supercal's months and set days, which it sends without dates."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from ...records.model import Record, Value

MONTHS = range(1, 33)
SET_DAYS = range(41, 46)
# The clock and the months come in different telegrams. Around the moment of
# storing, a read-out may hold one from before and the other from after it.
_DOUBT_BEFORE = timedelta(minutes=30)
_DOUBT_AFTER = timedelta(minutes=5)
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
        if record.storage == 0 and day <= _LAST_SAFE_DAY:
            dates |= _months(day, clock)
        elif record.storage in SET_DAYS and month and (month, day) != (2, 29):
            year = clock.year - ((month, day) > (clock.month, clock.day))
            dates[record.storage] = datetime(year, month, day)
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
    newest = clock.year * 12 + clock.month - 1 - (clock.day < day)

    def stored(back: int) -> datetime:
        year, month = divmod(newest - back, 12)
        return datetime(year, month + 1, day)

    if not stored(0) + _DOUBT_AFTER <= clock < stored(-1) - _DOUBT_BEFORE:
        return {}
    return {storage: stored(storage - 1) for storage in MONTHS}
