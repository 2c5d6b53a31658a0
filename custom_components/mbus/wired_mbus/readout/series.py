"""A meter's stored totals as series, and what had to be left out of them.

Each slot and each entry of a compact profile is a reading, unless it was never filled.
A zero counts as filled if the meter dated it itself, or stored another total beside it.
Whatever holds a value and still cannot be used is named in a note.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from ..makes.dating import is_future, moment_of, stamps
from ..makes.terms import Kind
from ..records import compact
from ..records.decode import BCD
from ..records.model import NoValueError, Record
from .keys import meaning_key
from .readout import Readout
from .stored import is_blank
from .usefulness import when_stored
from .verdict import Verdict, classify

_UNDATED = (
    "Some stored values have no date: the meter sends none that can be read, and its "
    "clock and storage day do not establish one."
)
_AHEAD = "Stored values dated ahead of the meter's clock are left out."
_NOTHING = "The meter sent no stored totals, or only slots that were never used."
_DAMAGED = "Undated values of a telegram that did not decode cleanly are left out."
# With these, a meter says that a slot has not been filled yet.
_UNUSED = ("invalid_number", "no_data", "no_data_available", "filler")
_FEWEST_DIGITS = 6
_JUST_BELOW_ZERO = Decimal("0.9999")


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
        return moment_of(self.taken) if self.taken else None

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


def stored_series(
    readout: Readout, *, may_roll_over: bool = False
) -> tuple[list[Series], list[str]]:
    """Return the series, and notes on what is missing from them.

    A lone 99999.995 counts as below zero, unless the caller can tell a roll-over itself.
    """
    collector = _Collector(readout)
    series = list(collector.series(may_roll_over))
    notes = list(collector.notes)
    if any(reading.taken is None for one in series for reading in one.readings):
        notes.insert(0, _UNDATED)
    if not (series or notes):
        notes.append(_NOTHING)
    return series, notes + list(collector.unset_dates)


class _Collector:
    """Sorts a read-out's stored totals by the present total that they belong to."""

    def __init__(self, readout: Readout) -> None:
        self._readout, self._dates = readout, readout.storage_dates
        # Ordered sets of sentences.
        self.notes: dict[str, None] = {}
        self.unset_dates: dict[str, None] = {}
        self._by_key = readout.first_by_key
        if any(v.record.storage and readout.may_be_noise(v) for v in readout.verdicts):
            self.notes[_DAMAGED] = None
        self._totals: dict[str, Verdict] = {}
        self._slots: dict[str, list[Reading]] = defaultdict(list)
        self._packed: dict[str, list[Reading]] = defaultdict(list)
        self._take_slots()
        for verdict in readout.verdicts:
            if compact.direction(verdict.sent) and not readout.may_be_noise(verdict):
                self._take_profile(verdict)

    def series(self, may_roll_over: bool) -> Iterator[Series]:
        """Yield one for each total that has ever left zero, and for the billed one."""
        months = self._readout.profile.definition.months
        for key, total in self._totals.items():
            present = self._by_key[key].record.value if key in self._by_key else None
            readings = _once_each(self._slots[key], self._packed[key])
            values = [r.value for r in readings]
            values += [present] if isinstance(present, Decimal) else []
            below = {value for value in values if value < 0}
            if not may_roll_over:
                below |= _wrapped_backward(values, total.record.resolution)
            for reading in readings:
                if reading.value in below:
                    self._leave_out(
                        total, "the counter stood below zero", reading.storage
                    )
            readings = [r for r in readings if r.value not in below]
            is_billed = when_stored(total.role, self._readout.medium)
            if readings and (is_billed or any(values)):
                yield Series(
                    key=key,
                    name=str(total.label),
                    quantity=total.record.quantity,
                    unit=total.record.unit,
                    readings=_in_order(readings, months),
                )

    def _leave_out(self, total: Verdict, why: str, storage: int | None = None) -> None:
        storage = total.record.storage if storage is None else storage
        self.notes[f"{total.label} in storage {storage} is left out: {why}."] = None

    def _take_slots(self) -> None:
        profile = self._readout.profile
        totals = [
            verdict
            for verdict in self._by_key.values()
            if verdict.is_total
            and verdict.record.storage
            and not is_blank(verdict.record)
        ]
        if profile.months_are_the_history:
            # Its due dates only repeat months, and are dated less reliably.
            totals = [
                v for v in totals if v.record.storage in profile.definition.months
            ]
        filled = {v.record.storage for v in totals if v.record.value}
        own = stamps(self._readout.records).items()
        filled |= {n for n, stamp in own if stamp and stamp == self._dates.get(n)}
        for verdict in totals:
            record, taken = verdict.record, self._dates.get(verdict.record.storage)
            if taken is None and record.storage in self._dates:
                if record.value:
                    where = f"{verdict.label} in storage {record.storage}"
                    self.unset_dates[f"{where} is left out: its date is not set."] = (
                        None
                    )
            elif not isinstance(record.value, Decimal):
                if record.reason not in _UNUSED:
                    self._leave_out(verdict, "its value cannot be read")
            elif record.storage in filled:
                reading = Reading(
                    storage=record.storage, taken=taken, value=record.value
                )
                self._add(self._slots, verdict, reading)

    def _take_profile(self, profile: Verdict) -> None:
        readout, sent = self._readout, profile.sent
        if not (total := self._as_ordinary(profile)) or not total.record.resolution:
            self._leave_out(profile, "its unit is not known")
            return
        base = self._by_key.get(total.key)
        if base and base.record.unit != total.record.unit:
            base = None
        start = base.record.value if base and not is_blank(base.record) else None
        start = start if isinstance(start, Decimal) else None
        base_time = self._dates.get(sent.storage) if sent.storage else readout.today
        entries: list[tuple[date | None, Decimal]] = []
        try:
            # What was unpacked before an error stays in the list.
            entries += compact.unpack(sent, total.record.resolution, start, base_time)
        except NoValueError as err:
            part = "The rest of the" if entries else "The"
            self.notes[
                f"{part} compact profile of {total.label} is left out: {err}."
            ] = None
        is_inverse = entries and compact.direction(sent) < 0
        if base and is_inverse and _is_binary_as_bcd(base.record, entries[0][1]):
            slots = self._slots[meaning_key(total.sent, storage=0)]
            slots[:] = [r for r in slots if r.storage != sent.storage]
            self._leave_out(base, "its value cannot be read")
        numbered = "compact_profile_with_registers" in sent.qualifiers
        for n, (taken, value) in enumerate(entries, 1):
            reading = Reading(
                storage=sent.storage + n * numbered, taken=taken, value=value
            )
            self._add(self._packed, total, reading)

    def _as_ordinary(self, profile: Verdict) -> Verdict | None:
        """Judge what a profile holds, as if such a record stood in its place."""
        readout, sent = self._readout, profile.sent
        if (step := compact.one_step(sent)) is None:
            return None
        telegram = next(
            t for t in readout.telegrams if any(r is sent for r in t.records)
        )
        records = tuple(step if r is sent else r for r in telegram.records)
        telegram = replace(telegram, records=records)
        verdicts = classify(telegram, readout.profile.definition, readout.medium)
        return next(verdict for verdict in verdicts if verdict.sent is step)

    def _add(
        self, to: dict[str, list[Reading]], total: Verdict, reading: Reading
    ) -> None:
        key, today = meaning_key(total.sent, storage=0), self._readout.today
        if total.kind is not Kind.TOTAL:
            if reading.value:
                self._leave_out(total, "it is not known as a total that only rises")
        elif reading.taken and _is_ahead(reading.taken, today):
            if reading.value:
                self.notes[_AHEAD] = None
        elif self._totals.setdefault(key, total).record.unit != total.record.unit:
            self._leave_out(total, "it has another unit")
        else:
            to[key].append(reading)


