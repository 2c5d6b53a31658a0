"""The past that a meter remembers: dated totals, averages, extremes, errors."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise

from ..makes.terms import Kind
from ..records.model import Function, Record
from .keys import meaning_key
from .readout import Readout
from .stored import ExtremeTimes, is_blank
from .verdict import Verdict

_UNDATED = (
    "Some stored values have no date: the meter sends none, and its clock and "
    "storage day do not establish one."
)
_AHEAD = "Stored values dated ahead of the meter's clock are left out."
_NOTHING = "The meter sent no stored totals, or only slots that were never used."


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """A total as the meter stored it."""

    storage: int
    taken: date | None
    """The meter's own time stamp, or None where it cannot be established."""
    value: Decimal
    consumption: Decimal | None = None
    """Since the reading before. None for the first, and after a reset."""

    @property
    def moment(self) -> datetime | None:
        """When it was stored. A bare date means its day's end, but a 1st its start."""
        return _moment(self.taken)

    @property
    def month(self) -> str | None:
        """The month whose consumption the reading closes, as YYYY-MM."""
        moment = self.moment
        return f"{moment - timedelta(seconds=1):%Y-%m}" if moment else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Series:
    """The stored readings of one total, oldest first."""

    key: str
    """The key of the present total that they belong to."""
    name: str
    quantity: str
    unit: str | None
    readings: Sequence[Reading]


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
    unique: dict[str, Verdict] = {}
    for verdict in readout.verdicts:
        if verdict.record.storage:
            unique.setdefault(verdict.key, verdict)
    stored = list(unique.values())
    totals = [verdict for verdict in stored if verdict.kind is Kind.TOTAL]
    series = _all_series(readout, totals)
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
    notes = {
        _UNDATED: any(r.taken is None for one in series for r in one.readings),
        _AHEAD: any(
            _is_ahead(r, readout) for r in (v.record for v in totals) if r.value
        ),
    }
    return History(
        series=series,
        averages=averages,
        maxima=maxima,
        errors=_error_log([verdict.record for verdict in stored]),
        notes=[note for note in notes if notes[note]] or ([] if series else [_NOTHING]),
    )


def _moment(taken: date | None) -> datetime | None:
    if taken is None or isinstance(taken, datetime):
        return taken
    start = datetime.combine(taken, time())
    return start if taken.day == 1 else start + timedelta(days=1)


def _is_ahead(record: Record, readout: Readout) -> bool:
    moment = _moment(readout.storage_dates.get(record.storage))
    return bool(moment and readout.clock and moment > readout.clock)


def _all_series(readout: Readout, stored: list[Verdict]) -> list[Series]:
    profile, dates = readout.profile, readout.storage_dates
    months = profile.definition.months
    totals = [
        v for v in stored if not is_blank(v.record) and not _is_ahead(v.record, readout)
    ]
    if profile.months_are_the_history:
        # Its due dates only repeat months, and are dated less reliably.
        totals = [v for v in totals if v.record.storage in months]
    used = {v.record.storage for v in totals if v.record.value}
    groups: dict[str, list[Verdict]] = defaultdict(list)
    for verdict in totals:
        storage = verdict.record.storage
        if storage in used and dates.get(storage, date.min):
            groups[meaning_key(verdict.sent, storage=0)].append(verdict)
    all_series = []
    for key, group in groups.items():
        first = group[0].record
        readings = [
            Reading(storage=r.storage, taken=dates.get(r.storage), value=r.value)
            for r in sorted((v.record for v in group), key=lambda r: -r.storage)
            if isinstance(r.value, Decimal) and r.unit == first.unit
        ]
        undated = [reading for reading in readings if reading.taken is None]
        if all(reading.storage in months for reading in undated):
            undated = _with_consumption(undated)
        # A counter or tariff that is not in use has no past.
        if any(reading.value for reading in readings):
            all_series.append(
                Series(
                    key=key,
                    name=str(group[0].label),
                    quantity=first.quantity,
                    unit=first.unit,
                    readings=undated + _with_consumption(_in_order(readings)),
                )
            )
    return all_series


def _in_order(readings: Iterable[Reading]) -> list[Reading]:
    """Sort by time, without due dates that repeat a month."""
    by_hour: dict[datetime, Reading] = {}
    for reading in readings:
        if moment := reading.moment:
            hour = (moment - timedelta(seconds=1)).replace(minute=0, second=0)
            by_hour.setdefault(hour, reading)
    return [by_hour[hour] for hour in sorted(by_hour)]


def _with_consumption(readings: list[Reading]) -> list[Reading]:
    return readings[:1] + [
        replace(now, consumption=now.value - before.value)
        if now.value >= before.value
        else now
        for before, now in pairwise(readings)
    ]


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
