"""Keep the bars true while the host's clock goes through some hours twice.

Once the clock has gone back, the recorder has rows and states at times that are yet to
come. It writes new rows in front of those, carries its sum on from either, and later
takes those states for news. No rule tells what it will count, so we ask for none of
it. Each new row gets the sum of the row before, as soon as it is there
(`levelling.py`). The hours are a hole, which is filled from the book as each of them
ends. This *detour* is over with the first hour that lies beyond all that the clock had
shown, and agrees with the book.

Say a host starts on Monday at 12:00 and believes for ten minutes that it is Tuesday.
Back on Monday, a new meter takes over at 60,000. On Tuesday the recorder meets the old
meter's 19,010 again, and counts all of it. That row's bar becomes zero like the others,
and its hour gets the 2 kWh that the book has for it. At 14:00 the detour is over.

While the book holds that the clock is behind, new rows lie in the past. They get no
bar either, and nothing is filled until the clock is right.
"""

from collections.abc import Mapping
from itertools import pairwise
from math import inf

from .bars import KnownBar, KnownBars, hourly_bars, set_bars
from .holes import anchor_at, anchor_of
from .levelling import DetourRows, level, timeline_in
from .memory import Anchor, Detour, Hole, StatisticMemory
from .placing import place_rows
from .rows import (
    COMPILED,
    HORIZON,
    HOUR,
    PERIOD,
    Fetch,
    Rows,
    StatisticRow,
    Why,
    Work,
    hour_closed_by,
    hour_of,
    last_written,
    same,
)
from .track import Track

# Further back the book lacks readings for each hour, and would even out their bars.
_MOST_NEWS = 24


def notice_clock(track: Track, memory: StatisticMemory, rows: Rows, now: float) -> None:
    """Begin or lengthen a detour if a check, a reading or a row lies in the future."""
    is_behind = track.is_ahead_of(now)
    near = [row for row in rows.periods if is_behind or row.end < now + HORIZON]
    # Whatever was written after the latest row came after the clock went back.
    written = near[-1] if near else None
    times = [written.end] if written and written.end > now else []
    times += [memory.checked_at] * (memory.checked_at > now + PERIOD)
    times += [now] * is_behind
    memory.checked_at = now
    if not (times or memory.detour) and (
        before := _before_a_far_sum(memory, rows, now)
    ):
        times, written = [now], before
    if times:
        detour = memory.detour or Detour(0, written)
        until = max(time if time < now + HORIZON else now for time in times)
        first, last = detour.behind or (now, now)
        memory.detour = detour._replace(
            until=max(detour.until, until),
            behind=(min(first, now), max(last, now)) if is_behind else detour.behind,
        )


def _before_a_far_sum(
    memory: StatisticMemory, rows: Rows, now: float
) -> StatisticRow | None:
    """After each start, the recorder carries on from the latest row, even years ahead."""
    far = rows.periods[-1] if rows.periods else None
    if far is None or far.end < now + HORIZON or memory.verified is None:
        return None
    for left, row in pairwise(rows.periods):
        if memory.verified.end < row.end <= now and row.state is not None:
            counted = row.sum - far.sum
            is_from_far = any(
                same(counted, row.state - base, row.size)
                for base in (far.state or 0, 0)
            )
            rise = row.state - (left.state or 0)
            if is_from_far and not same(row.sum - left.sum, rise, row.size):
                return left
    return None


def mark_detour(track: Track, memory: StatisticMemory, rows: Rows) -> None:
    """Note where it begins, before a clock that is behind puts rows in front of that."""
    now = max(track.last_read, track.since)
    if memory.detour and not memory.detour.start:
        hole = _hole(track, memory, rows, now)
        if all(one.end <= hole.start for one in memory.holes):
            end = hour_of(now) + HOUR
            memory.replace_hole(None, hole._replace(end=end, reach=hole.start))
            memory.detour = memory.detour._replace(start=hole.start)


def level_strays(track: Track, memory: StatisticMemory, now: float) -> Work[None]:
    """Take the bars from the rows that a clock that was behind has put into the past."""
    detour = memory.detour
    assert detour
    assert detour.behind
    start, end = hour_of(detour.behind[0] - PERIOD), detour.behind[1] + PERIOD
    rows = yield Fetch(start, hour_of(end) + HOUR)
    timeline = timeline_in(detour, rows)
    strays = {r for r in timeline if detour.is_new(r) and start <= r.start < end}
    if mend := level(timeline, dict.fromkeys(strays, 0)):
        yield mend
    closing = {row.hour: row for row in timeline}
    for row in rows.hours:
        hole = memory.hole_at(row.start)
        if hole and closing[row.start] in strays:
            known = {row.start: KnownBar(0, is_own_row=False), **hole.known.as_dict()}
            memory.replace_hole(hole, hole._replace(known=KnownBars.of(known)))
    if not track.is_ahead_of(now):
        memory.cost.strays = start, end
        memory.cost.owe(start, end)
        memory.detour = detour._replace(behind=None, until=max(detour.until, now))


