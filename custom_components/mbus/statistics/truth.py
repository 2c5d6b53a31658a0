"""What is true of one total, and what was used between any two of its readings.

Times are Unix timestamps, and numbers are in the unit of the statistics.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from math import inf
from typing import NamedTuple

from ..wired_mbus.meter import Book, BookReading, Break, Origin, Silence, TakingBack

HOUR = 3600
# A reading has become the sensor's state by then.
PUBLISHED = 10
# The odds against a sensor that was disabled, or a save that was lost, just at a break.
_UNLIKELY = 100

type Convert = Callable[[Decimal | float, str | None], float]


class Point(NamedTuple):
    """A reading."""

    at: float
    value: float


class Step(NamedTuple):
    """Two readings in a row, and the value from which the later one has counted."""

    before: Point
    after: Point
    start: float


class Knot(NamedTuple):
    """A reading in a run: the number of breaks that came before it."""

    run: int
    at: float
    value: float


@dataclass(frozen=True, kw_only=True)
class Truth:
    """All that is known of a total apart from the recorder's rows."""

    rising: bool = True
    breaks: Sequence[Step] = ()
    """Where the count did not simply go on: a reset, or a new meter."""
    false: Sequence[Step] = ()
    """Where false readings were published between two true ones."""
    silences: Sequence[Step] = ()
    """Where the meter was not read for hours."""
    leaps: Sequence[Step] = ()
    """Where the later reading is believed, but may yet turn out false."""
    miscounts: Sequence[Point] = ()
    """Amounts that release 1.0 had yet to take out of the statistics."""
    stored: Sequence[Point] = ()
    stored_until: float = 0
    """When the stored readings were fetched."""

    @classmethod
    def of(cls, book: Book, convert: Convert) -> Truth:
        """Restate a book."""

        def point(reading: BookReading) -> Point:
            return Point(reading.at.timestamp(), convert(reading.value, book.unit))

        def step(event: Break | Silence | TakingBack) -> Step:
            start = event.start if isinstance(event, Break) else event.before.value
            return Step(
                point(event.before), point(event.after), convert(start, book.unit)
            )

        events = (*book.breaks, *book.takings_back, *book.silences)
        return cls(
            breaks=list(map(step, book.breaks)),
            false=list(map(step, book.takings_back)),
            silences=[
                step(e) for e in events if e.after.at - e.before.at > book.patience
            ],
            stored=[point(r) for r in book.readings() if r.source is Origin.STORED],
        )

    def unsettled_from(self, checked: float) -> float:
        """Go back from where a check ended to where the steps since then began."""
        steps = (*self.breaks, *self.false, *self.silences)
        later = (s.before.at for s in steps if s.after.at + PUBLISHED >= checked)
        return min([checked, *later])

    def place(self, start: float, end: float, value: float) -> Knot:
        """Find the run of a value that was the latest at some time in a period."""
        first = sum(step.after.at + PUBLISHED < start for step in self.breaks)
        last = sum(step.before.at < end for step in self.breaks)
        if first >= last:
            return Knot(first, end, value)
        # Close to a break, the time does not tell on which side a value lies.
        by_time = sum(step.after.at < end for step in self.breaks)
        seen: dict[int, list[float]] = defaultdict(list)
        for run, step in enumerate(self.breaks[first:last], first):
            seen[run].append(step.before.value)
            if run + 1 >= by_time:
                seen[run + 1] += (step.start, step.after.value)
        known = [
            Point(at, value) for run, at, value in self._within_runs if run == by_time
        ]
        seen[by_time] += (one.value for one in known if start <= one.at <= end)
        known += (step.before for step in self.breaks[by_time : by_time + 1])
        ceiling = min((one.value for one in known if one.at >= end), default=inf)

        def distance(run: int) -> tuple[float, int]:
            under, over = min(seen[run]) - value, value - max(seen[run])
            # The run that the time points to may have counted on, or up to its end.
            fits = not exceeds(value, ceiling) if over > 0 else run == first
            likely = run == by_time and (fits or not self.rising)
            apart = max(under, over, 0) * (1 if likely else _UNLIKELY)
            return apart, abs(run - by_time)

        return Knot(min(seen, key=distance), end, value)

    def used(self, first: Knot, last: Knot) -> float:
        """Return what was used between two readings, going by those alone."""
        if first.run >= last.run:
            return last.value - first.value
        floor, used, value = 0 if self.rising else -inf, 0.0, first.value
        for step in self.breaks[first.run : last.run]:
            used += max(step.before.value - value, floor)
            value = step.start
        return used + max(last.value - value, floor)

    def path(self, first: Knot, last: Knot) -> list[Knot]:
        """Return two readings with all that are known between them, and fit."""
        believed = [k for k in self._within_runs if first < k < last]
        for run, step in enumerate(self.breaks[first.run : last.run], first.run):
            for side, (at, value) in enumerate((step.before, step.after)):
                believed.append(
                    Knot(run + side, min(max(at, first.at), last.at), value)
                )
        believed.sort()
        stored = [k for k in self._stored if first < k and k.at < last.at]
        path = [first]
        for knot in sorted(believed + stored):
            later = [k for k in believed if k > knot] + [last]
            if self._follows(path[-1], knot) and self._follows(knot, later[0]):
                path.append(knot)
        return [*path, last]

    def _follows(self, one: Knot, other: Knot) -> bool:
        fell = self.rising and one.run == other.run and exceeds(one.value, other.value)
        return one.run <= other.run and one.at <= other.at and not fell

    @cached_property
    def _within_runs(self) -> list[Knot]:
        return [
            Knot(sum(step.after.at <= at for step in self.breaks), at, value)
            for before, after, _ in (*self.silences, *self.false, *self.leaps)
            for at, value in (before, after)
        ]

    @cached_property
    def _stored(self) -> list[Knot]:
        return [
            self.place(at, at, value)._replace(at=hour_closed_by(at) + HOUR)
            for at, value in self.stored
        ]


def hour_closed_by(moment: float) -> float:
    """Return the start of a reading's hour. One at midnight closes the day before."""
    return (moment - 1) // HOUR * HOUR


def exceeds(number: float, other: float) -> bool:
    """Compare with a hair of slack, since converted units do not come out exactly."""
    return number - other > 1e-11 * max(abs(number), abs(other), 1)
