"""Give a hole the bars that follow from the book's readings.

A hole's bars lie on a line from one reading to the next. Each day has a row in its
last hour; the last week, and a day that the hole shares with recorded hours, have all.
An open hole reaches back as far as its readings do, and its oldest has no bar.

Between readings that are over 70 days apart, shares would be invented seasons. They
are made only for entered readings, or when a person asks for an estimate. Otherwise an
open hole ends there, and another keeps that amount in one bar.

A hole is filled again whenever its readings change. A bar that a person has changed
stays as it is, and the others share the rest.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from zlib import crc32

from ..wired_mbus.meter import Origin
from .bars import KnownBar, KnownBars, hourly_bars, set_bars
from .memory import Anchor, Hole, StatisticMemory
from .rows import (
    HOUR,
    PERIOD,
    Mend,
    Rows,
    Shift,
    StatisticRow,
    Why,
    hour_closed_by,
    hour_of,
    same,
)
from .track import FAR, Mark, Track

_BY_THE_HOUR = timedelta(days=7)
_FORMER_KEPT = 24
_FORMER_KEPT_WHOLE = 2


@dataclass(frozen=True)
class HoleLine:
    """The readings that a hole's bars are to follow."""

    marks: Sequence[Mark] = ()
    left_out: tuple[tuple[float, float], ...] = ()
    """The legs that are not shared out."""
    spill: float = 0
    """What was used after an open hole's last hour, but before the first row began."""
    is_wanted: bool = False

    @property
    def digest(self) -> int:
        """It changes when a reading does, but not when the book thins out its reads."""
        marks = [
            (int(mark.at), f"{mark.tally - self.marks[-1].tally:.9g}")
            for mark in self.marks
            if mark.origin is not Origin.READ
        ]
        return crc32(repr((marks, len(self.left_out), self.is_wanted)).encode())


def line_of(
    track: Track, memory: StatisticMemory, hole: Hole, now: float
) -> HoleLine | None:
    """Return what a hole is to show, or None if the book cannot tell."""
    marks = track.marks_within(hole.start, hole.end)
    entered = next((m.at for m in marks if m.origin is Origin.ENTERED), float("inf"))
    is_asked = hole.start < memory.fill_until and (hole.start or not memory.past_is_in)
    # Rows in the future would clash with the recorder's own.
    is_wanted = (is_asked or entered <= hole.end) and not hole.is_ahead_of(now)
    estimate_from = hole.start if hole.start < memory.estimate_until else entered

    def is_too_far(leg: tuple[Mark, Mark]) -> bool:
        return leg[1].at - leg[0].at > FAR and leg[1].at < estimate_from

    last = track.place_again(hole.last.row, hole.last.run)
    end = last and _mark(hole.reach or hole.end, last.tally - hole.last.less, hole.last)
    if hole.first is None:
        if not is_wanted:
            return HoleLine()
        marks = [mark for mark in marks if is_asked or mark.at >= entered]
        marks, spill = _up_to(track, marks, end, hole)
        spill *= memory.hole_at(hole.end) is None
        far = [(a.at, b.at) for a, b in filter(is_too_far, pairwise(marks))]
        marks = [mark for mark in marks if not far or mark.at >= far[-1][1]]
        if len(marks) < 2:
            return HoleLine(left_out=tuple(far))
        return HoleLine(marks, tuple(far), spill, is_wanted=True)
    if not (
        last and end and (first := track.place_again(hole.first.row, hole.first.run))
    ):
        return None
    used = track.used(first, last) - hole.last.less
    if track.rising and used < 0 and not same(0, used, abs(end.value)):
        return None
    start = _mark(hole.start, end.tally - used, hole.first)
    if not (is_wanted or hole.reach):
        return HoleLine([start, end], ((hole.start, hole.end),))
    if hole.reach:
        # Each hour gets what a recorder with the right time would have given it.
        closing = {hour_closed_by(mark.at) + HOUR: mark for mark in marks}
        marks += (mark._replace(at=at) for at, mark in closing.items() if at > mark.at)
        marks.sort(key=lambda mark: mark.at)
    inside = [mark for mark in marks if start.at < mark.at < end.at]
    marks = _in_order(track, [start, *inside, end])
    far = [(a.at, b.at) for a, b in filter(is_too_far, pairwise(marks))]
    return HoleLine(marks, tuple(far), is_wanted=bool(is_wanted))


