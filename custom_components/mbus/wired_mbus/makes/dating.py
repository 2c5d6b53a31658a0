"""When a meter filled its storage numbers."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
import re

from ..records.model import Function, Record
from ..records.vif import TOTALS

DATES = frozenset({"date", "date_time"})
_FACTORY_DATES = (date(2000, 1, 1), datetime(2000, 1, 1))
_MONTH_DAYS = range(27, 33)
_RECURRING = re.compile(r"--(\d\d)?-(\d\d)(?:T(.+))?")
_LAST_SAFE_DAY = 28
# A plain date, or the end of the period that the storage closes.
_OF_THE_STORAGE = ((), ("first_end",), ("last_end",))
# A clock that was never set starts in 2000, and may have run for a while.
_UNSET_YEARS = 2001

StorageDates = Mapping[int, date | None]
"""When each storage number was filled. None marks a slot that was never used."""


def is_factory_date(value: object) -> bool:
    """Tell 2000-01-01, which meters put in a slot that was never filled."""
    return isinstance(value, date) and value in _FACTORY_DATES


def _stamps(records: Sequence[Record]) -> dict[int, date | str | None]:
    stamps: dict[int, date | str | None] = {}
    for record in records:
        if (
            record.storage
            and record.quantity in DATES
            and record.function is Function.INSTANTANEOUS
            and not (record.tariff or record.subunit)
            and record.qualifiers in _OF_THE_STORAGE
            and not isinstance(stamps.get(record.storage), date)
            and isinstance(record.value, date | str | None)
        ):
            stamps[record.storage] = record.value
    return stamps


def storage_dates(
    records: Sequence[Record],
    clock: datetime | None,
    due_dates: Sequence[int],
    set_day: int | None,
) -> StorageDates:
    """Date the storage numbers. Those left out cannot be dated."""
    filled = {r.storage for r in records if r.quantity in TOTALS and r.value}
    dates: dict[int, date | None] = {}
    stamps = _stamps(records)
    if due_dates and set_day and isinstance(stamps.get(set_day), str):
        stamps.setdefault(due_dates[0], stamps[set_day])
    for storage, stamp in stamps.items():
        if stamp is None or (is_factory_date(stamp) and storage not in filled):
            dates[storage] = None
        elif isinstance(stamp, date) and not _lacks_year(stamp, clock):
            dates[storage] = stamp
        elif (
            storage in filled
            # 1 January 2000 is a set day only where the make says so.
            and (storage in due_dates or not is_factory_date(stamp))
            and (last := _last_time(stamp, clock))
        ):
            dates[storage] = last
    return dates


def yearly_storages(records: Sequence[Record]) -> list[int]:
    """Find the storage numbers whose date says that it comes every year."""
    stamps = ((n, _RECURRING.fullmatch(str(s))) for n, s in _stamps(records).items())
    return [storage for storage, recurring in stamps if recurring and recurring[1]]


def newest_month_storage(dates: StorageDates, clock: datetime | None) -> int | None:
    """Find, by the dates alone, the slot that always holds the newest month."""
    days = {n: day.toordinal() for n, day in dates.items() if day}
    run = [n for n in days if days[n] - days.get(n + 1, 0) in _MONTH_DAYS]
    # A ring buffer's newest slot moves, and must not become a sensor.
    if run and clock and 0 <= clock.toordinal() - days[min(run)] <= _MONTH_DAYS[-1]:
        return None if min(run) - 1 in days and min(run) > 2 else min(run)
    return None


def _lacks_year(day: date, clock: datetime | None) -> bool:
    """Tell a due date that recurs, which many meters send with the year 0."""
    plausible = clock and clock.year <= _UNSET_YEARS and not is_factory_date(day)
    return day.year == 2000 and not plausible


def _last_time(set_day: date | str, clock: datetime | None) -> date | None:
    """Return the last date that fell on a recurring day, unless that is in doubt."""
    text = set_day if isinstance(set_day, str) else "-" + set_day.isoformat()[4:]
    parts = _RECURRING.fullmatch(text)
    if not parts or not clock or clock.year <= _UNSET_YEARS:
        return None
    day, month = int(parts[2]), int(parts[1] or clock.month)
    missing_at_times = (month, day) == (2, 29) if parts[1] else day > _LAST_SAFE_DAY
    # On the day itself, the meter may or may not have stored yet.
    if missing_at_times or (month, day) == (clock.month, clock.day):
        return None
    months = clock.year * 12 + month - 1
    if (month, day) > (clock.month, clock.day):
        months -= 12 if parts[1] else 1
    last = date(months // 12, months % 12 + 1, day)
    return datetime.combine(last, time.fromisoformat(parts[3])) if parts[3] else last
