"""Which storage numbers are worth a sensor, and when extremes were taken."""

from datetime import date

from ..makes.dating import DATES, newest_month_storage, yearly_storages
from ..records.model import EXTREMES, Function, Record
from .readout import Readout
from .roles import TIME_OF_EXTREME


def stored_aspects(readout: Readout) -> dict[int, tuple[str, int]]:
    """Map each such storage number to its role's aspect, and its due date's number."""
    definition = readout.profile.definition
    aspects = {1: ("stored", 1)}
    if not readout.profile.months_are_the_history:
        aspects |= dict.fromkeys(yearly_storages(readout.records), ("due_date", 1))
        if newest := newest_month_storage(readout.storage_dates, readout.clock):
            aspects[newest] = ("stored" if definition.months else "last_month", 1)
    for n, storage in enumerate(definition.due_date, 1):
        aspects[storage] = ("due_date", n)
    return aspects | dict.fromkeys(definition.months[:1], ("last_month", 1))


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