def _is_ahead(taken: date, today: date | None) -> bool:
    """Whether the meter cannot have stored it yet, by its clock or else by its date."""
    if isinstance(today, datetime):
        return moment_of(taken) > today
    return is_future(taken, today)


def _is_binary_as_bcd(base: Record, first: Decimal) -> bool:
    """Whether an inverse profile's base is too low as BCD, and fits as a binary number.

    Zenner's radio meters send it so, and at times all its digits are decimal.
    """
    if base.dib[0] & 0x0F not in BCD:
        return False
    binary = int.from_bytes(base.data, "little") * (base.resolution or 0)
    return isinstance(base.value, Decimal) and base.value < first <= binary


def _wrapped_backward(values: list[Decimal], step: Decimal | None) -> set[Decimal]:
    """Find the values of a counter that ran backward past zero, such as 99999.995.

    A counter that got there by counting up has values on the way.
    """
    highest = max(values, default=Decimal(0))
    if step and highest > 0 and (highest / step).adjusted() + 1 >= _FEWEST_DIGITS:
        top = Decimal(10) ** (highest.adjusted() + 1)
        rest = [value for value in values if value < top * _JUST_BELOW_ZERO]
        if rest and max(rest) < top / 10:
            return set(values) - set(rest)
    return set()


def _once_each(slots: list[Reading], packed: list[Reading]) -> list[Reading]:
    """Drop a due date that repeats a month, be it stamped 23:59 or 00:00."""

    def hour(moment: datetime) -> datetime:
        return (moment - timedelta(seconds=1)).replace(minute=0, second=0)

    slots = sorted(slots, key=lambda reading: -reading.storage)
    by_hour: dict[datetime, Reading] = {}
    for reading in slots:
        if moment := reading.moment:
            by_hour.setdefault(hour(moment), reading)
    dated = {reading.moment: reading for reading in by_hour.values()}
    for reading in packed:
        if moment := reading.moment:
            slot = by_hour.get(hour(moment))
            if not (slot and slot.value == reading.value):
                dated.setdefault(moment, reading)
    return [*dated.values(), *(r for r in slots + packed if not r.taken)]


def _in_order(readings: list[Reading], months: Sequence[int]) -> list[Reading]:
    """Sort by time. An undated reading goes where its value fits."""
    dated = (reading for reading in readings if reading.taken)
    ordered = _with_consumption(sorted(dated, key=lambda r: r.moment or datetime.min))
    undated = [reading for reading in readings if not reading.taken]
    if all(reading.storage in months for reading in undated):
        # The definition gives their order, which also holds across a reset.
        undated = _with_consumption(
            sorted(undated, key=lambda r: -months.index(r.storage))
        )
        if not ordered:
            return undated
    for reading in sorted(undated, key=lambda r: r.value):
        # Of equal values the undated come first, so that the newest date stays last.
        rank = reading.value, False
        lower = (
            n for n, r in enumerate(ordered, 1) if (r.value, bool(r.taken)) <= rank
        )
        ordered.insert(max(lower, default=0), reading)
    return ordered


def _with_consumption(readings: list[Reading]) -> list[Reading]:
    result, counted = readings[:1], Decimal(0)
    for before, now in pairwise(readings):
        counted = before.value or counted
        # In 100, 0, 120 the zero may be an empty slot, and the month 20 rather than 120.
        is_unsure = not before.value and 0 < counted <= now.value
        known = now.value >= before.value and not is_unsure
        result.append(
            replace(now, consumption=now.value - before.value) if known else now
        )
    return result
