"""Put readings in order of time, and find the changes of meter among them."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from .lines import TypedLine


@dataclass(frozen=True, slots=True)
class TypedReading:
    """A line as it was understood."""

    line: TypedLine
    day: date
    at: datetime
    value: Decimal
    """In the book's unit."""


def in_order(
    readings: list[TypedReading], now: datetime, *, rising: bool
) -> list[TypedReading]:
    """Sort readings. A change of meter is the old one's, then the new one's, at one time."""
    if readings and readings[0].at > readings[-1].at:
        readings = readings[::-1]
    ordered: list[TypedReading] = []
    by_time = sorted(readings, key=lambda one: (one.at.timestamp(), one.day))
    for one in {(one.at.timestamp(), one.value): one for one in by_time}.values():
        before = ordered[-1] if ordered else None
        if before and before.day < one.day and before.at >= one.at:
            # The 31st ends as the 1st starts. If the count went on, the 1st is a day
            # like the others in a list of days.
            if not rising or before.value < one.value:
                one = replace(one, at=min(one.at + timedelta(days=1), now))
        elif before and rising and before.day == one.day and before.value > one.value:
            ordered[-1] = replace(before, at=one.at)
        ordered.append(one)
    if rising:
        _turn_changes(ordered)
    return ordered


def _turn_changes(readings: list[TypedReading]) -> None:
    """Swap the two readings of a change if they fit their neighbours only that way."""

    def falls(index: int, old: TypedReading, new: TypedReading) -> int:
        before, after = (
            readings[max(index - 1, 0) : index],
            readings[index + 2 : index + 3],
        )
        sides = ([*before, old], [new, *after])
        count = sum(a.value > b.value for side in sides for a, b in pairwise(side))
        # No meter is taken out at zero.
        return count + (old.value == 0)

    for index in range(len(readings) - 1):
        old, new = readings[index : index + 2]
        if old.at == new.at and falls(index, new, old) < falls(index, old, new):
            readings[index : index + 2] = new, old
