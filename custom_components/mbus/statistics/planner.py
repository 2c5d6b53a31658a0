"""From the book and our memory of a statistic to the recorder's rows.

The recorder makes a total's bars from the sensor's states, and mostly it is right. It
goes wrong where the book has an event, and it knows nothing of the time in which it did
not record. A check reads the rows that are new, and does four things:

1. It looks for the last row that it verified. If that is gone, the database has been
   restored, and we forget what we did after the backup.
2. It finds each row's state in the book (`track.py`), and sets right the bars that hold
   an event, each once, and only while no person has changed it (`mending.py`).
3. It notes the holes: the time before the first row, and gaps (`holes.py`).
4. It fills those that are wanted, and again when their readings change (`filling.py`).

For example, a meter at 19,010 falls silent on Monday. On Thursday a new one takes over
at 60,000, and reads 60,005 within the hour. The recorder draws 40,995 on Thursday. The
two rows lie in different runs of the book, which says that 5 were used, and the bar is
just the difference of their states. So it becomes 5, and gets a receipt. Monday to
Thursday is a hole, and gets bars of zero. If the person now adds 40, that stays.

Rows from before the book's first read, or before the sensor got its present statistic,
are never changed. Only the bar at that seam is looked at.

This is a generator without I/O. It yields a `Fetch` and is sent the rows, or yields a
`Mend`, before which the caller saves the memory. If the mend fails, the caller drops
the generator, and a later check comes to the same mend.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

from .clock import HORIZON, is_in_doubt, note_trouble, notice_clock
from .filling import fill, line_of
from .holes import find_holes, front_hole
from .legacy import finish_earlier_release
from .memory import Hole, StatisticMemory
from .mending import PlacedRow, keep_receipts, mend_bars, note_lagging, place_rows
from .rows import HOUR, PERIOD, Fetch, Mend, Rows, StatisticRow, Why, hour_of
from .track import PUBLISHED, Track

type Work[T] = Generator[Fetch | Mend, Rows, T]

# By then the recorder has compiled a period. A clash would undo all its work on it.
_COMPILED = 60
# The book thins out its readings by then, so a short hole has nothing more to gain.
_HOLES_KEPT = 400 * 24 * HOUR
_SHORT_HOLE = 48 * HOUR


@dataclass
class Findings:
    """What a check came to."""

    right_until: float = 0
    is_waiting: bool = False
    """Whether an event or a hole waits for the recorder's next rows."""
    is_in_hole: bool = False
    """Whether the last hour that follows the meter is long ago."""
    filled: list[Hole] = field(default_factory=list)
    new_hours: set[float] = field(default_factory=set)

    def needs_another_look(self, cause: float, now: float) -> bool:
        """Whether to check again at the next rows, for something that happened at `cause`."""
        is_recording = now - max(self.right_until, cause) < HOUR
        return is_recording and (
            self.is_waiting or self.right_until <= cause + PUBLISHED
        )


def check(track: Track, memory: StatisticMemory, now: float) -> Work[Findings]:
    """Make a statistic true, as far as that can be done now."""
    findings = Findings()
    if track.last_read > now + PUBLISHED:
        # The book holds that the clock is behind.
        note_trouble(memory, track.last_read, track.last_read)
        return Findings(right_until=now, is_waiting=True)
    if is_in_doubt(memory, now):
        # Only our rows in the future go at once: the recorder would clash with them.
        for hole in memory.holes:
            if hole.is_ahead_of(now) and hole.filled_for is not None:
                yield from _fill(track, memory, hole, now, findings)
        return Findings(right_until=now, is_waiting=True)
    if memory.legacy:
        yield from finish_earlier_release(track, memory)
    start = _start(track, memory, now)
    rows = yield Fetch(start)
    if _is_restored(memory, rows):
        rows = yield Fetch(start := hour_of(track.since))
        _forget_what_is_lost(memory, rows)
    if not rows.periods and (carrier := _carrier(track, memory, rows, now)):
        yield Mend(Why.CARRY_ON, put=[carrier])
        rows = yield Fetch(start)
    notice_clock(memory, rows, now)
    placed = place_rows(track, memory, _from(track, rows, start, now), start)
    mends, receipts = mend_bars(track, memory, rows, placed, start, now)
    for mend in mends:  # noqa: UP028 - a list cannot be sent to
        yield mend
    keep_receipts(memory, receipts)
    for receipt in receipts:
        memory.cost.owe(receipt.start, receipt.end)
    if mends:
        rows = yield Fetch(start)
        placed = place_rows(track, memory, _from(track, rows, start, now), start)
    if past := [one for one in placed if one.row.end <= now]:
        if not (memory.holes and memory.holes[0].start == 0):
            memory.replace_hole(None, front_hole(track, (yield Fetch(0, 0))))
        note_lagging(track, memory, past)
        latest = find_holes(track, memory, rows, past, start, now)
        _advance(track, memory, past[-1].row, latest, findings)
    for hole in memory.holes:
        yield from _fill(track, memory, hole, now, findings)
    return findings


def _start(track: Track, memory: StatisticMemory, now: float) -> float:
    """Go back to where the events began that the rows have not left behind."""
    times = [memory.resume, now - HOUR]
    times += [one.before for one in track.incidents if one.key not in memory.done]
    start = hour_of(max(min(times), track.since))
    hole = memory.hole_at(start)
    return hole.start if hole and hole.first else start


