"""Which storage numbers are worth a sensor, and when extremes were taken."""

from datetime import date

from ..makes.dating import DATES, newest_month_storage, yearly_storages
from ..records.model import Function, Record
from .labels import TIME_OF_EXTREME
from .names import EXTREMES, is_total
from .readout import Readout


def stored_names(readout: Readout) -> dict[int, tuple[str, str]]:
    """Map each such storage number to its name's suffix, and its due date's number."""
    definition = readout.profile.definition
    names = {1: ("_stored", "")}
    if not readout.profile.months_are_the_history:
        names |= dict.fromkeys(yearly_storages(readout.records), ("_due_date", ""))
        if newest := newest_month_storage(readout.storage_dates, readout.clock):
            names[newest] = ("_stored" if definition.months else "_last_month", "")
    for n, storage in enumerate(definition.due_date, 1):
        names[storage] = ("_due_date", f" {n}" if n > 1 else "")
    return names | dict.fromkeys(definition.months[:1], ("_last_month", ""))


class ExtremeTimes:
    """The time stamps that belong to minima and maxima."""

    def __init__(self, readout: Readout) -> None:
        records = readout.records
        # Beside totals, a plain date tells when they were stored, not when a peak was.
        with_totals = {0} | {r.storage for r in records if is_total(r)}
        self._times: dict[tuple[str | None, Function, int, int, int], date] = {}
        for record in records:
            if not isinstance(record.value, date):
                continue
            is_date = record.quantity in DATES and not record.qualifiers
            if not is_date and set(record.qualifiers).isdisjoint(TIME_OF_EXTREME):
                continue
            alone = record.storage not in with_totals
            plain = is_date and alone and record.function is Function.INSTANTANEOUS
            for function in EXTREMES:
                if plain or record.function is function:
                    of = None if is_date else record.quantity
                    self._times.setdefault(
                        (of, function, *_place(record)), record.value
                    )

    def of(self, extreme: Record) -> date | None:
        """Return when an extreme was measured."""
        place = (extreme.function, *_place(extreme))
        own = self._times.get((extreme.quantity, *place))
        return own or self._times.get((None, *place))


def _place(record: Record) -> tuple[int, int, int]:
    return record.storage, record.tariff, record.subunit
