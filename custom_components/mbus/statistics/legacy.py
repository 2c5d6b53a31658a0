"""What releases 1.0 and 1.1 left to mend. Nothing else knows of them.

Neither remembered which rows it wrote. So here alone they are told by their numbers,
and only once, for a store that one of those releases made.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ..wired_mbus.meter import Origin, parse_time
from .bars import KnownBar, KnownBars
from .memory import Anchor, Hole, StatisticMemory
from .rows import HOUR, Fetch, Mend, Shift, StatisticRow, Why, Work, same
from .track import FAR, PUBLISHED, Track

# Release 1.1 gave each day of an import a row, and 1.0 each month.
_LONGEST_DAY = 25 * HOUR


def progress_of_release_1_0(data: Mapping[str, Any]) -> dict[str, Any]:
    """Restate what store 1 holds about the statistics as store 2 did."""
    keys = {*data["totals"], *(one["key"] for one in data["corrections"])}
    return {
        key: {
            "mended": 0,
            "filled": 0,
            "imported": data["history_imported"],
            "asked": False,
            "miscounts": [
                [parse_time(one["at"]).timestamp(), one["amount"], one["unit"]]
                for one in data["corrections"]
                if one["key"] == key
            ],
        }
        for key in keys
    }


def memory_of_release_1_1(progress: Mapping[str, Any]) -> dict[str, Any]:
    """Restate one total's progress in store 2 as the state of a memory."""
    mended = float(progress["mended"])
    legacy = {
        "mended": mended,
        "miscounts": [
            [float(at), float(n), unit] for at, n, unit in progress["miscounts"]
        ],
        "months": True,
    }
    return StatisticMemory(
        fill_until=mended + HOUR if progress["asked"] else 0,
        has_seen_past=progress["imported"],
        past_is_in=progress["imported"] and not progress["asked"],
        legacy=legacy,
    ).state()


def finish_earlier_release(track: Track, memory: StatisticMemory) -> Work[None]:
    """Do what can be done by now, and leave the rest in the memory."""
    left = dict(memory.legacy or {})
    if mended := left.pop("mended", 0):
        # What is odd about the bars that it had checked is a person's doing.
        memory.done |= {i.key for i in track.incidents if i.after + PUBLISHED < mended}
        # It mended no cost.
        for one in track.incidents:
            if one.why and one.key in memory.done:
                memory.cost.owe(one.before, one.after + PUBLISHED)
        rows = yield Fetch(mended - HOUR, mended)
        checked = [row for row in rows.timeline() if row.end <= mended]
        memory.verified = checked[-1] if checked else None
        memory.legacy = dict(left)
    waiting = []
    for at, amount, unit in left.pop("miscounts", ()):
        if not (yield from _take_out(at, track.convert(amount, unit))):
            waiting.append([at, amount, unit])
    if waiting:
        left["miscounts"] = waiting
    if left.get("months") and any(m.origin is Origin.STORED for m in track.marks):
        yield from _adopt_months(track, memory)
        del left["months"]
    memory.legacy = left or None


def _take_out(at: float, amount: float) -> Work[bool]:
    """Release 1.0 noted what the recorder would count at a reset, and then took it out."""
    timeline = (yield Fetch(at - HOUR, at + HOUR)).timeline()
    for left, right in pairwise(timeline):
        is_there = abs(right.sum - left.sum - amount) < abs(amount) / 2
        if left.end <= at < right.end and is_there:
            shift = Shift(right.start, -amount)
            yield Mend(Why.EARLIER_RELEASE, shifts=[shift], expect=[right])
    return bool(timeline) and timeline[-1].end > at


def _adopt_months(track: Track, memory: StatisticMemory) -> Work[None]:
    """Make a hole of each month that was imported as one bar, so that it is spread."""
    front = yield from _leading_rows()
    stored = {m.at: m.value for m in track.marks if m.origin is Origin.STORED}
    imported = [
        row
        for row in front
        if row.end in stored
        and row.state is not None
        and same(row.state, stored[row.end])
    ]
    if not imported:
        return
    if track.rising and front[0].sum < 0 and not same(0, front[0].sum, front[0].size):
        yield _raise_sums(front)
    for left, right in pairwise(front):
        gap = right.end - left.end
        if left in imported and _LONGEST_DAY < gap <= FAR and right.state is not None:
            bar = KnownBar(right.state - (left.state or 0), is_own_row=False)
            known = KnownBars.of({right.start: bar})
            hole = Hole(left.end, right.end, Anchor.of(left), Anchor.of(right), known)
            if all(one.end != hole.end for one in memory.holes):
                memory.replace_hole(None, hole)
            memory.ask_to_fill(right.end)


def _leading_rows() -> Work[list[StatisticRow]]:
    """Return the first rows while they lie apart, and two more."""
    front = list((yield Fetch(0, 0)).hours[:1])
    while front and (
        len(front) < 3 or front[-2].start - front[-3].start > _LONGEST_DAY
    ):
        timeline = (yield Fetch(front[-1].end, front[-1].end)).timeline()
        if not (later := [row for row in timeline if row.start >= front[-1].end]):
            break
        front.append(later[0])
    return front


def _raise_sums(front: list[StatisticRow]) -> Mend:
    """Both counted imported sums back from zero, and raised all in a second step."""
    shift = Shift(front[0].start, -front[0].sum)
    for left, right in pairwise(front):
        # Release 1.0 could raise the later rows before the imported ones were in.
        rise = (right.state or 0) - (left.state or 0)
        if same(right.sum - left.sum + front[0].sum, rise, right.size):
            shifts = [shift, Shift(right.start, front[0].sum)]
            return Mend(Why.EARLIER_RELEASE, shifts=shifts, expect=front[:1])
    return Mend(Why.EARLIER_RELEASE, shifts=[shift], expect=front[:1])
