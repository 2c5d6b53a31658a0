"""The recorder's rows, and the changes that can be made to them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from .truth import HOUR, PUBLISHED, Step

PERIOD = 300
# The record is saved hourly, so a power cut can hide that much of the true readings.
_UNSAVED = 2 * HOUR


class Row(NamedTuple):
    """An hour or five minutes. The dashboard draws its sum less the one before."""

    start: float
    end: float
    state: float
    sum: float

    @property
    def hour(self) -> float:
        """The start of the hour that it lies in."""
        return self.start // HOUR * HOUR

    @property
    def is_short(self) -> bool:
        """Whether it is of the five-minute table."""
        return self.end - self.start < HOUR

    def same(self, one: float, other: float) -> bool:
        """Compare amounts that were worked out from numbers as large as this row's."""
        size = max(abs(self.state), abs(self.sum), abs(one), 1)
        return abs(one - other) <= 1e-11 * size

    def repeats(self, other: Row) -> bool:
        """Whether both have the same state and sum."""
        return self.same(self.state, other.state) and self.same(self.sum, other.sum)


@dataclass(frozen=True)
class Rows:
    """A sensor's statistics up to the present, oldest first."""

    hours: Sequence[Row]
    periods: Sequence[Row]
    whole: bool = True
    """Whether they begin with the very first."""

    @property
    def end(self) -> float:
        """How far they reach."""
        return max(
            (row.end for row in (*self.hours[-1:], *self.periods[-1:])), default=0
        )

    def timeline(self, silences: Sequence[Step], filled: float) -> list[Row]:
        """Join both tables, in steps of five minutes wherever those are still true."""
        by_hour = {row.start: [row] for row in self.hours}
        real = list(self.periods)
        for silence in silences:
            real = _without_made_up(real, silence)
        counts = Counter(row.hour for row in self.periods)
        for hour, group in groupby(real, key=lambda row: row.hour):
            periods = list(group)
            # A lone one says no more than its hour, and may be just our copy of it.
            if hour not in by_hour or (
                counts[hour] > 1 and by_hour[hour][0].repeats(periods[-1])
            ):
                by_hour[hour] = periods
        rows = [row for hour in sorted(by_hour) for row in by_hour[hour]]
        first = rows[:1]
        for silence in silences:
            # Once it is filled, rows that stand still are our own shares.
            if silence.after.at + PUBLISHED >= filled:
                rows = _without_made_up(rows, silence)
        # The second bar cannot be judged without it.
        return rows if rows[:1] == first else first + rows


def _without_made_up(rows: list[Row], silence: Step) -> list[Row]:
    """Leave out what the recorder made of a stale state, to catch up after downtime."""
    before, after, _ = silence
    begin = bisect_right(rows, before.at, key=lambda row: row.start)
    end = bisect_right(rows, after.at + PUBLISHED, key=lambda row: row.end)
    # One that ends just after the return is real, if it has news.
    if end > max(begin, 1) and rows[end - 1].end > after.at:
        end -= not rows[end - 1].repeats(rows[end - 2])
    while end > begin and rows[end - 1].same(rows[end - 1].state, after.value):
        end -= 1
    first = end
    while first > begin and rows[first - 1].repeats(rows[end - 1]):
        first -= 1
    news = []
    if 0 < first < end and not rows[first].repeats(rows[first - 1]):
        news = [rows[first]]
        if rows[first - 1].end < before.at + _UNSAVED <= rows[first].start:
            # A last reading that came too late to be compiled before the downtime.
            start = max(rows[first - 1].end, before.at // PERIOD * PERIOD)
            news = [rows[first]._replace(start=start, end=start + PERIOD)]
    return rows[:first] + news + rows[end:]


@dataclass(frozen=True)
class Shift:
    """Add to the sums of both tables from a row on, which changes that one bar."""

    start: float
    amount: float


@dataclass(frozen=True)
class Put:
    """Write rows of one table."""

    rows: Sequence[Row]


@dataclass(frozen=True)
class AskMeter:
    """The meter may have stored a reading that is needed first."""


type Mend = Shift | Put | AskMeter
