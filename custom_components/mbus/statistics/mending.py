"""Set right the recorded bars that an event has spoilt.

A bar is changed only if all three hold:

1. An event lies in it: one of the book's, a gap, or a seam.
2. The bar or that event is new, or the book has since learnt more about it.
3. The bar is still as the recorder made it or, if it has a receipt, as we left it.
   Otherwise a person has been at it, and it stays.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from .memory import Receipt, StatisticMemory
from .placing import Window
from .rows import HOUR, Mend, Rows, Shift, StatisticRow, Why, same
from .track import Incident, Mark, Place, Track

# Each is needed until a person can no longer take its event back.
_RECEIPTS_KEPT = 200
# The recorder takes a fall to below this share for a reset, and counts from zero.
_RESET_BELOW = 0.9


class _Bar(NamedTuple):
    """A recorded bar, with the events in it and what was really used."""

    left: StatisticRow | None
    right: StatisticRow
    place: Place
    true: float
    events: dict[str, Why]
    room: float
    """How much the recorder can have counted in it before it saw a fall."""
    is_first: bool
    """Whether no row of this meter comes before."""
    own_rise: float
    """The rise of this meter's state, where `rise` may begin at another's."""
    is_due: bool
    """Whether it is new, or one of its events is."""

    @property
    def start(self) -> float:
        """It holds the earlier minutes of its hour too, once their rows are purged."""
        return max(self.left.end if self.left else 0, self.right.hour)

    @property
    def shown(self) -> float:
        return self.right.sum - (self.left.sum if self.left else 0)

    @property
    def rise(self) -> float:
        if self.left is None or self.left.state is None or self.right.state is None:
            return 0
        return self.right.state - self.left.state


def mend_bars(
    track: Track, memory: StatisticMemory, window: Window
) -> tuple[list[Mend], list[Receipt]]:
    """Return a mend for each reason, and the receipts to keep once they are made."""
    rows, last = window.rows, window.placed[-1].row
    shifts: dict[Why, list[Shift]] = {}
    receipts: list[Receipt] = []
    has_news = any(one.why and one.key not in memory.done for one in track.incidents)
    for bar in _bars_with_events(track, memory, window):
        row = bar.right
        earlier = [
            r for r in memory.receipts if r.start < row.end and bar.start < r.end
        ]
        if not (bar.is_due or (earlier and has_news)):
            continue
        is_true = same(bar.shown, bar.true, row.size)
        if not is_true and _is_untouched(track, rows, bar, earlier):
            why = next(iter(bar.events.values()))
            shifts.setdefault(why, []).append(Shift(row.start, bar.true - bar.shown))
            is_true = True
        elif bar.events.keys() <= {
            key for one in earlier for key in one.events.split()
        }:
            continue
        excess = bar.true - bar.own_rise if is_true else 0
        keys = " ".join(bar.events)
        former = sum(r.former or r.excess for r in earlier if r.start >= bar.start)
        if (
            receipts
            and not (excess or former)
            and receipts[-1][1:3] == (bar.start, keys)
        ):
            receipts[-1] = receipts[-1]._replace(end=row.end)
        else:
            receipts.append(Receipt(bar.start, row.end, keys, excess, last.end, former))
    # Shifts add up in any order, but only the first can expect the rows as they were.
    return [
        Mend(why, shifts=some, expect=[last] * (n == 0))
        for n, (why, some) in enumerate(shifts.items())
    ], receipts


def keep_receipts(memory: StatisticMemory, receipts: Sequence[Receipt]) -> None:
    """Remember them, in place of those for the same bars."""
    kept, breaks = [], {key for one in receipts for key in one.breaks}
    for old in memory.receipts:
        # A break lies in one bar, and moves to the next if its hour is never summed up.
        if breaks & old.breaks:
            continue
        new = next((one for one in receipts if one.start <= old.start < one.end), None)
        if new is None or new.end < old.end:
            kept.append(old._replace(start=new.end, excess=0, former=0) if new else old)
    kept += receipts
    # Gaps are many, and make room first.
    gaps = [one for one in kept if one.events == Why.BEGAN_AGAIN.name]
    dropped = set(gaps[: -_RECEIPTS_KEPT // 4])
    memory.receipts = tuple(r for r in kept if r not in dropped)[-_RECEIPTS_KEPT:]


def _bars_with_events(
    track: Track, memory: StatisticMemory, window: Window
) -> Iterator[_Bar]:
    start, _, rows, placed = window
    verified = memory.verified.end if memory.verified else 0
    # The bars of a filled hole follow the book by being filled again.
    filled = [
        h
        for h in memory.holes
        if h.end > start and (h.reach or h.filled_for is not None)
    ]
    undone = [
        (receipt, one)
        for one in track.incidents
        if one.withdrawn
        for receipt in memory.receipts
        if receipt.breaks & one.withdrawn
    ]
    for index, (row, place, _) in enumerate(placed):
        if place is None or row.start < start or row.end <= track.since:
            continue
        if any(hole.start <= row.start < hole.end for hole in filled):
            continue
        left, origin, news = placed[index - 1] if index else (None, None, None)
        is_first = origin is None and (news is None or news.start < track.since)
        begin = origin or place
        state = left and left.state
        if origin is None and (mark := _first_reading(track, left, row, is_first)):
            if mark.run <= place.run:
                begin, state = Place(mark.run, mark.tally), track.shown(mark)
        elif origin is None:
            state = row.state
        incidents = track.incidents_between(
            begin, place, left.end if left else row.start, row.end
        )
        # A recorder that lagged has met a break later than the book that takes it back.
        incidents += (
            one
            for receipt, one in undone
            if receipt.start < row.end
            and row.start < receipt.end
            and one not in incidents
        )
        is_new = row.end > verified
        noticed = _noticed(track, rows, left, origin, row) if is_new else []
        is_due = is_new or any(one.key not in memory.done for one in incidents)
        events = {one.key: one.why for one in incidents if one.why}
        if events := events | {why.name: why for why in noticed}:
            true = track.used(begin, place)
            if Why.SEAM in noticed and track.rising:
                true = max(true, 0)
            room = inf if Why.SEAM in noticed else _room(incidents, left)
            rise = (row.state or 0) - (state or 0)
            yield _Bar(left, row, place, true, events, room, is_first, rise, is_due)


def _first_reading(
    track: Track, left: StatisticRow | None, row: StatisticRow, is_first: bool
) -> Mark | None:
    """Stand in for the row before, where there is none of this meter."""
    if is_first and row.hour <= track.since:
        return track.beginning
    # A power cut can lose readings that the row just before has counted already.
    is_counted = left and left.state is not None and left.end == row.start
    for one in () if is_counted else track.incidents:
        if one.why and one.before < row.start <= one.after < row.end:
            # The sensor showed that reading until then.
            return track.read_before(one.before)
    mark = track.read_after(row.start)
    return mark if mark and mark.at <= row.end else None


def _noticed(
    track: Track,
    rows: Rows,
    left: StatisticRow | None,
    origin: Place | None,
    row: StatisticRow,
) -> list[Why]:
    """Return the events that the rows themselves tell of."""
    if left is None:
        return [Why.SEAM] * (row.hour <= track.since)
    is_seam = origin is None or left.end <= track.since
    is_gap = row.start - left.end >= HOUR or row in rows.periods[:1]
    return [Why.SEAM] * is_seam + [Why.BEGAN_AGAIN] * is_gap


def _room(incidents: Sequence[Incident], left: StatisticRow | None) -> float:
    if left is None or any(one.why is Why.TAKEN_BACK for one in incidents):
        return inf
    return max([0, *(one.values[0] - (left.state or 0) for one in incidents)])


def _is_untouched(
    track: Track, rows: Rows, bar: _Bar, earlier: Sequence[Receipt]
) -> bool:
    """Whether a bar is as we left it, or is one that the recorder can have made."""
    row, events = bar.right, set(bar.events.values())
    if earlier:
        excess = sum(one.excess for one in earlier if one.start >= bar.start)
        maybe = [one.excess for one in earlier if not one.seen]
        if any(same(bar.shown, bar.own_rise + n, row.size) for n in (excess, *maybe)):
            return True
        # The book may have learnt of an event since, or a purge have joined the hour's rows.
        keys = {key.partition(":")[0] for r in earlier for key in r.events.split()}
        unseen = {
            k: why for k, why in bar.events.items() if k.partition(":")[0] not in keys
        }
        if not unseen or (excess and max(one.seen for one in earlier) >= row.end):
            return False
        excess = sum(r.excess for r in earlier if r.seen and r.start >= bar.start)
        bar = bar._replace(right=row._replace(sum=row.sum - excess), events=unseen)
        events = set(unseen.values())
    if track.rising and bar.shown < 0 and Why.SEAM in events:
        return True
    if Why.BEGAN_AGAIN in events and _began_at_zero(track, rows, bar):
        return True
    if events <= {Why.BEGAN_AGAIN}:
        return False
    if bar.is_first and (bar.left is None or bar.left.state is None):
        # The recorder has counted from the first state that it saw, whichever that was.
        if events <= {Why.SEAM, Why.BEGAN_AGAIN}:
            return abs(bar.shown) <= abs(bar.true)
        if bar.own_rise:
            return True
    if same(bar.shown, bar.rise, row.size):
        return True
    if not track.rising:
        return False
    # After what it takes for a reset, the recorder counts the whole of the last state.
    state = row.state or 0
    breaks = len(bar.events) - len(events & {Why.BEGAN_AGAIN, Why.SEAM})
    if breaks > 1:
        return True
    least = state * _RESET_BELOW**2 if Why.TAKEN_BACK in events else state
    return same(bar.shown, min(max(bar.shown, least), state + bar.room), row.size)


def _began_at_zero(track: Track, rows: Rows, bar: _Bar) -> bool:
    """The recorder does that when all its five-minute rows have been purged."""
    row = bar.right
    if bar.left and row.start - bar.left.end >= HOUR and row in rows.periods[:1]:
        return True
    # Its sum is then at most what was used in this very row.
    first = track.read_before(row.start)
    if first is None or row.start - first.at > track.patience:
        first = track.read_after(row.start)
    most = abs(bar.place.tally - first.tally) if first and first.at < row.end else 0
    return same(abs(row.sum), min(abs(row.sum), most), row.size)
