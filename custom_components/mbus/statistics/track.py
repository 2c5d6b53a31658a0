"""The book in the statistic's terms, and where in it a row's state lies.

The book's readings are put on one scale that goes on through every break: the *tally*,
which is zero at the first read. A meter that went from 19,000 to 19,010 and was
replaced by one that went from 60,000 to 60,005 gives the tallies 0, 10, 10 and 15. What
was used between two rows is the difference of their tallies.

A row's time does not always tell its tally. A recorder that is paused, or catches up
after downtime, goes on writing 19,010 long after the change. So a row is placed by its
state too, in the latest of the book's runs that had begun and can have shown it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

from ..wired_mbus.meter import (
    FAR_APART,
    ORIGINS,
    Book,
    Break,
    Origin,
    TakingBack,
    share_by_degree_days,
)
from .rows import HOUR, StatisticRow, Why, hour_closed_by, same

type Convert = Callable[[float, str | None], float]

# A reading has become the sensor's state by then.
PUBLISHED = 10
FAR = FAR_APART.total_seconds()
# The book misses readings from before its time, or from just before a power cut. A
# state is still this meter's within a tenth of the nearest, or so many of its steps.
_NEAR_SHARE = 0.1
_NEAR_STEPS = 1000


class Mark(NamedTuple):
    """A reading. One that was not read closes its hour, so that months come out exact."""

    at: float
    tally: float
    value: float
    origin: Origin
    run: int


class Incident(NamedTuple):
    """An event of the book. Its key changes when the book learns more about it."""

    key: str
    why: Why | None
    """None for a silence, which spoils no bar."""
    before: float
    after: float
    run: int
    values: tuple[float, float]
    """What was published before and after."""
    withdrawn: frozenset[str] = frozenset()
    """The numbers of the events that it took back."""


class Place(NamedTuple):
    """Where a state lies in the book."""

    run: int
    tally: float
    beyond: float = 0
    """By how much it is above its run's last reading, which a power cut has lost."""
    false: Incident | None = None
    """What took it back. It then has the tally of the last true reading."""


@dataclass(slots=True)
class _Span:
    """One of the book's runs."""

    times: list[int]
    values: list[float]
    base: float
    number: int
    highest: float
    offset: float = 0
    scale: float = 1
    """From what the sensor showed then to the book's values, which are corrected."""
    incident: Incident | None = None


