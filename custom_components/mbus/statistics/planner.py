"""From the book and our memory of a statistic to the recorder's rows.

The recorder makes a total's bars from the sensor's states, and mostly it is right. It
goes wrong where the book has an event, and it knows nothing of the time in which it did
not record. A check reads the rows that are new, and does four things:

1. It looks for the last row that it verified. If that is gone, the database has been
   restored, and we forget what we did after the backup (`restoring.py`).
2. It finds each row's state in the book (`placing.py`), and sets right the bars that hold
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

After the host's clock has gone back, `clock.py` takes the place of steps 2 and 3.

This is a generator without I/O. It yields a `Fetch` and is sent the rows, or yields a
`Mend`, before which the caller saves the memory. If the mend fails, the caller drops
the generator, and a later check comes to the same mend.
"""

from dataclasses import dataclass, field

from .clock import follow_detour, level_strays, mark_detour, notice_clock
from .filling import fill, line_of
from .holes import find_holes, front_hole
from .legacy import finish_earlier_release
from .memory import Hole, StatisticMemory
from .mending import keep_receipts, mend_bars
from .placing import PlacedRow, Window, note_lagging
from .restoring import forget_what_is_lost, is_restored
from .rows import (
    COMPILED,
    HOUR,
    PERIOD,
    Fetch,
    Mend,
    Rows,
    StatisticRow,
    Why,
    Work,
    hour_of,
)
from .track import PUBLISHED, Track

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
    if track.is_misdated(memory.checked_at, now):
        return Findings(right_until=now, is_waiting=True)
    if memory.legacy and not track.is_ahead_of(now):
        yield from finish_earlier_release(track, memory)
    start = _start(track, memory, now)
    rows = yield Fetch(start)
    if is_restored(memory, rows):
        rows = yield Fetch(start := hour_of(track.since))
        forget_what_is_lost(memory, rows, now)
    memory.is_loaded = False
    notice_clock(track, memory, rows, now)
    if memory.detour:
        # Before the wrong clock puts a row in front of all others.
        yield from _note_front_hole(track, memory)
    if memory.is_behind:
        mark_detour(track, memory, rows)
        yield from level_strays(track, memory, now)
        if track.is_ahead_of(now):
            return Findings(right_until=now, is_waiting=True)
        rows = yield Fetch(start)
    if memory.detour:
        yield from follow_detour(track, memory, rows, now)
        rows = yield Fetch(start := _start(track, memory, now))
    if memory.detour:
        last_row = max((row.end for row in rows.periods[-1:]), default=0)
        findings = Findings(
            max(memory.detour.until, last_row, track.last_read), is_waiting=True
        )
    else:
        findings = yield from _check_rows(track, memory, rows, start, now)
    if memory.verified:
        yield from _note_front_hole(track, memory)
    for hole in memory.holes:
        yield from _fill(track, memory, hole, now, findings)
    return findings


def _note_front_hole(track: Track, memory: StatisticMemory) -> Work[None]:
    if not (memory.holes and memory.holes[0].start == 0):
        memory.replace_hole(None, front_hole(track, (yield Fetch(0, 0))))


def _check_rows(
    track: Track, memory: StatisticMemory, rows: Rows, start: float, now: float
) -> Work[Findings]:
    """Mend the bars that hold an event, and note the holes."""
    findings = Findings()
    if not rows.periods and (carrier := _carrier(track, memory, rows, now)):
        yield Mend(Why.CARRY_ON, put=[carrier])
        rows = yield Fetch(start)
    window = Window.of(track, memory, rows, start, now)
    if not window.placed:
        return findings
    mends, receipts = mend_bars(track, memory, window)
    for mend in mends:  # noqa: UP028 - a list cannot be sent to
        yield mend
    keep_receipts(memory, receipts)
    for receipt in receipts:
        memory.cost.owe(receipt.start, receipt.end)
    if mends:
        window = Window.of(track, memory, (yield Fetch(start)), start, now)
    note_lagging(track, memory, window.placed)
    latest = find_holes(track, memory, window)
    _advance(track, memory, window.placed[-1].row, latest, findings)
    return findings


def _start(track: Track, memory: StatisticMemory, now: float) -> float:
    """Go back to where the events began that the rows have not left behind."""
    times = [memory.resume, max(now, track.last_read) - HOUR]
    times += [one.before for one in track.incidents if one.key not in memory.done]
    start = hour_of(max(min(times), track.since))
    hole = memory.hole_at(start)
    return hole.start if hole and hole.first else start


def _carrier(
    track: Track, memory: StatisticMemory, rows: Rows, now: float
) -> StatisticRow | None:
    """Return a five-minute row, since the recorder carries its sum on from those alone."""
    if rows.hours:
        last = rows.hours[-1]
        if now - track.last_read > track.patience or now < last.end + COMPILED:
            return None
        # Without a state, the recorder counts from the first that it sees.
        since = track.run_at(min(memory.resume, last.start) - HOUR)
        state = last.state if track.place(last, since) else None
        return StatisticRow(last.end - PERIOD, last.end, state, last.sum)
    # There is no row at all. One is needed only to put a past in front of.
    end = (now - COMPILED) // PERIOD * PERIOD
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
    findings.is_waiting = bool(waiting) or until < last.hour


def _fill(
    track: Track, memory: StatisticMemory, hole: Hole, now: float, findings: Findings
) -> Work[None]:
    line = line_of(track, memory, hole, now)
    is_untouched = hole.filled_for is None and not hole.reach
    is_growing = memory.detour and hole.reach and hole.start == memory.detour.start
    if line is None or (is_untouched and not line.is_wanted):
        new = hole._replace(left_out=line.left_out if line and not hole.first else ())
    elif line.digest == hole.filled_for and not (hole.is_unsure or is_growing):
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
    if is_void := hole.is_ahead_of(now):
        # It is found again, with its true end.
        memory.resume = min(memory.resume, hole.start)
    if is_void or is_old:
        memory.replace_hole(hole, None)
    elif new != hole:
        memory.replace_hole(hole, new)
