"""Notice that the database has been restored, and forget what we did after its backup.

The last row that we saw is the witness. If it is gone, or has been written anew, the
rows that survive are those that were written before it.
"""

from collections.abc import Collection

from .bars import KnownBars, hourly_bars
from .memory import Detour, Hole, Receipt, StatisticMemory
from .rows import HOUR, PERIOD, Rows, StatisticRow, hour_of, last_written, same


def _witness(memory: StatisticMemory) -> StatisticRow | None:
    return (memory.detour and memory.detour.written) or memory.verified


def is_restored(memory: StatisticMemory, rows: Rows) -> bool:
    """Whether the witness is missing, for another reason than a purge."""
    if (last := _witness(memory)) is None:
        return False
    for row in rows.periods if last.is_short else rows.hours:
        if row.start == last.start:
            # A backup from just before our latest mends holds that row too.
            mended = sum(r.excess for r in memory.receipts if r.seen >= last.end)
            is_undone = mended and same(row.sum, last.sum - mended, row.size)
            return row.created != last.created or bool(memory.is_loaded and is_undone)
    is_purged = last.is_short and not any(
        r.start < last.start for r in rows.periods[:1]
    )
    if memory.detour and memory.is_loaded:
        # Its hours may be the recorder's again, and nothing is lost by looking.
        return True
    return not (is_purged and any(row.start == last.hour for row in rows.hours))


def forget_what_is_lost(memory: StatisticMemory, rows: Rows, now: float) -> None:
    """Keep what the surviving rows bear out. `rows` begin with the book."""
    witness = _witness(memory)
    assert witness
    # It may bear the time of a clock that was ahead.
    seen_at = witness.created if witness.created <= now else memory.checked_at
    latest = witness.start
    if memory.detour and memory.detour.until + PERIOD < now:
        seen_at = max(seen_at, memory.detour.until + PERIOD)
        latest = max(latest, memory.detour.until)
    survivors = [
        row
        for row in rows.timeline()
        if row.created > now or (row.created <= seen_at and row.start <= latest)
    ]
    last = survivors[-1] if survivors else None
    until, begun = last.end if last else 0, {row.hour for row in survivors}
    memory.receipts = tuple(
        kept
        for one in memory.receipts
        if hour_of(one.start) in begun and (kept := _as_backed_up(one, until))
    )
    hours = {row.start for row in rows.hours if not seen_at < row.created <= now}
    written = last_written(survivors)
    memory.detour = memory.detour and Detour(memory.detour.until, written)
    holes = []
    for hole in memory.holes:
        is_whole = hole.end - HOUR in hours if hole.first else hole.end <= until
        if hole.reach and hole.start < until and (memory.detour or not is_whole):
            # The backup was made during a detour, which is then not over.
            shown = memory.detour.until if memory.detour else hole.end
            memory.detour = Detour(shown, written, hole.start)
            holes.append(_cut(hole, rows, hours))
        elif is_whole:
            holes.append(hole)
    memory.holes = tuple(hole._replace(is_unsure=True) for hole in holes)
    memory.verified, memory.resume, memory.done = last, 0, frozenset()


def _as_backed_up(receipt: Receipt, until: float) -> Receipt | None:
    if receipt.seen < until:
        return receipt
    # It may hold what we did when its last row was new, or else an earlier mend.
    excess = receipt.excess if receipt.seen == until else receipt.former
    return Receipt(receipt.start, receipt.end, "", excess, 0) if excess else None


def _cut(hole: Hole, rows: Rows, surviving: Collection[float]) -> Hole:
    """Forget the hours that are gone, or that the recorder has written otherwise since."""
    first = rows.hours[0].start if rows.hours else 0
    ours = {row.start for row in rows.hours if row.created < hole.filled_at + PERIOD}
    ours -= {row.hour for row in rows.periods if row.created > hole.filled_at}
    found = {row.start: (bar, row.size) for row, bar in hourly_bars(rows)}
    kept = {
        hour: one
        for hour, one in hole.known.as_dict().items()
        if hour < first
        or hour in surviving
        or (
            hour in ours
            if one.is_own_row
            else hour in found and same(one.bar, *found[hour])
        )
    }
    return hole._replace(known=KnownBars.of(kept))
