"""The readings between two breaks, in which the count simply goes on."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Self

from .model import BookReading, Origin

ORIGINS = (Origin.READ, Origin.STORED, Origin.ENTERED)
READ, STORED, ENTERED = range(len(ORIGINS))


def exact(value: float) -> Decimal:
    """Return the decimal number that a float was made from."""
    return Decimal(f"{value:.15g}")


def seconds(at: datetime) -> int:
    """Return a time as the book keeps it."""
    return int(at.timestamp() // 1)


def time_of(second: float) -> datetime:
    """Undo `seconds`."""
    return datetime.fromtimestamp(second, UTC)


@dataclass(slots=True)
class Run:
    """Readings in order of time. As arrays they take a tenth of objects' memory."""

    meter: str | None
    start: float | None = None
    """From where its first reading has counted since the run before, if known."""
    number: int = 0
    """That of the break with which it began."""
    times: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    origins: bytearray = field(default_factory=bytearray)

    @property
    def base(self) -> float:
        """The value from which the run counts."""
        return self.values[0] if self.start is None else self.start

    def reading(self, index: int) -> BookReading:
        """Return one of its readings."""
        at, origin = time_of(self.times[index]), ORIGINS[self.origins[index]]
        return BookReading(at, exact(self.values[index]), origin, self.meter)

    def insert(self, index: int, at: int, value: float, origin: int) -> None:
        """Add a reading."""
        self.times.insert(index, at)
        self.values.insert(index, value)
        self.origins.insert(index, origin)

    def keep(self, indexes: Iterable[int]) -> None:
        """Drop all other readings."""
        kept = list(indexes)
        self.times = array("q", [self.times[i] for i in kept])
        self.values = array("d", [self.values[i] for i in kept])
        self.origins = bytearray(self.origins[i] for i in kept)

    def copy(self) -> Self:
        """Return one that can be changed on its own."""
        return replace(
            self, times=self.times[:], values=self.values[:], origins=self.origins[:]
        )

    def multiply(self, factor: Decimal) -> None:
        """Restate it in another unit or scale."""
        self.values = array("d", [times(value, factor) for value in self.values])
        self.start = self.start and times(self.start, factor)

    def obstacle(self, at: int, value: float, slack: float = 0) -> int | None:
        """Return the reading that a rising total cannot have shown beside this one."""
        earlier, later = bisect_left(self.times, at) - 1, bisect_right(self.times, at)
        if earlier >= 0 and self.values[earlier] > value + slack:
            return earlier
        if later < len(self.times) and self.values[later] < value - slack:
            return later
        return None

    def take(self, at: int, value: float, origin: int) -> bool:
        """Add a reading that fits, unless there is one for that time."""
        index = bisect_left(self.times, at)
        if index < len(self.times) and self.times[index] == at:
            return False
        self.insert(index, at, value, origin)
        return True


def times(value: float, factor: Decimal) -> float:
    """Multiply without a float's noise."""
    return float(f"{exact(value) * factor:.14g}")


def runs_around(runs: Sequence[Run], at: float) -> Sequence[Run]:
    """Return the run that a time lies in, or the two that it lies between."""
    index = max(bisect_right(runs, at, key=lambda run: run.times[0]) - 1, 0)
    return runs[index : index + 1 + (at > runs[index].times[-1])]


def run_for(runs: Sequence[Run], at: int, value: float, *, rising: bool) -> Run | None:
    """Return the run into which a reading fits. Between two, that of the nearer value."""

    def fits(run: Run) -> bool:
        below_start = at < run.times[0] and run.start is not None and value < run.start
        return not rising or (run.obstacle(at, value) is None and not below_start)

    def distance(run: Run) -> float:
        return abs(value - run.values[0 if at < run.times[0] else -1])

    return min(filter(fits, runs_around(runs, at)), key=distance, default=None)


def joined(
    runs: Sequence[Run], before: BookReading, after: BookReading, *, rising: bool
) -> Run:
    """Make one run that goes straight from a reading in the first to one in the last."""
    run, last = runs[0].copy(), runs[-1]
    first_read = run.origins.index(READ)
    begin = max(seconds(before.at), run.times[first_read])
    end = max(seconds(after.at), begin)
    low, high = float(before.value), float(after.value)
    reads = run.values[first_read:]
    if len(runs) > 1 and not run.number and min(reads) == max(reads) != low:
        # The book's first reads were corrected at the break, but were true after all.
        run.values[first_read:] = array("d", [low] * len(reads))
        run.keep(i for i, value in enumerate(run.values) if value <= low)
        first_read = run.origins.index(READ)
    run.keep(range(max(bisect_left(run.times, begin), first_read + 1)))
    if (run.times[-1], run.values[-1]) != (begin, low):
        run.insert(len(run.times), begin, low, READ)
    run.insert(len(run.times), end, high, READ)
    for index in range(bisect_left(last.times, end), len(last.times)):
        at, value = last.times[index], last.values[index]
        # Within the same second, only the value tells what came later.
        if at > end or (index == len(last.times) - 1 and value != high):
            run.insert(len(run.times), at, value, last.origins[index])
    for one in runs:
        for at, value, origin in zip(one.times, one.values, one.origins, strict=True):
            fits = not rising or run.obstacle(at, value) is None
            if origin == STORED and begin < at < end and fits:
                run.take(at, value, STORED)
    return run