def _mark(at: float, tally: float, anchor: Anchor) -> Mark:
    return Mark(at, tally, (anchor.state or 0) - anchor.less, Origin.ESTIMATED, 0)


def _exceeds(one: Mark, other: Mark) -> bool:
    return one.tally > other.tally and not same(one.tally, other.tally, abs(one.value))


def _up_to(
    track: Track, marks: list[Mark], end: Mark | None, hole: Hole
) -> tuple[list[Mark], float]:
    """Join an open hole's readings to the first row, if that began at a reading."""
    if not marks or end is None or (track.rising and _exceeds(marks[-1], end)):
        return _in_order(track, marks), 0
    if marks[-1].at < end.at:
        return _in_order(track, [*marks, end]), 0
    is_ours = hole.last.end + 2 * PERIOD > track.since
    return _in_order(track, marks), (end.tally - marks[-1].tally) * is_ours


def _in_order(track: Track, marks: list[Mark]) -> list[Mark]:
    """Leave out what would make a negative bar."""
    kept = marks[:1]
    for mark in marks[1:]:
        if not track.rising or not (
            _exceeds(kept[-1], mark) or _exceeds(mark, marks[-1])
        ):
            kept.append(mark)
    return kept


def fill(
    track: Track, hole: Hole, line: HoleLine, rows: Rows, now: float
) -> tuple[Mend | None, Hole]:
    """Return the mend, and the hole as it is afterwards."""
    found = {
        row.start: (row, bar)
        for row, bar in hourly_bars(rows)
        if hole.start <= row.start < hole.end
    }
    known, free = _recognised(hole, found, rows)
    own = {hour for hour in known if known[hour].is_own_row}
    wanted = _hours_of(line, hole, own, now, track.site.zone)
    remove = (own & free) - wanted
    hours = _usable(hole, wanted, found.keys(), free, has_own=bool(own)) | free - remove
    changed = {hour: known[hour].bar for hour in known.keys() - free}
    bars, states = {}, {}
    for hour, bar, state in _shares(track, line, hours, changed):
        bars[hour] = bar
        if hour in own or hour not in found:
            states[hour] = state
    if bars and not (line.is_wanted or hole.reach):
        bars = _as_recorded(hole, bars)
    mend = set_bars(rows, Why.HOLE if hole.first else Why.PAST, bars, states, remove)
    spill = line.spill if bars else 0
    if mend and (more := spill - hole.spilled * bool(own)):
        mend = replace(mend, shifts=[*mend.shifts, Shift(hole.end, more)])
    after = {hour: known[hour] for hour in changed}
    after |= {hour: KnownBar(bar, hour in states) for hour, bar in bars.items()}
    replaced = {hour: one for hour, one in known.items() if after.get(hour) != one}
    former = (
        (*hole.former, KnownBars.of(replaced)) if mend and replaced else hole.former
    )
    return mend, hole._replace(
        known=KnownBars.of(after),
        filled_for=line.digest,
        former=_thinned(former),
        is_unsure=False,
        filled_at=now if mend else hole.filled_at,
        spilled=spill,
        left_out=line.left_out * line.is_wanted if hole.first else line.left_out,
    )


def _thinned(former: tuple[KnownBars, ...]) -> tuple[KnownBars, ...]:
    """Keep what the recorder made, which most backups hold, and the latest fillings.

    Of the older ones, our own rows can go: they tell their bars by their states.
    """
    later = former[1:][-_FORMER_KEPT:]
    older = (
        KnownBars.of({h: bar for h, bar in one.as_dict().items() if not bar.is_own_row})
        for one in later[:-_FORMER_KEPT_WHOLE]
    )
    return (*former[:1], *older, *later[-_FORMER_KEPT_WHOLE:])


