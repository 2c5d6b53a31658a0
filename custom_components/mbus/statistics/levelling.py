"""Take from rows what the recorder has counted during a detour of the clock.

A new row is levelled: it gets the sum of the row before. So are the older rows of an
hour that is not summed up yet. Finished hours keep their sums, and their bars are
noted, so that the detour's hole can be filled. What a person has adjusted stays.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import isclose

from .bars import KnownBar
from .memory import Detour, Hole, StatisticMemory
from .rows import HOUR, PERIOD, Mend, Rows, Shift, StatisticRow, Why, same
from .track import Track

# Nobody has adjusted a row as young as this.
_FRESH = 2 * PERIOD
# A jump is told by its size, although some use is counted with it.
_NEAR = 0.1


def timeline_in(detour: Detour, rows: Rows) -> list[StatisticRow]:
    """Leave out new rows in an hour that somebody had imported: it is not their sum."""
    imported = {r.start for r in rows.hours if not 0 <= r.created - r.end < PERIOD}
    imported -= {
        row.hour
        for row in rows.periods
        if not detour.is_new(row) or row.created >= row.hour + HOUR
    }
    periods = [row for row in rows.periods if row.hour not in imported]
    return Rows(rows.hours, periods).timeline()


def level(
    timeline: Sequence[StatisticRow], bars: Mapping[StatisticRow, float]
) -> Mend | None:
    """Give some rows these bars. The others keep their sums."""
    shifts, total, shifted = [], 0.0, 0.0
    for row in timeline:
        total = total + bars[row] if row in bars else row.sum
        if not same(total, row.sum + shifted, row.size):
            shifts.append(Shift(row.start, total - row.sum - shifted))
            shifted = total - row.sum
    return Mend(Why.CLOCK, shifts=shifts, expect=timeline[-1:]) if shifts else None


class DetourRows:
    """The rows of a detour, and whose their bars are."""

    def __init__(
        self,
        track: Track,
        memory: StatisticMemory,
        rows: Rows,
        hole: Hole,
    ) -> None:
        assert memory.detour
        self._track, self._memory, self._detour = track, memory, memory.detour
        self._start, self._first = hole.start, hole.first
        self._hours, self._periods = rows.hours, rows.periods
        self.timeline = timeline_in(self._detour, rows)
        closing = {row.hour: row for row in self.timeline}
        self._finished = {
            r.start for r in self._hours if not self._detour.is_new(closing[r.start])
        }

    def bars_to_level(self, now: float) -> dict[StatisticRow, float]:
        """Return the rows to be levelled, each with what is a person's of its bar."""
        by_writing = sorted(self._periods, key=lambda row: row.serial)
        is_past_all = by_writing[-1:] == self.timeline[-1:]
        in_order = set(pairwise([None, *by_writing])) if is_past_all else set()
        bars: dict[StatisticRow, float] = {}
        left: StatisticRow | None = None
        seen = left
        for row in self.timeline:
            is_new = self._detour.is_new(row)
            is_settled = row.hour in self._finished or self._was_levelled(row)
            if row.start >= self._start and (is_new or not is_settled):
                # An older row counts from the row before it that is not new.
                before = left if is_new else seen
                is_fresh = (
                    row.created > now - _FRESH
                    or (left if left and left.is_short else None, row) not in in_order
                )
                is_void = (is_new and is_fresh) or self._is_recorders(before, row)
                bars[row] = 0 if is_void else _bar(before, row)
            left, seen = row, seen if is_new and row.start >= self._start else row
        return bars

    def known_bars(self, known: Mapping[float, KnownBar]) -> dict[float, KnownBar]:
        """Return each hour's bar as it is after levelling, unless a person was at it."""
        bars = dict(known)
        for before, row in zip([None, *self._hours], self._hours, strict=False):
            if row.start >= self._start and self._is_news(before, row, known):
                bars[row.start] = KnownBar(self._counted(before, row), is_own_row=False)
        return bars

    def _is_news(
        self,
        before: StatisticRow | None,
        row: StatisticRow,
        known: Mapping[float, KnownBar],
    ) -> bool:
        if (old := known.get(row.start)) is None:
            return True
        # A restored database has it as it was before we filled it.
        is_open = not (old.is_own_row or self._was_levelled(row))
        return is_open and self._is_as_made(before, row)

    def _counted(self, before: StatisticRow | None, row: StatisticRow) -> float:
        if row.start not in self._finished:
            return 0
        if self._is_recorders(before, row):
            return _bar(before, row)
        return 0 if self._was_levelled(row) else self._from_states(before, row)

    def _was_levelled(self, row: StatisticRow) -> bool:
        return self._detour.is_levelled and row.start >= self._detour.start

    def _from_states(self, before: StatisticRow | None, row: StatisticRow) -> float:
        """Return a bar as the recorder makes it, with our mends."""
        since, last = (before.end, before.state) if before else (0, None)
        if self._first and (
            since <= max(self._start, self._track.since) or last is None
        ):
            last = self._first.state
        mended = (r.excess for r in self._memory.receipts if since <= r.start < row.end)
        return (row.state or 0) - (last or 0) + sum(mended)

    def _is_as_made(self, before: StatisticRow | None, row: StatisticRow) -> bool:
        heights = 0, self._from_states(before, row)
        return any(same(_bar(before, row), one, row.size) for one in heights)

    def _is_recorders(self, before: StatisticRow | None, row: StatisticRow) -> bool:
        track, memory = self._track, self._memory
        if row.end <= track.since:
            return False
        if self._is_as_made(before, row):
            return True
        since, last = (before.end, before.state) if before else (0, None)
        if any(
            r.excess and since <= r.start < row.end <= r.seen for r in memory.receipts
        ):
            return False
        # It has not been mended yet: a jump at a seam, a new sum, or a whole reading.
        bar, state = _bar(before, row), row.state or 0
        if last is not None and same(bar, state - last, row.size):
            return True
        events = [i for i in track.incidents if i.why and i.key not in memory.done]
        # Or it has met an older state again, and counted a jump once more.
        jumps = (one.values[1] - one.values[0] for one in events)
        if any(
            isclose(n, jump, rel_tol=_NEAR) for jump in jumps for n in (bar, row.sum)
        ):
            return True
        has_fallen = state < (last or 0) or any(i.why is Why.TAKEN_BACK for i in events)
        return track.rising and (bar < 0 or (has_fallen and bar >= state / 2))


def _bar(before: StatisticRow | None, row: StatisticRow) -> float:
    return row.sum - (before.sum if before else 0)