def follow_detour(
    track: Track, memory: StatisticMemory, rows: Rows, now: float
) -> Work[None]:
    """Level the new rows, and have the detour's hole reach to the last whole hour."""
    detour = memory.detour
    assert detour
    hole = _hole(track, memory, rows, now)
    rows, known = yield from _withdraw_rows_ahead(memory, hole, now)
    last = _last_hour(track, detour, rows, known, now)
    end = last.end if last else now + HORIZON
    seen = DetourRows(track, memory, rows.until(end), hole)
    bars = seen.bars_to_level(now)
    known = {h: bar for h, bar in seen.known_bars(known).items() if h < end}
    if mend := level(seen.timeline, bars):
        yield mend
    # The cost sensor has rows of its own, also where ours has none.
    since = min([now - 2 * PERIOD, *(row.start for row in bars)])
    memory.cost.owe(hole.start if last else since, max(detour.until, now) + PERIOD)

    reach = last.end if last else max(_reach(track, rows, now), hole.start)
    hole = hole._replace(
        end=max(reach, max(known, default=hole.start) + HOUR),
        last=_reading_by(track, reach),
        known=KnownBars.of(known),
        reach=reach,
    )
    memory.holes = (*(one for one in memory.holes if one.end <= hole.start), hole)
    written = last_written(filter(detour.is_new, seen.timeline)) or detour.written
    memory.detour = None if last else Detour(detour.until, written, hole.start, True)
    # The usual check takes over from before the detour, and passes over its hole.
    memory.resume = min(memory.resume, hole.start)
    if memory.verified and memory.verified.end > hole.start:
        earlier = [row for row in seen.timeline if row.end <= hole.start]
        memory.verified = earlier[-1] if earlier else None


def _withdraw_rows_ahead(
    memory: StatisticMemory, hole: Hole, now: float
) -> Work[tuple[Rows, dict[float, KnownBar]]]:
    """The recorder would clash with rows of ours in hours that are yet to end."""
    rows, known = (yield Fetch(hole.start)), hole.known.as_dict()
    ahead = {h for h, one in known.items() if one.is_own_row and h + HOUR > now}
    remove = [
        row.start
        for row, bar in hourly_bars(rows)
        if row.start in ahead and same(known[row.start].bar, bar, row.size)
    ]
    if mend := set_bars(rows, Why.CLOCK, {}, {}, remove):
        memory.cost.owe(remove[0], remove[-1] + HOUR)
        yield mend
        rows = yield Fetch(hole.start)
    gone = ahead - {row.start for row in rows.hours}
    return rows, {hour: one for hour, one in known.items() if hour not in gone}


def _reach(track: Track, rows: Rows, now: float) -> float:
    """Return the end of the last hour that both the recorder and the book are past."""
    ended = [row.end for row in rows.hours if row.end <= now]
    compiled = max([hour_of(now - COMPILED), *ended[-1:]])
    return min(compiled, hour_closed_by(track.last_read) + HOUR)


def _hole(track: Track, memory: StatisticMemory, rows: Rows, now: float) -> Hole:
    """Return where the detour begins, joined with the holes that it covers."""
    assert memory.detour
    start = min(hour_of(now - HOUR), memory.detour.start or inf)
    if start != memory.detour.start:
        # From the last hour that was seen to follow the meter, as a hole may be open.
        news = [
            row.end
            for before, row in pairwise([None, *rows.hours])
            if row and row.end <= start and (not before or before.state != row.state)
        ]
        start = min(start, hour_of(max([memory.resume, *news[:-_MOST_NEWS]])))
    start = min(max(start, hour_of(track.since)), memory.detour.start or inf)
    covered = [hole for hole in memory.holes if hole.end > start and hole.first]
    known = KnownBars.of(
        {hour: bar for hole in covered for hour, bar in hole.known.as_dict().items()}
    )
    if covered and covered[0].start <= start:
        hole = covered[0]._replace(known=known)
        if hole.start == hour_of(track.since) and hole.first and hole.first.is_reading:
            # The book may have corrected its times meanwhile.
            return hole._replace(first=anchor_at(track, track.beginning))
        return hole
    read = track.read_before(start) if start > track.since else None
    first = anchor_at(track, read or track.beginning)
    earlier = [row for row in rows.hours if row.end <= start][-1:]
    for one in place_rows(track, memory, earlier, start):
        around = memory.hole_at(one.row.start)
        if one.place and not (around and around.first is None):
            first, start = anchor_of(track, one), one.row.end
    former = tuple(bars for hole in covered for bars in hole.former)
    return Hole(start, start, first, first, known, former=former)


def _reading_by(track: Track, moment: float) -> Anchor:
    """Return the last reading by a time or, in a silence, its share of the next."""
    if moment <= track.since or (read := track.read_before(moment)) is None:
        return anchor_at(track, track.beginning)
    later = track.marks_within(moment + 1, inf)
    if not later or moment - read.at <= track.patience:
        return anchor_at(track, read)
    before, after = track.marks_within(read.at, moment)[-1], later[0]
    rest = (1 - track.share(before.at, moment, after.at)) * (after.tally - before.tally)
    return anchor_at(track, after)._replace(less=rest)


def _last_hour(
    track: Track,
    detour: Detour,
    rows: Rows,
    known: Mapping[float, KnownBar],
    now: float,
) -> StatisticRow | None:
    """Return the hour that ends the detour, if there is one by now."""
    seen = [row for row in rows.periods if row.end <= now and not detour.is_new(row)]
    since = max([detour.until, hour_of(track.since), *(row.hour for row in seen[-1:])])
    for row in rows.hours:
        is_ours = row.start in known and known[row.start].is_own_row
        if is_ours or row.state is None or not since <= row.start <= now - HOUR:
            continue
        read = track.read_before(row.end)
        is_recent = read and row.end - read.at <= track.patience
        if read and is_recent and same(row.state, track.shown(read)):
            return row
    return None