class Track:
    """A copy of a book that the meter's next read does not change."""

    def __init__(
        self, book: Book, convert: Convert, *, step: float, taken_over: float
    ) -> None:
        """`convert` gives the statistic's unit. `step` is the meter's resolution."""
        self.convert, factor = convert, convert(1, book.unit)
        self.rising, self._heat, self.site = book.rising, book.heat, book.site
        self.patience = book.patience.total_seconds()
        self._clock_returns = book.clock_returns
        self._step = float(step) * factor
        self._spans = [
            _Span(
                list(run.times),
                [v * factor for v in run.values],
                run.base * factor,
                run.number,
                max(run.values) * factor,
            )
            for run in book.runs
        ]
        for earlier, later in zip(self._spans, self._spans[1:], strict=False):
            later.offset = earlier.offset + earlier.values[-1] - later.base
        readings = [
            Mark(at, value + span.offset, value, ORIGINS[origin], index)
            for index, (run, span) in enumerate(
                zip(book.runs, self._spans, strict=True)
            )
            for at, value, origin in zip(
                span.times, span.values, run.origins, strict=True
            )
        ]
        first = next(mark for mark in readings if mark.origin is Origin.READ)
        for span in self._spans:
            span.offset -= first.tally
        self.marks = sorted(
            (_closing(mark, first.tally) for mark in readings), key=lambda mark: mark.at
        )
        self._reads = [mark for mark in self.marks if mark.origin is Origin.READ]
        self.since = max(first.at, taken_over)
        """The rows up to then were not made from this book's readings."""
        self.last_read = self._reads[-1].at
        self._by_number = {span.number: run for run, span in enumerate(self._spans)}
        self.incidents: list[Incident] = []
        self._note_events(book, factor)
        self.beginning = self.read_before(taken_over - 1) or self._reads[0]
        """What the sensor showed at `since`."""
        gaps = [(i.before, i.after) for i in self.incidents]
        self.unread = [gap for gap in gaps if gap[1] - gap[0] > self.patience]
        """The long spans in which nothing was published."""
        self.unread.append((self.last_read + self.patience, inf))
        self._takings_back = [i for i in self.incidents if i.why is Why.TAKEN_BACK]

    def _note_events(self, book: Book, factor: float) -> None:
        for event in book.events:
            before, after = event.before.at.timestamp(), event.after.at.timestamp()
            values = (
                float(event.before.value) * factor,
                float(event.after.value) * factor,
            )
            key, why, withdrawn = str(event.number), None, frozenset[str]()
            run = max(
                bisect_right(self._spans, before, key=lambda s: s.times[0]) - 1, 0
            )
            if isinstance(event, Break):
                run, why = self._by_number[event.number], Why[event.cause.name]
                key += f":{self._spans[run].offset - self._spans[run - 1].offset:.9g}"
            elif isinstance(event, TakingBack):
                why, withdrawn = Why.TAKEN_BACK, frozenset(map(str, event.withdrawn))
            self.incidents.append(
                Incident(key, why, before, after, run, values, withdrawn)
            )
            if isinstance(event, Break):
                self._spans[run].incident = self.incidents[-1]
        scale = 1.0
        for span in reversed(self._spans):
            span.scale = scale
            if span.incident and span.incident.why is Why.EXCHANGE:
                scale = 1
            elif span.incident and span.incident.why is Why.RESCALED:
                old, new = span.incident.values
                scale *= new / old if old else 1

    # Rows

    def place(self, row: StatisticRow, earliest: int | None = None) -> Place | None:
        """Find a row's state, from a run on. None if this meter did not show it.

        Without `earliest`, the run is one of those of the row's own time.
        """
        if (state := row.state) is None:
            return None
        if earliest is None:
            earliest = self.run_at(row.start - PUBLISHED)
        latest = max(self.run_at(row.end), earliest)
        return self._place(row, state, range(earliest, latest + 1))

    def number_of(self, place: Place) -> int:
        """Return the book's number for a place's run, which outlasts other runs."""
        return self._spans[place.run].number

    def run_numbered(self, number: int | None) -> int | None:
        """Undo `number_of`, if the book still has that run."""
        return None if number is None else self._by_number.get(number)

    def place_again(self, row: StatisticRow, number: int | None) -> Place | None:
        """Find a row in the run where it was found before, if the book still has that."""
        run = self.run_numbered(number)
        if run is None or row.state is None:
            return self.place(row)
        return self._place(row, row.state, [run], is_sure=True)

    def _place(
        self,
        row: StatisticRow,
        state: float,
        runs: Sequence[int],
        *,
        is_sure: bool = False,
    ) -> Place | None:
        run = min(runs, key=partial(self._doubt, row, state)) if runs[1:] else runs[0]
        span, apart = self._spans[run], self._apart(row, state, run)
        # A row that is stale shows no false reading of a later run.
        is_sure = not apart and (is_sure or same(state * span.scale, span.values[-1]))
        for taken in reversed(self._takings_back):
            is_stale = is_sure and run < taken.run
            if not is_stale and self._is_false(
                row, state, taken, None if apart else run
            ):
                true = self._spans[taken.run]
                tally = taken.values[0] * true.scale + true.offset
                return Place(taken.run, tally, false=taken)
        value = state * span.scale
        if apart > max(_NEAR_SHARE * abs(value), _NEAR_STEPS * self._step):
            return None
        # Before our time, no row of this meter can show more than we then read.
        later = self.read_after(self.since) if row.end <= self.since else None
        most = later.value if later and later.run == run and self.rising else inf
        if value > most and not same(value, most):
            return None
        beyond = max(value - span.highest, 0) if self.rising else 0
        return Place(run, value + span.offset, beyond)

    def _is_false(
        self, row: StatisticRow, state: float, taken: Incident, run: int | None
    ) -> bool:
        """Whether a state was taken back. `run` is one that can have shown it."""
        if (
            row.end <= max(taken.before, self.since)
            or row.start > taken.after + PUBLISHED
        ):
            return False
        low, high = sorted(taken.values)
        if same(state, min(max(state, low), high)):
            return False
        if run is None:
            return True
        is_lower = self.rising and state < low
        is_later = row.end > taken.after and (run > taken.run or not is_lower)
        # A reading that is too low is believed only with a break.
        return not (is_later or (is_lower and not taken.withdrawn))

    def run_at(self, moment: float) -> int:
        """Return the run that was being published at a time."""
        for run in range(len(self._spans) - 1, 0, -1):
            span = self._spans[run]
            if (span.incident.after if span.incident else span.times[0]) <= moment:
                return run
        return 0

    def _begun_by(self, run: int) -> Incident | None:
        return self._spans[run].incident if run < len(self._spans) else None

    def _doubt(self, row: StatisticRow, state: float, run: int) -> tuple[float, ...]:
        """Return what speaks against a run, the weightiest first."""
        span, read = self._spans[run], self.read_before(row.end)
        return (
            self._apart(row, state, run),
            # The next reading may be weeks away.
            self._apart(row, state, run, self.patience),
            not (read and read.run == run and same(state, self.shown(read))),
            not same(state * span.scale, span.values[-1]),
            -run,
        )

    def _apart(
        self, row: StatisticRow, state: float, run: int, within: float = inf
    ) -> float:
        """Return how far a state is from all that a run can have shown by then."""
        span = self._spans[run]
        last = bisect_left(span.times, row.end)
        first = min(bisect_right(span.times, min(row.start, self.since)), last) - 1
        last += last == 0 or (
            last < len(span.times) and span.times[last] < row.end + within
        )
        shown = span.values[max(first, 0) : last] + [span.base] * (first < 0)
        value = state * span.scale
        nearest = min(max(value, min(shown)), max(shown))
        return 0 if same(value, nearest) else abs(value - nearest)

    def may_be_later(
        self, row: StatisticRow, place: Place | None, counted: float
    ) -> bool:
        """Whether a state that repeats one at a place may now be a later reading."""
        if row.state is None:
            return False
        read = self.read_before(row.end)
        if (
            read
            and row.end > self.since
            and read.run <= self.run_at(row.end)
            and same(row.state, self.shown(read))
        ):
            is_over = place and place.false and row.end > place.false.after
            return bool(place is None or is_over or read.run > place.run)
        if place is None:
            return False
        coming = self._begun_by(place.run + 1)
        if coming is None or coming.after > row.end:
            return False
        if same(counted, 0, row.size):
            return same(row.state, coming.values[1])
        # The recorder has seen it fall and rise again.
        has_seen = coming.after >= row.start or same(counted, row.state, row.size)
        return has_seen and not self._apart(row, row.state, place.run + 1)

    def used(self, left: Place, right: Place) -> float:
        """Return what was used between two places."""
        lost = left.beyond * (left.run < right.run) - right.beyond * (
            left.run > right.run
        )
        return right.tally - left.tally + lost

    def incidents_between(
        self, left: Place, right: Place, start: float, end: float
    ) -> list[Incident]:
        """Return the breaks and false readings that a bar from `start` to `end` holds."""
        first, last = sorted((left.run, right.run))
        found = [s.incident for s in self._spans[first + 1 : last + 1] if s.incident]
        return found + [
            taken
            for taken in self._takings_back
            if taken in (left.false, right.false)
            or (taken.before < end and start <= taken.after + PUBLISHED)
        ]

    # Readings

    def is_ahead_of(self, now: float) -> bool:
        """Whether the book holds that the host's clock is behind."""
        return max(self.last_read, self.since) > now + PUBLISHED

    def is_misdated(self, checked_at: float, now: float) -> bool:
        """Whether the clock has just come back, so that the next read corrects the book."""
        earliest, latest = self._clock_returns
        has_leapt = now - checked_at >= earliest - self.last_read
        return has_leapt and earliest <= now <= latest

    def shown(self, mark: Mark) -> float:
        """Return a reading as it was published."""
        return mark.value / self._spans[mark.run].scale

    def read_before(self, moment: float) -> Mark | None:
        """Return the last reading from the wire up to a time."""
        index = bisect_right(self._reads, moment, key=lambda mark: mark.at)
        return self._reads[index - 1] if index else None

    def read_after(self, moment: float) -> Mark | None:
        """Return the first reading from the wire from a time on."""
        index = bisect_left(self._reads, moment, key=lambda mark: mark.at)
        return self._reads[index] if index < len(self._reads) else None

    def marks_within(self, start: float, end: float) -> list[Mark]:
        """Return the readings from one time to another, both included."""
        first = bisect_left(self.marks, start, key=lambda mark: mark.at)
        return self.marks[first : bisect_right(self.marks, end, key=lambda m: m.at)]

    def share(self, first: float, moment: float, last: float) -> float:
        """Return how much of what was used between two readings was used by a time."""
        if self._heat and last - first > FAR:
            return share_by_degree_days(first, moment, last, self.site)
        return (moment - first) / (last - first)


def _closing(mark: Mark, zero: float) -> Mark:
    at = mark.at if mark.origin is Origin.READ else hour_closed_by(mark.at) + HOUR
    return Mark(at, mark.tally - zero, *mark[2:])
