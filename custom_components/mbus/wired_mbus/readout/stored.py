"""Which storage numbers are worth a sensor, the due date, and the times of extremes."""

from datetime import date

from ..makes.dating import (
    DATES,
    is_future,
    last_time,
    newest_month_storage,
    stamps,
    yearly_storages,
)
from ..records.dates import add_months
from ..records.model import EXTREMES, Function, Record
from .readout import Readout
from .roles import TIME_OF_EXTREME

_YEARLY = range(63, 367)


def stored_aspects(readout: Readout) -> dict[int, tuple[str, int]]:
    """Map the storage numbers that get sensors to an aspect and a due date's number."""
    definition = readout.profile.definition
    aspects = dict.fromkeys((1, *definition.kept_storages), ("stored", 1))
    if not readout.profile.months_are_the_history:
        aspects |= dict.fromkeys(yearly_storages(readout.records), ("due_date", 1))
        if newest := newest_month_storage(readout.storage_dates, readout.clock):
            aspects[newest] = ("stored" if definition.months else "last_month", 1)
    for n, storage in enumerate(definition.due_date, 1):
        aspects[storage] = ("due_date", n)
    return aspects | dict.fromkeys(definition.months[:1], ("last_month", 1))


def due_date(readout: Readout) -> date | None:
    """Return a past due date, where the meter shows that it has a yearly one."""
    dates, today = readout.storage_dates, readout.today
    known = (
        *readout.profile.definition.due_date[:1],
        *yearly_storages(readout.records),
    )
    for storage in known:
        stamp = stamps(readout.records).get(storage)
        recurring = last_time(stamp, readout.clock) if isinstance(stamp, str) else None
        if (day := dates.get(storage) or recurring) and not is_future(day, today):
            return day
    if today is None:
        return None
    # Any other storage date is yearly if it is too far off to be monthly.
    for verdict in readout.verdicts:
        coming = verdict.record.value
        if verdict.role.term == "next_storage_date" and isinstance(coming, date):
            last = dates.get(verdict.sent.storage) or today
            if coming.toordinal() - last.toordinal() in _YEARLY:
                return add_months(coming, -12)
    has_total = any(v.is_total and v.record.storage == 1 for v in readout.verdicts)
    stored = dates.get(1) if has_total else None
    return (
        stored if stored and today.toordinal() - stored.toordinal() in _YEARLY else None
    )


def is_blank(record: Record) -> bool:
    """Whether a stored total is erased memory, which would read as minus one step."""
    return bool(record.data) and not record.data.strip(b"\xff")


class ExtremeTimes:
    """The time stamps that belong to minima and maxima."""

    def __init__(self, readout: Readout) -> None:
        # Beside totals, a plain date tells when they were stored, not when a peak was.
        with_totals = {0} | {v.sent.storage for v in readout.verdicts if v.is_total}
        self._times: dict[tuple[str | None, Function, int, int, int], date] = {}
        for record in readout.records:
            is_date = record.quantity in DATES and not record.qualifiers
            is_stamp = is_date or any(q in TIME_OF_EXTREME for q in record.qualifiers)
            if not (is_stamp and isinstance(record.value, date)):
                continue
            alone = record.storage not in with_totals
            plain = is_date and alone and record.function is Function.INSTANTANEOUS
            of = None if is_date else record.quantity
            for function in EXTREMES if plain else [record.function]:
                self._times.setdefault((of, function, *_place(record)), record.value)

    def of(self, extreme: Record) -> date | None:
        """Return when an extreme was measured."""
        place = (extreme.function, *_place(extreme))
        own = self._times.get((extreme.quantity, *place))
        return own or self._times.get((None, *place))


def _place(record: Record) -> tuple[int, int, int]:
    return record.storage, record.tariff, record.subunit
