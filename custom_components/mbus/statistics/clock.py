"""Notice that the host's clock has gone back.

The recorder has then written rows and states at times that are yet to come. It carries
its sum on from whichever row it wrote last, or after a restart from the latest, and
later takes those states for news. Until the clock has passed them all, any new bar may
be wrong and no rule tells how. So in that time each new bar is set to what the book
says, as soon as it is there.
"""

from collections.abc import Sequence
from itertools import pairwise

from .memory import Receipt, StatisticMemory
from .rows import HOUR, PERIOD, Rows, StatisticRow, Why

HORIZON = 7 * 24 * HOUR
"""Rows that lie further ahead are left alone until their time comes near."""
# A host that starts with a wrong time is put right within minutes.
_PROOF = 20 * 60


def note_trouble(memory: StatisticMemory, start: float, end: float) -> None:
    """Note a span that the clock goes through twice."""
    first, last = memory.clock_trouble or (start, end)
    memory.clock_trouble = min(first, start), max(last, end)


def is_in_doubt(memory: StatisticMemory, now: float) -> bool:
    """Whether the clock has only just gone back, and may yet return."""
    if memory.checked_at > now + PERIOD:
        memory.went_back_at = min(memory.went_back_at or now, now)
        return now - memory.went_back_at < _PROOF
    if memory.went_back_at:
        note_trouble(memory, memory.checked_at, now)
        memory.went_back_at = 0
    return False


def notice_clock(memory: StatisticMemory, rows: Rows, now: float) -> None:
    """Look for a check or for rows that lie in the future."""
    checked_at, memory.checked_at = memory.checked_at, now
    if checked_at > now + PERIOD:
        since, memory.went_back_at = memory.went_back_at or now, 0
        note_trouble(memory, since, checked_at if checked_at < now + HORIZON else now)
    if not any(row.end > now for row in (*rows.hours[-1:], *rows.periods[-1:])):
        return
    timeline = rows.timeline()
    future = [row for row in timeline if now < row.end < now + HORIZON]
    if future and (
        checked_at > now or future[-1].end > (memory.clock_trouble or (0, 0))[1]
    ):
        note_trouble(memory, now, future[-1].end)
        verified = memory.verified.end if memory.verified else 0
        _protect(memory, timeline, [row for row in future if row.end <= verified], now)
    if memory.verified and memory.verified.end > now:
        # The last rows have been written since the clock went back.
        since = min(now, (memory.clock_trouble or (now,))[0]) - PERIOD
        past = [row for row in timeline if row.end <= since]
        memory.verified = past[-1] if past else None


def _protect(
    memory: StatisticMemory,
    timeline: Sequence[StatisticRow],
    verified: Sequence[StatisticRow],
    now: float,
) -> None:
    """Give receipts to verified rows that now lie in the future.

    It may be the present clock that is wrong, and then they are a person's past. But
    the first bar of a series holds only until a row is written before it.
    """
    starts = {row.start for row in verified}
    receipts: list[Receipt] = []
    for before, row in pairwise(timeline):
        if row.start not in starts:
            continue
        new = Receipt(row.start, row.end, Why.CLOCK.name, 0, now)
        if not receipts or receipts[-1].end < row.start:
            receipts.append(new._replace(follows=before.end))
        elif receipts[-1].follows:
            receipts.append(new)
        else:
            receipts[-1] = receipts[-1]._replace(end=row.end)
    firsts = {one.start for one in receipts if one.follows}
    kept = (one for one in memory.receipts if one.start not in firsts)
    went_back = memory.clock_trouble[0] if memory.clock_trouble else now
    memory.receipts = (*kept, *(one for one in receipts if one.follows <= went_back))
