"""What entities know of a meter."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..wired_mbus import MBusError
from ..wired_mbus.meter import Channel, Poll, YearValue


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A meter as it stood after its last read, answered or not. It never changes."""

    channels: Mapping[str, Channel]
    """The newest of each value. After a start they come from the archive."""
    poll: Poll | None
    """The last read that was answered, if there was one since the start."""
    years: Mapping[str, YearValue]
    """The figures of this billing year and the last, by their keys."""
    failed_reads: int
    failure: MBusError | None = None
    """Why the last read failed, if it did."""

    @property
    def faults(self) -> tuple[str, ...]:
        """The faults at the last read that was answered."""
        return self.poll.faults if self.poll else ()

    @property
    def notices(self) -> tuple[str, ...]:
        """What it reported then that is no fault."""
        return self.poll.notices if self.poll else ()