def _recognised(
    hole: Hole, found: Mapping[float, tuple[StatisticRow, float]], rows: Rows
) -> tuple[dict[float, KnownBar], set[float]]:
    """Return the hole's bars that the database holds, and which nobody has changed."""

    def unchanged(version: Mapping[float, KnownBar]) -> set[float]:
        hours = version.keys() & found.keys()
        return {h for h in hours if same(version[h].bar, found[h][1], found[h][0].size)}

    # Each filling replaced only some bars, so go back through them one by one.
    versions = [hole.known.as_dict()]
    for former in reversed(hole.former) if hole.is_unsure else ():
        versions.append({**versions[-1], **former.as_dict()})
    best = max(versions, key=lambda version: len(unchanged(version)))
    known = {hour: best[hour] for hour in best.keys() & found.keys()}
    # A backup may be older than all of them. Our own rows tell by their states.
    for before, row in pairwise(rows.hours) if hole.is_unsure else ():
        bar = row.sum - before.sum
        is_own = row.start in known and known[row.start].is_own_row
        if is_own and same(bar, (row.state or 0) - (before.state or 0), row.size):
            known[row.start] = KnownBar(bar, is_own_row=True)
    return known, unchanged(known)


def _as_recorded(hole: Hole, bars: dict[float, float]) -> dict[float, float]:
    """Give the stale hours back what the recorder made, and the last one the rest."""
    first = hole.former[0].as_dict() if hole.former else {}
    *stale, last = sorted(bars)
    undone = {hour: first[hour].bar if hour in first else 0 for hour in stale}
    return undone | {last: sum(bars.values()) - sum(undone.values())}


def _hours_of(
    line: HoleLine, hole: Hole, own: Collection[float], now: float, zone: tzinfo
) -> set[float]:
    """Choose the hours that are to have rows."""
    if not line.is_wanted:
        return set()
    start, end = line.marks[0].at, line.marks[-1].at
    hours = {hour_closed_by(mark.at) for mark in line.marks} | set(own)
    day = datetime.fromtimestamp(hour_of(start), zone).date()
    recent = datetime.fromtimestamp(now, zone).date() - _BY_THE_HOUR
    begin = hour_closed_by(datetime.combine(day, time(), zone).timestamp()) + HOUR
    while begin < end:
        midnight = datetime.combine(day + timedelta(days=1), time(), zone).timestamp()
        until = hour_closed_by(midnight) + HOUR
        is_begun = begin < start < until or begin < end < until
        hours.update(
            range(int(begin), int(until), HOUR)
            if is_begun or day >= recent
            else [until - HOUR]
        )
        day, begin = day + timedelta(days=1), until
    first, last = max(hour_closed_by(start), hole.start), hour_closed_by(end)
    return {
        hour
        for hour in hours
        if first <= hour <= last
        and not any(a < hour + HOUR < b and a <= hour for a, b in line.left_out)
    }


def _usable(
    hole: Hole,
    wanted: set[float],
    found: Collection[float],
    free: Collection[float],
    *,
    has_own: bool,
) -> set[float]:
    """Return the wanted hours that are empty, and not covered by somebody else's row.

    A row's bar covers all the time since the row before.
    """
    usable: set[float] = set()
    if hole.first is None and not has_own and any(hour not in free for hour in found):
        return usable
    is_covered = False
    for hour in sorted({*wanted, *found}, reverse=True):
        if hour in found:
            is_covered = hour not in free
        elif not is_covered:
            usable.add(hour)
    return usable


def _shares(
    track: Track, line: HoleLine, hours: Collection[float], changed: dict[float, float]
) -> Iterator[tuple[float, float, float]]:
    """Yield each hour's bar and state. A changed bar counts for what it was before."""
    if not hours:
        return
    marks, last = line.marks, max(hours)
    first = hour_closed_by(marks[0].at)
    changed = {h: bar for h, bar in changed.items() if first <= h < marks[-1].at}
    counted, ceiling = marks[0].tally, marks[-1].tally - sum(changed.values())
    for hour in sorted({*hours, *changed}):
        if hour in changed:
            counted, ceiling = counted + changed[hour], ceiling + changed[hour]
            continue
        tally, state = _reading_at(track, line, hour + HOUR)
        tally = ceiling if hour == last else tally
        if track.rising:
            tally = max(counted, min(tally, ceiling))
        yield hour, tally - counted, state
        counted = tally


def _reading_at(track: Track, line: HoleLine, moment: float) -> tuple[float, float]:
    index = min(
        bisect_left(line.marks, moment, key=lambda m: m.at), len(line.marks) - 1
    )
    before, after = line.marks[max(index - 1, 0)], line.marks[index]
    if moment >= after.at or before is after:
        return after.tally, after.value
    if (before.at, after.at) in line.left_out:
        return before.tally, before.value
    rest = (1 - track.share(before.at, moment, after.at)) * (after.tally - before.tally)
    return after.tally - rest, after.value - rest
