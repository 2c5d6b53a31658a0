"""Keep a book's time from running backwards when the host's clock does.

Either that clock was ahead, or it is behind now. If the readings that now lie in the
future fit into a gap before them, it was ahead, and they are moved back. Say a meter
is read on Monday at 12:00, "on Tuesday" for ten minutes, and on Monday at 12:15:
those ten minutes become 12:05 to 12:15. After a silence, true readings fit too. So if
the clock leaps ahead by as much again within the hour, the move is undone.

Otherwise the clock is behind. New readings are put just after the last one, until
the clock has caught up, or has run for longer than the one that it contradicts.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
import logging
from typing import NamedTuple, Self

from .run import READ, Run, seconds, time_of

_LOGGER = logging.getLogger(__name__)

EARLIEST = seconds(datetime(2000, 1, 1, tzinfo=UTC))
"""No meter dates anything before then, but a host without a clock starts in 1970."""
_SHORTEST_PROOF = 3600
_MISSED = 1.5

Moved = Callable[[int], int]


class Move(NamedTuple):
    """The readings from `since` to `until` were moved there, back by some seconds."""

    since: int
    until: int
    by: int


class BookClock:
    """Says which time a new reading gets."""

    def __init__(self, steady_since: int = 0, move: Move | None = None) -> None:
        self.steady_since = steady_since
        """No poll has been missed since then, so the clock has not leapt ahead."""
        self.move = move
        self._behind_since: int | None = None

    @property
    def is_behind(self) -> bool:
        """Whether the host's clock was not believed for the last reading."""
        return self._behind_since is not None

    def returns(self, last: int) -> tuple[int, int]:
        """Return where the clock would be if it leapt ahead by as much as it went back."""
        if self.move is None or last - self.move.until > _SHORTEST_PROOF:
            return 0, 0
        return last + self.move.by, last + self.move.by + _SHORTEST_PROOF

    def date(
        self, runs: Sequence[Run], now: int, interval: float
    ) -> tuple[int, Moved | None]:
        """Return the time, and how the earlier readings were moved, if they were."""
        last = runs[-1].times[-1]
        if now >= last:
            self._behind_since = None
            if now - last > _MISSED * interval:
                self.steady_since = now
            return now, self._undo(runs, now)
        stopped = last + (not self.is_behind)
        if now < EARLIEST:
            self._behind_since = last
            return stopped, None
        self._behind_since = min(self._behind_since or now, now)
        reads = [
            second
            for run in runs
            for second, origin in zip(run.times, run.origins, strict=True)
            if origin == READ
        ]
        index = bisect_right(reads, now)
        ahead_for, floor = last - reads[index], reads[index - 1] if index else 0
        fits = index > 0 and ahead_for <= now - floor and self.steady_since > now
        if not fits and now - self._behind_since <= max(ahead_for, _SHORTEST_PROOF):
            _LOGGER.debug("The host's clock is behind: it shows %s", time_of(now))
            return stopped, None
        _LOGGER.debug("The host's clock was ahead by %s seconds", last - now)
        self._behind_since = None

        def moved(second: int) -> int:
            return second if second <= now else max(second - (last - now), floor)

        since = self.steady_since = moved(reads[index])
        _move(runs, moved, since)
        self.move = Move(since, now, last - now) if fits else None
        return now, moved

    def _undo(self, runs: Sequence[Run], now: int) -> Moved | None:
        first, last = self.returns(runs[-1].times[-1])
        if not (self.move and first <= now <= last):
            return None
        since, _, by = self.move
        _LOGGER.debug("The host's clock was behind by %s seconds", by)
        self.move = None

        def moved(second: int) -> int:
            return second + by * (second >= since)

        _move(runs, moved, since)
        return moved

    def state(self) -> list[int]:
        """Return it for JSON."""
        return [self.steady_since, *(self.move or ())]

    @classmethod
    def restore(cls, state: Sequence[int]) -> Self:
        """Undo `state`."""
        steady_since, *move = map(int, state)
        return cls(steady_since, Move(*move) if move else None)


def _move(runs: Sequence[Run], moved: Moved, since: int) -> None:
    for run in runs:
        # The meter will send its stored readings again when their time has come.
        run.keep(
            index
            for index, second in enumerate(run.times)
            if run.origins[index] == READ or second < since
        )
        for index, second in enumerate(run.times):
            run.times[index] = moved(second)
