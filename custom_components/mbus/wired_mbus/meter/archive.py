"""A meter's last whole read-out, and when to fetch the next."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Self

from ..link.frames import LongFrame
from ..link.stream import split_frames
from ..readout.readout import decode_frames
from .state import State, parse_time

_INTERVAL = timedelta(days=1)
_FIRST_RETRY = timedelta(hours=1)
_MAX_DOUBLINGS = 5


class Archive:
    """Its frames also give the meter's layout after a restart."""

    def __init__(self) -> None:
        self.frames: Sequence[LongFrame] = ()
        self.read_at: datetime | None = None
        self._due: datetime | None = None
        self._tries = 0

    @classmethod
    def restore(cls, state: State | None) -> Self:
        """Read what `state` gave."""
        archive = cls()
        if state and (frames := [_frame(text) for text in state["telegrams"]]):
            archive.keep(frames, parse_time(state["read_at"]))
        return archive

    def state(self) -> State | None:
        """Return it as JSON data."""
        if self.read_at is None:
            return None
        return {
            "telegrams": [bytes(frame).hex() for frame in self.frames],
            "read_at": self.read_at.isoformat(),
        }

    @property
    def address(self) -> int | None:
        """The primary address that the meter had then."""
        return decode_frames(self.frames[:1]).address

    @property
    def is_due(self) -> bool:
        """Whether the whole meter should be read."""
        return self._due is None or datetime.now(UTC) >= self._due

    def keep(self, frames: Sequence[LongFrame], read_at: datetime) -> None:
        """Take a whole read-out, and ask for no other for a day."""
        self.frames, self.read_at, self._tries = frames, read_at, 0
        self._due = min(read_at, datetime.now(UTC)) + _INTERVAL

    def note_try(self) -> None:
        """Put off the next try, in case this one fails."""
        wait = _FIRST_RETRY * (1 << min(self._tries, _MAX_DOUBLINGS))
        self._due = datetime.now(UTC) + min(wait, _INTERVAL)
        self._tries += 1

    def expire(self) -> None:
        """Ask for a new one soon, unless tries are failing."""
        if not self._tries:
            self._due = None


def _frame(text: str) -> LongFrame:
    (span,) = split_frames(bytes.fromhex(text))
    if not isinstance(span.frame, LongFrame):
        raise TypeError(text)
    return span.frame