def _from(track: Track, rows: Rows, start: float, now: float) -> list[StatisticRow]:
    """Return the timeline from the last row before `start` on."""
    # A clock that is behind leaves five-minute rows in the past.
    timeline = [
        row
        for row in rows.timeline()
        if (row.start >= hour_of(track.since - 3 * PERIOD) or not row.is_short)
        and row.end < now + HORIZON
    ]
    earlier = sum(row.start < start for row in timeline)
    return timeline[max(earlier - 1, 0) :]


def _is_restored(memory: StatisticMemory, rows: Rows) -> bool:
    if (last := memory.verified) is None:
        return False
    for row in rows.periods if last.is_short else rows.hours:
        if row.start == last.start:
            return row.created != last.created
    is_purged = last.is_short and not any(
        r.start < last.start for r in rows.periods[:1]
    )
    return not (is_purged and any(row.start == last.hour for row in rows.hours))


def _forget_what_is_lost(memory: StatisticMemory, rows: Rows) -> None:
    verified = memory.verified
    assert verified
    survivors = [
        row
        for row in rows.timeline()
        if row.created <= verified.created and row.start <= verified.start
    ]
    last = survivors[-1] if survivors else None
    hours = {row.hour for row in survivors}
    memory.receipts = tuple(
        one
        for one in memory.receipts
        if last and one.seen < last.end and hour_of(one.start) in hours
    )
    hours = {row.start for row in rows.hours if row.created <= verified.created}
    memory.holes = tuple(
        hole._replace(is_unsure=True)
        for hole in memory.holes
        if (hole.end - HOUR in hours if hole.first else last and hole.end <= last.end)
    )
    memory.verified, memory.resume, memory.done = last, 0, frozenset()


def _carrier(
    track: Track, memory: StatisticMemory, rows: Rows, now: float
) -> StatisticRow | None:
    """Return a five-minute row, since the recorder carries its sum on from those alone."""
    if rows.hours:
        last = rows.hours[-1]
        if now - track.last_read > track.patience or now < last.end + _COMPILED:
            return None
        # Without a state, the recorder counts from the first that it sees.
        since = track.run_at(min(memory.resume, last.start) - HOUR)
        state = last.state if track.place(last, since) else None
        return StatisticRow(last.end - PERIOD, last.end, state, last.sum)
    # There is no row at all. One is needed only to put a past in front of.
    end = (now - _COMPILED) // PERIOD * PERIOD
    value = (track.marks_within(end - PERIOD, now) or track.marks[-1:])[0].value
    row = StatisticRow(end - PERIOD, end, value, 0)
    hole = front_hole(track, Rows([], [row]))
    line = line_of(track, memory, hole, now)
    return row if line and (line.marks or line.left_out) and line.is_wanted else None


def _advance(
    track: Track,
    memory: StatisticMemory,
    last: StatisticRow,
    latest: PlacedRow | None,
    findings: Findings,
) -> None:
    """Note how far the rows are checked, and which events they have left behind."""
    memory.verified, findings.right_until = last, last.end
    keys = {one.key for one in track.incidents if one.after < track.since}
    place = latest and latest.place
    # The next check begins with that row, and will go by its time.
    if (
        latest
        and place
        and not place.false
        and place.run >= track.run_at(latest.row.start)
    ):
        memory.resume = latest.row.end
        if memory.clock_trouble and memory.clock_trouble[1] + HOUR <= latest.row.start:
            memory.clock_trouble = None
        keys |= {
            one.key
            for one in track.incidents
            if one.after + PUBLISHED < latest.row.end and one.run <= place.run
        }
    memory.resume = min(memory.resume, last.hour)
    waiting = {one.key for one in track.incidents} - keys - memory.done
    memory.done = frozenset({one.key for one in track.incidents} - waiting)
    until = latest.row.end if latest else last.hour
    findings.is_in_hole = until < hour_of(track.last_read) - HOUR
    findings.is_waiting = bool(waiting or memory.clock_trouble) or until < last.hour


def _fill(
    track: Track, memory: StatisticMemory, hole: Hole, now: float, findings: Findings
) -> Work[None]:
    line = line_of(track, memory, hole, now)
    is_untouched = hole.filled_for is None
    if line is None or (is_untouched and not line.is_wanted):
        new = hole._replace(left_out=line.left_out if line and not hole.first else ())
    elif line.digest == hole.filled_for and not hole.is_unsure:
        new = hole
    else:
        rows = yield Fetch(hole.start, hole.end)
        first = front_hole(track, Rows(rows.hours, [])) if hole.start == 0 else hole
        if first.end < hole.end and not (hole.known.as_dict() or hole.is_unsure):
            # Somebody has put older rows in front.
            memory.replace_hole(hole, first)
            yield from _fill(track, memory, first, now, findings)
            return
        mend, new = fill(track, hole, line, rows, now)
        if mend:
            # Saved before the mend, so that no row of ours is ever unknown to us.
            unsure = new._replace(is_unsure=True)
            memory.replace_hole(hole, hole := unsure)
            memory.cost.owe(min(mend.starts), hole.end)
            yield mend
            findings.filled.append(new)
            findings.new_hours |= {r.start for r in mend.put} - {
                r.start for r in rows.hours
            }
    is_old = hole.end < now - _HOLES_KEPT and hole.end - hole.start < _SHORT_HOLE
    is_void = hole.is_ahead_of(now) and not memory.went_back_at
    if is_void:
        # It is found again, with its true end.
        memory.resume, memory.stale = min(memory.resume, hole.start), new.known
    if is_void or is_old:
        memory.replace_hole(hole, None)
    elif new != hole:
        memory.replace_hole(hole, new)
