"""Follow a statistic's rows through the book, one after the other."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from .memory import Anchor, StatisticMemory
from .rows import PERIOD, Rows, StatisticRow, hour_of
from .track import PUBLISHED, Place, Track


class PlacedRow(NamedTuple):
    """A row with its place in the book, and the first row that showed its state."""

    row: StatisticRow
    place: Place | None
    news: StatisticRow


def place_rows(
    track: Track,
    memory: StatisticMemory,
    timeline: Sequence[StatisticRow],
    start: float,
) -> list[PlacedRow]:
    """Follow the rows through the book, in which they never go back."""
    placed: list[PlacedRow] = []
    earliest = track.run_at(min([start, *(r.start for r in timeline[:1])]) - PUBLISHED)
    # The first row may be known to be stale, or to lie before a hole.
    hole, lag = memory.hole_at(start), memory.lagging
    anchors = [hole.first] if hole and hole.first else []
    if lag and timeline and hour_of(lag.start) <= timeline[0].start < lag.end:
        anchors.append(lag._replace(end=lag.start + PERIOD))
    pinned = {one.state: one for one in anchors if one.run is not None}
    detours = [one for one in memory.holes if one.reach]
    # Where a break was found once, it stays, although the book thins out its readings.
    crossed = [
        (receipt.end, run)
        for receipt in memory.receipts
        if timeline and receipt.end > timeline[0].start
        for number in receipt.breaks
        if (run := track.run_numbered(int(number))) is not None
    ]
    for row in timeline:
        floor = max((run for end, run in crossed if end <= row.end), default=0)
        earliest = max(earliest, floor)
        if hole := next((h for h in detours if h.start <= row.start < h.end), None):
            # Its states tell nothing, but its bars have counted up to its end.
            place = track.place_again(hole.last.row, hole.last.run)
            earliest = place.run if place else earliest
            placed.append(PlacedRow(row, place, row))
            continue
        if placed and row.state == placed[-1].row.state:
            _, place, news = placed[-1]
            counted = row.sum - placed[-1].row.sum if row.is_short else 0
            is_behind = place and place.run < floor
            if not (is_behind or track.may_be_later(row, place, counted)):
                placed.append(PlacedRow(row, place, news))
                continue
        if not placed and (anchor := pinned.get(row.state)):
            # As when it was news.
            place = track.place_again(anchor.row, anchor.run)
        else:
            place = _after(track, row, earliest, placed[-1].place if placed else None)
        if place:
            earliest = place.run
        placed.append(PlacedRow(row, place, row))
    return placed


def _after(
    track: Track, row: StatisticRow, earliest: int, before: Place | None
) -> Place | None:
    """A state that has fallen is rather the next run's, if that has begun."""
    place = track.place(row, earliest)
    has_fallen = place and before and track.rising and place.tally < before.tally
    if place and has_fallen and not place.false and place.run < track.run_at(row.end):
        return track.place(row, place.run + 1) or place
    return place


def note_lagging(
    track: Track, memory: StatisticMemory, placed: Sequence[PlacedRow]
) -> None:
    """Remember the latest rows that show what the book has left behind."""
    for row, place, news in placed:
        is_over = place and place.false and place.false.after + PUBLISHED < row.start
        if place and (is_over or place.run < track.run_at(row.start - PUBLISHED)):
            new = Anchor(
                news.end - PERIOD, row.end, row.state, run=track.number_of(place)
            )
            old = memory.lagging
            if old and (old.state, old.run) == (new.state, new.run):
                new = new._replace(
                    start=min(old.start, new.start), end=max(old.end, new.end)
                )
            memory.lagging = new


class Window(NamedTuple):
    """The rows that a check looks at, from `start` to `now`."""

    start: float
    now: float
    rows: Rows
    placed: Sequence[PlacedRow]
    """Their timeline, from the last row before `start` on."""

    @classmethod
    def of(
        cls, track: Track, memory: StatisticMemory, rows: Rows, start: float, now: float
    ) -> Self:
        """Find the rows in the book."""
        # A clock that is behind leaves five-minute rows in the past.
        first = hour_of(track.since - 3 * PERIOD)
        periods = [row for row in rows.periods if row.start >= first]
        timeline = [r for r in Rows(rows.hours, periods).timeline() if r.end <= now]
        earlier = sum(row.start < start for row in timeline)
        placed = place_rows(track, memory, timeline[max(earlier - 1, 0) :], start)
        return cls(start, now, rows, placed)
