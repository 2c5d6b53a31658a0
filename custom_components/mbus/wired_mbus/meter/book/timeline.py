"""Find a time among a book's readings. Every answer of the book comes from here."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from .model import Origin
from .run import ORIGINS, Run, exact

Share = Callable[[float, float, float], float]


class Position(NamedTuple):
    """Where a count stood at a time."""

    run: int
    at: float
    value: Decimal
    source: Origin
    at_break: bool = False
    """Between two runs nobody knows what the display showed, only what was counted."""


def locate(
    runs: Sequence[Run], at: float, within: float, share: Share
) -> Position | None:
    """Return the nearest reading if it is near enough, or else an estimate."""
    run = bisect_right(runs, at, key=lambda one: one.times[0]) - 1
    sides: list[tuple[int, int]] = []
    index = 0
    if run >= 0:
        index = bisect_right(runs[run].times, at)
        sides.append((run, index - 1))
    if run >= 0 and index < len(runs[run].times):
        sides.append((run, index))
    elif run + 1 < len(runs):
        sides.append((run + 1, 0))
    known = [
        Position(
            r, runs[r].times[i], exact(runs[r].values[i]), ORIGINS[runs[r].origins[i]]
        )
        for r, i in sides
    ]
    near = [one for one in known if abs(one.at - at) <= within]
    if near:
        return min(near, key=lambda one: abs(one.at - at))
    if len(known) < 2:
        return None
    before, after = known
    at_break = before.run != after.run
    low = exact(runs[after.run].base) if at_break else before.value
    part = (after.value - low) * exact(share(before.at, at, after.at))
    return Position(after.run, at, exact(float(low + part)), Origin.ESTIMATED, at_break)


def used(runs: Sequence[Run], first: Position, last: Position) -> Decimal:
    """Return what was counted from one position to another."""
    if first.run > last.run:
        return -used(runs, last, first)
    total = last.value - first.value
    for index in range(first.run, last.run):
        total += exact(runs[index].values[-1]) - exact(runs[index + 1].base)
    return total


def unread(runs: Sequence[Run], first: Position, last: Position) -> float:
    """Return how many seconds between two positions lie between two runs."""
    gaps = (
        (runs[index - 1].times[-1], runs[index].times[0])
        for index in range(max(first.run, 1), last.run + 1)
    )
    return sum(max(min(end, last.at) - max(begin, first.at), 0) for begin, end in gaps)
