"""What one read showed, besides its channels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from ..readout.readout import Readout


@dataclass(frozen=True, kw_only=True)
class Poll:
    """The outcome of a read that was answered."""

    read_at: datetime
    seconds: float
    """How long it held the bus."""
    fresh: frozenset[str]
    """The present values that it brought. The others are not to be shown."""
    routine: bool
    """Whether it went as the next one is likely to."""
    broke_off: bool
    faults: tuple[str, ...]
    notices: tuple[str, ...]
    address: int | None
    clock: datetime | None
    settings: Mapping[str, int | None]

    @classmethod
    def of(cls, readout: Readout, fresh: Iterable[str], *, routine: bool) -> Self:
        """Sum up a read that has just ended."""
        settings = (c.setting for c in readout.profile.commands if c.setting)
        return cls(
            read_at=datetime.now(UTC),
            seconds=readout.seconds,
            fresh=frozenset(fresh),
            routine=routine and not readout.failure,
            broke_off=readout.failure is not None,
            faults=readout.faults,
            notices=readout.notices,
            address=readout.address,
            clock=readout.clock,
            settings={s.key: s.value(readout.telegrams) for s in settings},
        )

    @property
    def began_at(self) -> datetime:
        """When the first telegrams, and so the clock, were read."""
        return self.read_at - timedelta(seconds=self.seconds)
