"""Fit the readings that a person entered between those of the meter.

They come oldest first. Two with the same time are a change of meter: the old one's
last reading, then the new one's first. That may lie before the first read, or at a
break that the book knows, where it tells what was used while nobody read.

A reading with only a date was taken at some hour of that day. So one that would
fit up to a day earlier or later is no contradiction. It is just not needed.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import pairwise

from .model import BookReading
from .run import ENTERED, READ, Run, run_for, runs_around, seconds

_DAY = 86400


class Conflict(StrEnum):
    """Why an entered reading cannot be right."""

    LOWER_THAN_EARLIER = auto()
    HIGHER_THAN_LATER = auto()
    NEGATIVE = auto()
    OUT_OF_ORDER = auto()
    """It is older than the one before it, or the third with one time."""
    NO_CHANGE_THEN = auto()
    """It tells of a change of meter at a time when one meter was being read."""


@dataclass(frozen=True, slots=True)
class Contradiction:
    """An entered reading that does not fit."""

    index: int
    """Its place among those entered."""
    conflict: Conflict
    other: BookReading | None = None
    """The reading that it cannot stand beside, which may be an entered one."""


class Merger:
    """The meter's own runs with entered readings in them, and those that did not fit."""

    def __init__(
        self,
        own: Sequence[Run],
        entered: Sequence[BookReading],
        *,
        rising: bool,
        slack: float = 0,
    ) -> None:
        self.runs = [run.copy() for run in own]
        self.contradictions: list[Contradiction] = []
        self._rising, self._slack, self._entered = rising, slack, entered
        self._points = [(seconds(one.at), float(one.value)) for one in entered]
        usable = self._usable()
        changes = [
            (old, new)
            for old, new in pairwise(usable)
            if self._points[old][0] == self._points[new][0]
        ]
        first_read = own[0].times[own[0].origins.index(READ)]
        for old, new in reversed(changes):
            if not self._change_at_break(old, new):
                self._earlier_change(old, new, first_read)
        paired = {index for change in changes for index in change}
        for index in usable:
            if index not in paired:
                self._place(index)
        self.contradictions.sort(key=lambda one: one.index)

    def _refuse(
        self, index: int, conflict: Conflict, other: BookReading | None = None
    ) -> None:
        self.contradictions.append(Contradiction(index, conflict, other))

    def _usable(self) -> list[int]:
        usable: list[int] = []
        for index, (at, value) in enumerate(self._points):
            before = [self._points[i][0] for i in usable[-2:]]
            if before and (at < before[-1] or before == [at, at]):
                self._refuse(index, Conflict.OUT_OF_ORDER, self._entered[usable[-1]])
            elif self._rising and value < 0:
                self._refuse(index, Conflict.NEGATIVE)
            else:
                usable.append(index)
        return usable

    def _change_at_break(self, old: int, new: int) -> bool:
        at = self._points[old][0]
        for earlier, later in pairwise(self.runs):
            first, last = earlier.times[-1], later.times[0]
            if later.number and first - _DAY <= at <= last + _DAY:
                at = min(max(at, first), last)
                self._extend(earlier, len(earlier.times), at, old)
                if self._extend(later, 0, at, new):
                    later.start = None
                return True
        return False

    def _earlier_change(self, old: int, new: int, first_read: int) -> None:
        at, run = self._points[old][0], self.runs[0]
        if at > first_read + _DAY:
            self._refuse(new, Conflict.NO_CHANGE_THEN)
            return
        at = min(at, first_read)
        # What the new meter stored before it was put in is not this home's.
        run.keep(range(bisect_left(run.times, at), len(run.times)))
        self._extend(run, 0, at, new)
        self.runs.insert(0, earlier := Run(None))
        earlier.insert(0, at, self._points[old][1], ENTERED)

    def _extend(self, run: Run, end: int, at: int, index: int) -> bool:
        """Put a reading before a run's first, or after its last."""
        value, neighbour = self._points[index][1], max(end - 1, 0)
        excess = (run.values[neighbour] - value) * (1 if end else -1)
        if not self._rising or excess <= 0:
            run.insert(end, at, value, ENTERED)
            return True
        if excess > self._slack:
            self._refuse_beside(index, run, neighbour)
        return False

    def _place(self, index: int) -> None:
        at, value = self._points[index]
        run = run_for(self.runs, at, value, rising=self._rising)
        if run and (run.take(at, value, ENTERED) or not self._rising):
            return
        if not self._fits_within_a_day(at, value):
            run = runs_around(self.runs, at)[0]
            other = run.obstacle(at, value)
            self._refuse_beside(
                index, run, bisect_left(run.times, at) if other is None else other
            )

    def _fits_within_a_day(self, at: int, value: float) -> bool:
        early, late = at - _DAY, at + _DAY
        if at < (newest := self.runs[-1].times[-1]):
            late = min(late, newest - 1)
        for moment in (early, at, late):
            for run in runs_around(self.runs, moment):
                low = run.obstacle(early, value, self._slack)
                high = run.obstacle(late, value, self._slack)
                too_low = low is not None and run.values[low] > value
                too_high = high is not None and run.values[high] < value
                other = run.obstacle(at, value)
                by_hand = other is not None and run.origins[other] == ENTERED
                if not (too_low or too_high or by_hand):
                    return True
        return False

    def _refuse_beside(self, index: int, run: Run, other: int) -> None:
        lower = self._points[index][1] < run.values[other]
        conflict = Conflict.LOWER_THAN_EARLIER if lower else Conflict.HIGHER_THAN_LATER
        self._refuse(index, conflict, run.reading(other))
