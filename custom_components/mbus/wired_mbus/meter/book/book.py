"""The book of one total: what it showed when, over all its meters.

A book is a row of runs. Within a run the count simply goes on, so consumption is the
difference of two readings. Between two runs lies a break. A meter that went from
19,000 to 19,500 and was replaced by one that went from 60,000 to 60,100 makes two
runs and 600 kWh. The book believes what it is told; `belief.py` does the doubting.
"""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, Self, TypeVar
from uuid import uuid4

from ..state import State
from .clock import EARLIEST, BookClock
from .entering import Contradiction, Merger
from .model import (
    BookReading,
    Break,
    BreakCause,
    Consumption,
    Event,
    Origin,
    Silence,
    TakingBack,
)
from .packing import pack, unpack
from .run import READ, STORED, Run, exact, joined, run_for, seconds, time_of, times
from .sharing import FAR_APART, Site, share_by_degree_days
from .thinning import thin, without_minor_events
from .timeline import Position, locate, unread, used

_E = TypeVar("_E", bound=Event)

NEAR = timedelta(hours=1)
"""A reading this close to a time stands for it."""

_HOUR = 3600
_ABSURD = 10
_DAY = 24 * _HOUR


class Book:
    """One total's readings, breaks and silences."""

    def __init__(
        self,
        unit: str | None,
        *,
        rising: bool = True,
        heat: bool = False,
        site: Site | None = None,
    ) -> None:
        self.id = uuid4().hex
        """Tells it from the book that takes its place if it is lost."""
        self.unit = unit
        """That of all its values. It follows the meter's."""
        self.rising = rising
        """False for a net total, which may count down."""
        self.heat = heat
        self.site = site or Site()
        self.interval = timedelta(0)
        """The time between polls."""
        self.due_days: set[tuple[int, int]] = set()
        """Months and days on which a billing year begins. Their readings stay."""
        self.revision = 0
        """Goes up with every change but an ordinary reading."""
        self.entered: tuple[BookReading, ...] = ()
        self.events: list[Event] = []
        """Breaks, takings-back and silences, by their numbers."""
        self._runs: list[Run] = []
        self._merged: list[Run] | None = None
        self._clock = BookClock()

    # What it holds

    @property
    def is_empty(self) -> bool:
        """Whether nothing has been read yet."""
        return not self._runs

    @property
    def last(self) -> BookReading | None:
        """The newest reading from the wire."""
        return self._runs[-1].reading(-1) if self._runs else None

    @property
    def first_read(self) -> BookReading | None:
        """The oldest reading from the wire."""
        if not self._runs:
            return None
        return self._runs[0].reading(self._runs[0].origins.index(READ))

    @property
    def breaks(self) -> list[Break]:
        """The breaks between reads. A change of meter that was entered is not one."""
        found = (one for one in self.events if isinstance(one, Break))
        return sorted(found, key=lambda one: one.after.at)

    @property
    def takings_back(self) -> list[TakingBack]:
        """Where false readings were published."""
        return [one for one in self.events if isinstance(one, TakingBack)]

    @property
    def patience(self) -> timedelta:
        """The longest time between two readings that is no silence."""
        return 2 * max(self.interval, NEAR)

    @property
    def clock_returns(self) -> tuple[float, float]:
        """A reading between these timestamps would show that others were moved in error."""
        return self._clock.returns(self._runs[-1].times[-1])

    def readings(self, start: datetime | None = None) -> Iterator[BookReading]:
        """Yield the readings of every source from a time on, oldest first."""
        for run in self.runs:
            first = bisect_left(run.times, start.timestamp()) if start else 0
            yield from map(run.reading, range(first, len(run.times)))

    # What follows from it

    def reading_at(self, at: datetime) -> BookReading | None:
        """Return what the display showed, or None where the book cannot tell.

        That is a reading `NEAR` that time, or else an estimate.
        """
        found = self._locate(at, NEAR, evenly=False)
        if found is None or found.at_break:
            return None
        meter = self.runs[found.run].meter
        return BookReading(time_of(found.at), found.value, found.source, meter)

    def consumption(
        self,
        start: datetime,
        end: datetime | None = None,
        *,
        within: timedelta = NEAR,
        evenly: bool = False,
    ) -> Consumption | None:
        """Return what was used, by default up to the newest reading of any source.

        It is None where the book does not reach, and negative if `end` comes first.
        """
        if not (runs := self.runs):
            return None
        first = self._locate(start, within, evenly)
        last = self._locate(end or time_of(runs[-1].times[-1]), within, evenly)
        if first is None or last is None:
            return None
        return Consumption(
            value=used(runs, first, last),
            start=time_of(first.at),
            end=time_of(last.at),
            start_source=first.source,
            end_source=last.source,
            unread=timedelta(seconds=unread(runs, first, last)),
        )

    def _locate(self, at: datetime, within: timedelta, evenly: bool) -> Position | None:
        def share(first: float, moment: float, last: float) -> float:
            if self.heat and not evenly and last - first > FAR_APART.total_seconds():
                return share_by_degree_days(first, moment, last, self.site)
            return (moment - first) / (last - first)

        return locate(self.runs, at.timestamp(), within.total_seconds(), share)

    @property
    def runs(self) -> Sequence[Run]:
        """All readings, the entered ones too, from break to break. For reading only."""
        if not (self.entered and self._runs):
            return self._runs
        if self._merged is None:
            self._merged = Merger(self._runs, self.entered, rising=self.rising).runs
        return self._merged

    # What a person enters

    def check(
        self, readings: Iterable[tuple[datetime, Decimal]], slack: Decimal = Decimal(0)
    ) -> list[Contradiction]:
        """Return which of these could not be entered. `slack` allows for rounding.

        They come oldest first, and two with one time are a change of meter.
        """
        if not self._runs:
            raise LookupError("Nothing has been read yet")
        entered = _as_entered(readings)
        merger = Merger(self._runs, entered, rising=self.rising, slack=float(slack))
        return merger.contradictions

    def enter(
        self, readings: Sequence[tuple[datetime, Decimal]], slack: Decimal = Decimal(0)
    ) -> list[Contradiction]:
        """Replace all that was entered. With contradictions, nothing changes."""
        if not (contradictions := self.check(readings, slack)):
            self.entered = _as_entered(readings)
            self._changed()
        return contradictions

    # What the meter tells

    def add(self, at: datetime, value: Decimal, meter: str | None = None) -> None:
        """Take a reading that has counted on from the last."""
        if not self._runs:
            self._runs.append(Run(meter))
            self._runs[0].insert(0, seconds(at), float(value), READ)
            self._changed()
            return
        second = self._dated(at)
        run = self._runs[-1]
        before = run.reading(-1)
        if meter and meter != run.meter:
            run.meter, self._merged = meter, None
        self._append(second, float(value))
        if time_of(second) - before.at > self.patience:
            self._note(Silence, before, at)
        if (second - 1) // _DAY != (seconds(before.at) - 1) // _DAY:
            self._thin()

    def name_meter(self, meter: str | None) -> None:
        """Give the present meter's ID to those of its readings that have none."""
        for run in self._present_meters_runs():
            run.meter = run.meter or meter
        self._merged = None

    def add_break(
        self,
        at: datetime,
        value: Decimal,
        cause: BreakCause,
        start: Decimal | None = None,
        meter: str | None = None,
        *,
        seen: BookReading | None = None,
    ) -> Break:
        """Take a reading that has counted from `start`, by default from itself.

        `seen` is an earlier reading of the new count, which was not published.
        """
        second = self._dated(at)
        before = self._runs[-1].reading(-1)
        start = value if start is None else start
        run = Run(meter or before.meter)
        run.insert(0, second, float(value), READ)
        if seen:
            first = min(max(seconds(seen.at), seconds(before.at)), second)
            run.insert(0, first, float(seen.value), READ)
        run.start = None if run.values[0] == float(start) else float(start)
        if cause in (BreakCause.LEAP, BreakCause.RESET) and self.rising:
            self._mend_false_beginning(float(start))
        self._runs.append(run)
        event = self._note(Break, before, at, cause=cause, start=start)
        run.number = event.number
        return event

    def _mend_false_beginning(self, true: float) -> None:
        """Correct first reads that never counted, and were zero or far too high.

        They would keep the meter's past out of the book, or make its last month huge.
        """
        run, *others = self._runs
        first = run.origins.index(READ)
        stored, reads = run.values[:first], run.values[first:]
        if others or min(reads) != max(reads):
            return
        was_zero = not reads[0] and not stored
        if was_zero or (
            max(stored, default=0) <= true and 0 < true * _ABSURD < reads[0]
        ):
            run.values = stored + array("d", [true] * len(reads))

    def take_back(
        self, before: BookReading, since: int, after: BookReading, until: int
    ) -> TakingBack:
        """Drop all between two readings: the count went from one to the other.

        `since` and `until` are the book's revisions when each was its last reading.
        """
        first, last = (
            sum(run.number <= revision for run in self._runs) - 1
            for revision in (since, until)
        )
        after = replace(after, at=min(after.at, time_of(self._runs[last].times[-1])))
        before = replace(before, at=min(before.at, after.at))
        runs = self._runs[first : last + 1]
        self._runs[first : last + 1] = [joined(runs, before, after, rising=self.rising)]
        false = tuple(e.number for e in self.events if since < e.number <= until)
        self.events = [one for one in self.events if one.number not in false]
        self._changed()
        event = TakingBack(
            number=self.revision,
            before=before,
            after=after,
            host_time=after.at,
            withdrawn=false,
        )
        self.events.append(event)
        return event

    def counted_since(self, reading: BookReading, revision: int) -> Decimal:
        """Return what was used since a reading that was the last at that revision."""
        runs = self._runs
        index = sum(run.number <= revision for run in runs) - 1
        first = Position(index, 0, reading.value, Origin.READ)
        last = Position(len(runs) - 1, 0, exact(runs[-1].values[-1]), Origin.READ)
        return used(runs, first, last)

    def add_stored(self, readings: Iterable[tuple[datetime, Decimal]]) -> int:
        """Take what the present meter has stored, and return how much of it was new.

        Left out is what contradicts the book, and what dates from before that meter's
        time here or from after its last read.
        """
        if not self._runs:
            return 0
        runs, added = self._present_meters_runs(), 0
        since = runs[0].times[0] if runs[0].number else EARLIEST
        points = sorted((seconds(at), float(value)) for at, value in readings)
        counted_from = next((second for second, value in points if value), None)
        # Newest first: of two that contradict each other, the one nearer to a read wins.
        for second, value in reversed(points):
            if not since <= second < runs[-1].times[-1] or (self.rising and value < 0):
                continue
            if run := run_for(runs, second, value, rising=self.rising):
                # An empty slot among the months would make the next one the whole total.
                is_late_zero = not value and counted_from and second > counted_from
                if not is_late_zero or (run.number and run.base == 0):
                    added += run.take(second, value, STORED)
        if added:
            self._changed()
        return added

    def convert(self, unit: str | None, factor: Decimal) -> None:
        """Restate all in another unit."""

        def restated(reading: BookReading) -> BookReading:
            return replace(reading, value=exact(times(float(reading.value), factor)))

        for run in self._runs:
            run.multiply(factor)
        self._rewrite_events(restated)
        self.events = [
            replace(one, start=exact(times(float(one.start), factor)))
            if isinstance(one, Break)
            else one
            for one in self.events
        ]
        self.unit, self.entered = unit, tuple(map(restated, self.entered))
        self._changed()

    def rescale(self, factor: Decimal, at: datetime, value: Decimal) -> Break:
        """Correct all that the present meter has shown, with its first right reading."""
        last = self._runs[-1].reading(-1)
        start = exact(times(float(last.value), factor))
        seen = replace(last, value=start)
        event = self.add_break(at, value, BreakCause.RESCALED, start, seen=seen)
        for run in self._present_meters_runs()[:-1]:
            run.multiply(factor)
        return event

    def _present_meters_runs(self) -> list[Run]:
        changes = {b.number for b in self.breaks if b.cause is BreakCause.EXCHANGE}
        begins = (i for i, run in enumerate(self._runs) if run.number in changes)
        return self._runs[max(begins, default=0) :]

    def _append(self, second: int, value: float) -> None:
        """Add a reading. Within an hour it takes the place of the one before."""
        run = self._runs[-1]
        last = run.times[-1]
        passing = (
            (last - 1) // _HOUR == (second - 1) // _HOUR
            and self._day(last) == self._day(second)
            and run.origins.count(READ) > 1
            and (not self._clock.is_behind or second == last)
            and not any(seconds(one.after.at) == last for one in self.events[-2:])
        )
        if self._merged and self._merged[-1].origins[-1] != READ:
            self._merged = None
        for one in [run, self._merged[-1]] if self._merged else [run]:
            if passing:
                one.times[-1], one.values[-1] = second, value
            else:
                one.insert(len(one.times), second, value, READ)

    def _day(self, second: int) -> int:
        return datetime.fromtimestamp(second - 1, self.site.zone).toordinal()

    def _note(
        self, kind: type[_E], before: BookReading, at: datetime, **more: Any
    ) -> _E:
        self._changed()
        after, host_time = self._runs[-1].reading(-1), time_of(seconds(at))
        event = kind(
            number=self.revision,
            before=before,
            after=after,
            host_time=host_time,
            **more,
        )
        self.events.append(event)
        return event

    def _changed(self) -> None:
        self.revision += 1
        self._merged = None

    def _thin(self) -> None:
        self.events = without_minor_events(self.events)
        pinned = {seconds(r.at) for e in self.events for r in (e.before, e.after)}
        pinned |= {run.times[run.origins.index(READ)] for run in self._runs}
        thin(self._runs, pinned, self.due_days, self.site.zone)
        self._merged = None

    def _rewrite_events(self, change: Callable[[BookReading], BookReading]) -> None:
        self.events = [
            replace(one, before=change(one.before), after=change(one.after))
            for one in self.events
        ]

    def _dated(self, at: datetime) -> int:
        """Return the time that a new reading gets in the book."""
        second, moved = self._clock.date(
            self._runs, seconds(at), self.interval.total_seconds()
        )
        if moved:
            self._rewrite_events(lambda r: replace(r, at=time_of(moved(seconds(r.at)))))
            self.events = [
                one
                for one in self.events
                if not isinstance(one, Silence)
                or one.after.at - one.before.at > 2 * NEAR
            ]
            self._changed()
        return second

    # On disk

    def state(self) -> State:
        """Return it as JSON data."""
        return {
            "id": self.id,
            "unit": self.unit,
            "rising": self.rising,
            "heat": self.heat,
            "revision": self.revision,
            "due_days": [
                f"{month:02}-{day:02}" for month, day in sorted(self.due_days)
            ],
            "packed": pack(self._runs, self.events, self.entered),
            "clock": self._clock.state(),
        }

    @classmethod
    def restore(cls, state: State, site: Site | None = None) -> Self:
        """Undo `state`. Damage raises."""
        rising, heat = bool(state["rising"]), bool(state["heat"])
        book = cls(state["unit"], rising=rising, heat=heat, site=site)
        book.id, book.revision = str(state["id"]), int(state["revision"])
        book.due_days = {(int(day[:2]), int(day[3:])) for day in state["due_days"]}
        book._runs, book.events, book.entered = unpack(state["packed"])
        book._clock = BookClock.restore(state.get("clock", [0]))
        return book


def _as_entered(
    readings: Iterable[tuple[datetime, Decimal]],
) -> tuple[BookReading, ...]:
    return tuple(
        BookReading(time_of(seconds(at)), value, Origin.ENTERED)
        for at, value in readings
    )
