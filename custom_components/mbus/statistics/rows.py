"""The recorder's rows, and the changes that can be made to them.

Times are Unix timestamps, and numbers are in the unit of the statistic.
"""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

HOUR = 3600
PERIOD = 300
COMPILED = 60
"""By then the recorder has compiled a period. A clash would undo all its work on it."""
HORIZON = 7 * 24 * HOUR
"""Rows that lie further ahead are left alone until their time comes near."""


def same(one: float, other: float, size: float = 0) -> bool:
    """Compare amounts that were worked out from numbers of some size."""
    return abs(one - other) <= 1e-11 * max(size, 1) + 1e-9 * abs(one)


def hour_of(moment: float) -> float:
    """Return the start of the hour that a moment lies in."""
    return moment // HOUR * HOUR


def hour_closed_by(moment: float) -> float:
    """Return the start of a reading's hour. One at midnight closes the day before."""
    return hour_of(moment - 1)


class StatisticRow(NamedTuple):
    """An hour or five minutes. Its bar is its sum less that of the row before."""

    start: float
    end: float
    state: float | None
    sum: float
    created: float = 0
    """When it was first written. A row that is compiled again has another time."""
    last_reset: float | None = None
    serial: int = 0
    """Its number in its table, which tells the order of writing whatever the clock did."""

    @property
    def hour(self) -> float:
        """The start of the hour that it lies in."""
        return hour_of(self.start)

    @property
    def is_short(self) -> bool:
        """Whether it is of the five-minute table."""
        return self.end - self.start < HOUR

    @property
    def size(self) -> float:
        """How large its numbers are, which limits how exact its bar is."""
        return max(abs(self.state or 0), abs(self.sum))

    def repeats(self, other: StatisticRow) -> bool:
        """Whether both have the same state and sum."""
        slack = 1e-11 * max(self.size, 1)
        return self.state == other.state and abs(self.sum - other.sum) <= slack


def last_written(rows: Iterable[StatisticRow]) -> StatisticRow | None:
    """Return the five-minute row that was written last, whatever time it bears."""
    return max((r for r in rows if r.is_short), key=lambda r: r.serial, default=None)


@dataclass(frozen=True)
class Rows:
    """Part of a statistic, oldest first, with each table's row before and after it."""

    hours: Sequence[StatisticRow]
    periods: Sequence[StatisticRow]

    def until(self, end: float) -> Rows:
        """Return the rows that have ended by a time."""
        hours, periods = (
            [row for row in table if row.end <= end]
            for table in (self.hours, self.periods)
        )
        return Rows(hours, periods)

    def timeline(self) -> list[StatisticRow]:
        """Join both tables, in steps of five minutes wherever those are still true."""
        by_hour = {row.start: [row] for row in self.hours}
        for hour, group in groupby(self.periods, key=lambda row: row.hour):
            periods = list(group)
            # A lone one that was written later is just our copy of its hour.
            is_copy = len(periods) == 1 and periods[0].created > hour + 2 * HOUR
            if hour not in by_hour or (
                not is_copy and by_hour[hour][0].repeats(periods[-1])
            ):
                by_hour[hour] = periods
        return [row for hour in sorted(by_hour) for row in by_hour[hour]]


class Why(StrEnum):
    """The reason for a mend, as the log and the diagnostics give it."""

    EXCHANGE = "change of meter"
    RESET = "the total was reset or set lower"
    LEAP = "the total was set higher"
    RESCALED = "the total's scale was corrected"
    TAKEN_BACK = "readings were taken back"
    SEAM = "the sensor carries on rows of another origin"
    BEGAN_AGAIN = "the recorder began its sum again at zero"
    CLOCK = "the host's clock had gone back"
    CARRY_ON = "a five-minute row for the recorder to carry on from"
    PAST = "readings from before the recording"
    HOLE = "readings from a gap in the recording"
    COST = "cost follows consumption"
    EARLIER_RELEASE = "an earlier release had left it unfinished"


class Shift(NamedTuple):
    """Add to the sums of both tables from a row on, which changes that one bar."""

    start: float
    amount: float


@dataclass(frozen=True)
class Mend:
    """One transaction: shifts, then deletions, then rows with their final sums."""

    reason: str
    shifts: Sequence[Shift] = ()
    delete: Sequence[StatisticRow] = ()
    put: Sequence[StatisticRow] = ()
    expect: Sequence[StatisticRow] = ()
    """If any of these has changed since it was read, nothing is done."""

    @property
    def starts(self) -> list[float]:
        """The times that it touches."""
        rows = [*self.delete, *self.put]
        return [shift.start for shift in self.shifts] + [row.start for row in rows]


class Fetch(NamedTuple):
    """The planner's request for the rows that begin in a span."""

    start: float
    end: float | None = None


type Work[T] = Generator[Fetch | Mend, Rows, T]
"""It yields a `Fetch` and is sent the rows, or yields a `Mend` to be made."""
