"""Find the hours in which the recorder did not follow the meter.

It leaves them empty, or repeats a stale state in them, as when it catches up after
downtime. All that was used then stands in one bar, in the hour of return. Those bars
are noted while the five-minute rows still prove that the recorder made them, so that
the hole can be filled at any later time.

The time before the first row is an open hole. So is that between the rows of some
other meter and the hour in which this one took over.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .bars import KnownBar, KnownBars, hourly_bars
from .memory import Anchor, Hole, StatisticMemory
from .placing import PlacedRow, Window
from .rows import HOUR, PERIOD, Rows, StatisticRow, hour_of, same
from .track import PUBLISHED, Mark, Place, Track


class _Edge(NamedTuple):
    """Where a hole would begin."""

    at: float
    anchor: Anchor
    place: Place | None
    """None if the recorder did not count from there."""


def front_hole(track: Track, rows: Rows) -> Hole:
    """Return all the time before the very first row."""
    # A clock that is behind leaves five-minute rows in the past.
    recent = [row for row in rows.periods if row.end > track.since - 3 * PERIOD]
    first = min((*rows.hours[:1], *recent[:1]), key=lambda r: r.start, default=None)
    if first and first.end <= track.since:
        return Hole(0, first.hour, None, Anchor.of(first, less=first.sum))
    return Hole(0, hour_of(track.since), None, anchor_at(track, track.beginning))


def anchor_at(track: Track, mark: Mark) -> Anchor:
    """Let a reading stand for the row at one end of a hole."""
    run = track.number_of(Place(mark.run, mark.tally))
    return Anchor(mark.at, mark.at, track.shown(mark), run=run)


def anchor_of(track: Track, row: PlacedRow) -> Anchor:
    """Remember a row with the run in which it was found."""
    return Anchor.of(row.news, run=row.place and track.number_of(row.place))


def find_holes(
    track: Track, memory: StatisticMemory, window: Window
) -> PlacedRow | None:
    """Note the holes that have closed, and return the last hour that follows the meter."""
    start, now, rows, placed = window
    by_hour = {one.row.hour: one for one in placed}
    edge = _at_beginning(track, memory, rows, placed) if start <= track.since else None
    latest, before, were_stale = None, None, memory.stale.as_dict()
    stale: list[tuple[PlacedRow, float]] = []
    for row, bar in hourly_bars(rows):
        if row.end > now:
            break
        if edge and row.end <= edge.at:
            continue
        last = by_hour.get(row.start) or PlacedRow(row, track.place(row), row)
        this = last._replace(row=row)
        hole = memory.hole_at(row.start)
        if hole and hole.reach:
            edge, before = _Edge(hole.end, hole.last, this.place), row
            latest, stale = this, []
            continue
        is_recorders = (
            last.row.is_short
            or row.start in were_stale
            or bool(hole and hole.has_recorded(row.start))
        )
        is_stale = edge and is_recorders and _is_stale(track, this, before)
        before = row
        if is_stale or (hole and row.end < hole.end):
            stale += [(this, bar)] * is_recorders
            continue
        is_first = row.start == hour_of(track.since)
        is_return = is_recorders or is_first or _ends_silence(track, row)
        if edge and this.place and is_return and row.start - edge.at >= HOUR:
            _note(memory, _hole(track, memory, edge, [*stale, (this, bar)]))
        edge = this.place and _Edge(row.end, anchor_of(track, this), this.place)
        latest, stale = this, []
    memory.stale = KnownBars.of({one.row.start: KnownBar(0, False) for one, _ in stale})
    return latest


def _at_beginning(
    track: Track, memory: StatisticMemory, rows: Rows, placed: Sequence[PlacedRow]
) -> _Edge | None:
    """Begin at the book's first reading, unless an older row shows this meter."""
    hour = hour_of(track.since)
    for row in [row for row in rows.hours if row.end <= track.since][-1:]:
        hole = memory.hole_at(row.start)
        if not (hole and hole.first is None):
            if track.place(row):
                return None
            if row.end < hour and placed[-1].row.end > track.since:
                _note(
                    memory, Hole(row.end, hour, None, anchor_at(track, track.beginning))
                )
    mark = track.beginning
    is_at_once = any(one.place and one.row.hour == hour for one in placed)
    is_at_once |= any(hour_of(one.start) == hour for one in memory.receipts)
    place = Place(mark.run, mark.tally) if is_at_once else None
    return _Edge(hour, anchor_at(track, track.beginning), place)


def _is_stale(track: Track, this: PlacedRow, before: StatisticRow | None) -> bool:
    """Whether an hour brings no news of its own time, although the meter had some."""
    row, place, _ = this
    if place is None or row.end <= track.since:
        return False
    if place.false:
        return place.false.after - place.false.before > track.patience
    follows = before is not None and before.end == row.start
    if before and follows and before.state != row.state:
        return False
    if any(first <= row.start and row.end <= last for first, last in track.unread):
        return True
    read = track.read_before(row.end - PUBLISHED)
    if read is None or same(read.tally, place.tally, row.size):
        return False
    return read.tally > place.tally if track.rising else follows


def _ends_silence(track: Track, row: StatisticRow) -> bool:
    return any(row.start <= last < row.end for _, last in track.unread)


def _hole(
    track: Track,
    memory: StatisticMemory,
    edge: _Edge,
    hours: Sequence[tuple[PlacedRow, float]],
) -> Hole:
    """Note what each bar should be. One that is not has been changed by a person."""
    known, before = {}, edge.place
    for (row, place, _), bar in hours:
        if before and place:
            bar = track.used(before, place)
        elif (old := memory.hole_at(row.start)) and old.has_recorded(row.start):
            bar = old.known.as_dict()[row.start].bar
        elif place and (read := track.read_before(row.start)):
            # The recorder has counted from the beginning, or from within this hour.
            low, high = sorted((0, place.tally - read.tally))
            if not same(bar, place.tally - track.beginning.tally, row.size):
                bar = min(max(bar, low), high)
        known[row.start], before = KnownBar(bar, is_own_row=False), place or before
    last = hours[-1][0]
    anchor = anchor_of(track, last)
    return Hole(edge.at, last.row.end, edge.anchor, anchor, KnownBars.of(known))


def _note(memory: StatisticMemory, found: Hole) -> None:
    """Add a hole. It grows when the reading that seemed to end it is taken back."""
    overlapping = [
        h for h in memory.holes if h.start < found.end and found.start < h.end
    ]
    if any(
        not h.first or h.start < found.start or h.end > found.end for h in overlapping
    ):
        return
    for old in overlapping:
        if old.filled_for is not None:
            known = KnownBars.of({**found.known.as_dict(), **old.known.as_dict()})
            found = found._replace(known=known, **old.filling)
    if [found] != overlapping:
        for old in overlapping:
            memory.replace_hole(old, None)
        memory.replace_hole(None, found)
        if found.first:
            memory.cost.owe(found.start, found.end)
