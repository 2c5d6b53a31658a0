"""The past that a meter remembers: dated totals, averages, extremes, errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ..makes.terms import Kind
from ..records.model import Function, Record
from .readout import Readout
from .series import Series, stored_series
from .stored import ExtremeTimes


@dataclass(frozen=True, slots=True, kw_only=True)
class StoredValue:
    """An average or an extreme."""

    name: str
    record: Record
    taken: date | None


@dataclass(frozen=True, slots=True, kw_only=True)
class LoggedError:
    """An entry of the error log."""

    flags: int
    names: tuple[str, ...]
    start: date | None
    minutes: Decimal | None


@dataclass(frozen=True, slots=True, kw_only=True)
class History:
    """All of a read-out that lies in the past."""

    series: Sequence[Series]
    averages: Sequence[StoredValue]
    maxima: Sequence[StoredValue]
    errors: Sequence[LoggedError]
    notes: Sequence[str]


def history(readout: Readout) -> History:
    """Collect the past. Unused slots and unset dates are not readings."""
    stored = [v for v in readout.first_by_key.values() if v.record.storage]
    series, notes = stored_series(readout)
    times = ExtremeTimes(readout)
    averages, maxima = [], []
    for verdict in stored:
        record = verdict.record
        if verdict.kind is not Kind.MEASUREMENT and record.quantity != "counter_rate":
            continue
        name, taken = str(verdict.label), times.of(verdict.sent)
        if record.function is Function.MAXIMUM and (record.value or taken):
            maxima.append(StoredValue(name=name, record=record, taken=taken))
        elif record.storage in readout.profile.average_storages:
            averages.append(StoredValue(name=name, record=record, taken=None))
    return History(
        series=series,
        averages=averages,
        maxima=maxima,
        errors=_error_log([verdict.record for verdict in stored]),
        notes=notes,
    )


def _error_log(stored: list[Record]) -> list[LoggedError]:
    values = {
        (r.quantity, r.storage): r.value for r in stored if r.function is Function.ERROR
    }
    log = []
    for record in stored:
        is_flags = record.quantity == "error_flags" and record.names
        if is_flags and isinstance(record.value, Decimal):
            start = values.get(("date_time", record.storage))
            minutes = values.get(("error_duration", record.storage))
            log.append(
                LoggedError(
                    flags=int(record.value),
                    names=record.names,
                    start=start if isinstance(start, date) else None,
                    minutes=minutes if isinstance(minutes, Decimal) else None,
                )
            )
    return log
