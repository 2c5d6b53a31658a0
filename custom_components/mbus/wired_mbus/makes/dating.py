"""When a meter filled its storage numbers.

Most storages carry their own date. Some carry only a day that recurs, such as 1 January,
which is then its last occurrence before the meter's clock. Some carry none, and are dated
only if a definition lists them as months: with `months = "2..4"` and a clock of 10 March,
storage 2 is the end of February, 3 of January and 4 of December.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
import re

from ..records.dates import add_months
from ..records.model import Function, Record, Value
from ..records.vif import TOTALS
from .definition import Definition

DATES = frozenset({"date", "date_time"})
_FACTORY_DATES = (date(2000, 1, 1), datetime(2000, 1, 1))
_UNREADABLE = ("unknown_date_type", "invalid_date", "time_invalid", "data_error")
_MONTH_DAYS = range(27, 33)
_RECURRING = re.compile(r"--(\d\d)?-(\d\d)(?:T(.+))?")
LAST_SAFE_DAY = 28
"""The last day that every month has."""
# A plain date, or the end of the period that the storage closes.
_OF_THE_STORAGE = ((), ("first_end",), ("last_end",))
# A clock that was never set starts in 2000, and may have run for a while.
_UNSET_YEARS = 2001
# The clock and the months may come in different telegrams. Around the moment of
# storing, a read-out may hold one from before and the other from after it.
_DOUBT_BEFORE = timedelta(minutes=30)
_DOUBT_AFTER = timedelta(minutes=5)

StorageDates = Mapping[int, date | None]
"""When each storage number was filled. None marks a slot that was never used."""


def is_factory_date(value: object) -> bool:
    """Tell 2000-01-01, which meters put in a slot that was never filled."""
    return isinstance(value, date) and value in _FACTORY_DATES


def moment_of(taken: date) -> datetime:
    """Give a time stamp a time. A bare date is its day's end, but a 1st its start."""
    if isinstance(taken, datetime):
        return taken
    start = datetime.combine(taken, time())
    return start if taken.day == 1 else start + timedelta(days=1)


def is_between(last: datetime, clock: datetime, upcoming: datetime) -> bool:
    """Whether the clock is safely after one time of storing, and before the next."""
    return last + _DOUBT_AFTER <= clock < upcoming - _DOUBT_BEFORE


def is_future(taken: date, today: date | None) -> bool:
    """Whether a time stamp lies after the meter's own time or day."""
    if isinstance(taken, datetime) and isinstance(today, datetime):
        return taken > today
    return today is not None and taken.toordinal() > today.toordinal()


def stamps(records: Sequence[Record]) -> dict[int, date | str | None]:
    """Find each storage's own date. It is None if unset, and absent if unreadable."""
    found: dict[int, date | str | None] = {}
    filled = _filled(records)
    for record in records:
        if (
            record.storage
            and record.quantity in DATES
            and record.function is Function.INSTANTANEOUS
            and not (record.tariff or record.subunit)
            and record.qualifiers in _OF_THE_STORAGE
            and not isinstance(found.get(record.storage), date)
            and isinstance(record.value, date | str | None)
            and not (record.reason in _UNREADABLE and record.storage in filled)
        ):
            found[record.storage] = record.value
    return found


def _filled(records: Sequence[Record]) -> set[int]:
    return {r.storage for r in records if r.quantity in TOTALS and r.value}


def storage_dates(
    records: Sequence[Record], clock: datetime | None, definition: Definition
) -> StorageDates:
    """Date the storage numbers. Those left out cannot be dated."""
    due_dates, set_day = definition.due_date, definition.set_day
    filled, sent = _filled(records), stamps(records)
    dates: dict[int, date | None] = {}
    if due_dates and set_day and isinstance(sent.get(set_day), str):
        sent.setdefault(due_dates[0], sent[set_day])
    for storage, stamp in sent.items():
        if stamp is None or (is_factory_date(stamp) and storage not in filled):
            dates[storage] = None
        elif isinstance(stamp, date) and not _lacks_year(stamp, clock):
            is_next = definition.sends_next_due_date and storage in due_dates
            is_next = is_next and is_future(stamp, clock)
            dates[storage] = add_months(stamp, -12) if is_next else stamp
        elif (
            storage in filled
            # 1 January 2000 is a set day only where the make says so.
            and (storage in due_dates or not is_factory_date(stamp))
            and (last := last_time(stamp, clock))
        ):
            dates[storage] = last
    month = _last_month_end(clock)
    for storage in definition.months:
        month = dates.get(storage, month)
        if month and storage in filled and storage not in sent:
            dates[storage] = month
        month = month and add_months(month, -1)
    return dates


def _last_month_end(clock: datetime | None) -> date | None:
    if clock is None or clock.year <= _FACTORY_DATES[0].year:
        return None
    first = clock.date().replace(day=1)
    is_sure = is_between(moment_of(first), clock, moment_of(add_months(first, 1)))
    return first - timedelta(days=1) if is_sure else None


def yearly_storages(records: Sequence[Record]) -> list[int]:
    """Find the storage numbers whose date says that it comes every year."""
    found = ((n, _RECURRING.fullmatch(str(s))) for n, s in stamps(records).items())
    return [storage for storage, recurring in found if recurring and recurring[1]]


def newest_month_storage(dates: StorageDates, clock: datetime | None) -> int | None:
    """Find, by the dates alone, the slot that always holds the newest month."""
    days = {n: day.toordinal() for n, day in dates.items() if day}
    run = [n for n in days if days[n] - days.get(n + 1, 0) in _MONTH_DAYS]
    # A ring buffer's newest slot moves, so a sensor cannot be keyed by it.
    if run and clock and 0 <= clock.toordinal() - days[min(run)] <= _MONTH_DAYS[-1]:
        return None if min(run) - 1 in days and min(run) > 2 else min(run)
    return None


def _lacks_year(day: date, clock: datetime | None) -> bool:
    """Tell a due date that recurs, which many meters send with the year 0."""
    plausible = clock and clock.year <= _UNSET_YEARS and not is_factory_date(day)
    return day.year == 2000 and not plausible


def without_year(day: Value) -> re.Match[str] | None:
    """Split a date into month, day and time. One that comes monthly has no month."""
    text = "-" + day.isoformat()[4:] if isinstance(day, date) else str(day)
    return _RECURRING.fullmatch(text)


def last_time(set_day: date | str, clock: datetime | None) -> date | None:
    """Return the last date that fell on a recurring day, unless that is in doubt."""
    parts = without_year(set_day)
    if not parts or not clock or clock.year <= _UNSET_YEARS:
        return None
    day, month = int(parts[2]), int(parts[1] or clock.month)
    missing_at_times = (month, day) == (2, 29) if parts[1] else day > LAST_SAFE_DAY
    # On the day itself, the meter may or may not have stored yet.
    if missing_at_times or (month, day) == (clock.month, clock.day):
        return None
    months = clock.year * 12 + month - 1
    if (month, day) > (clock.month, clock.day):
        months -= 12 if parts[1] else 1
    last = date(months // 12, months % 12 + 1, day)
    return datetime.combine(last, time.fromisoformat(parts[3])) if parts[3] else last
