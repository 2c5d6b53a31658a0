"""Date the Supercal's months and set days, which it sends without dates."""

from collections.abc import Sequence
from datetime import date, datetime

from ...records.dates import add_months
from ...records.model import Record
from ..dating import LAST_SAFE_DAY, is_between, without_year

MONTHS = range(1, 33)
SET_DAYS = range(41, 46)


def storage_dates(records: Sequence[Record], clock: datetime) -> dict[int, date]:
    """Count back from the clock, taking it that values are stored at midnight."""
    dates: dict[int, date] = {}
    for record in records:
        if record.quantity != "date" or record.qualifiers != ("future",):
            continue
        if not (parts := without_year(record.value)):
            continue
        upcoming = month, day = int(parts[1] or 0), int(parts[2])
        # A next date of 28 February may stand for the end of every month.
        if record.storage == 0 and day <= LAST_SAFE_DAY and upcoming != (2, 28):
            dates |= _months(day, clock)
        elif record.storage in SET_DAYS and month and upcoming != (2, 29):
            year = clock.year - ((month, day) > (clock.month, clock.day))
            last = datetime(year, month, day)
            if is_between(last, clock, last.replace(year=year + 1)):
                dates[record.storage] = last
    return dates


def _months(day: int, clock: datetime) -> dict[int, date]:
    # Count from January: add_months would take 28 February for the end of a month.
    january, months = datetime(clock.year, 1, day), clock.month - (clock.day < day)
    stored = {n: add_months(january, months - n) for n in (0, *MONTHS)}
    upcoming = stored.pop(0)
    return dict(stored) if is_between(stored[1], clock, upcoming) else {}
