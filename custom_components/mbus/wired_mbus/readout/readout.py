"""Everything that one meter said in one go."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property

from ..errors import MBusError
from ..link.frames import MAX_PRIMARY, LongFrame
from ..makes import profile_for
from ..makes.standard import Profile, StorageDates
from ..records.header import Identity, status_names
from ..records.model import Record, is_present
from ..records.telegram import Telegram, decode_telegram
from ..records.vif import KNOWN_TEXT_UNITS


@dataclass(frozen=True, kw_only=True)
class Readout:
    """A meter's telegrams, as its make means them."""

    identity: Identity | None
    profile: Profile
    telegrams: Sequence[Telegram]
    ended: bool
    """Whether the meter had nothing more to send."""
    failure: MBusError | None = None
    """What cut the read short."""
    seconds: float = 0.0
    """How long the read held the bus."""

    @cached_property
    def records(self) -> tuple[Record, ...]:
        """Every record, in the order sent."""
        return tuple(record for t in self.telegrams for record in t.records)

    @property
    def complete(self) -> bool:
        """Whether all that the meter has was read and decoded."""
        return self.ended and not self.problems

    @property
    def problems(self) -> list[str]:
        """What went wrong, in words."""
        numbered = enumerate(self.telegrams, 1)
        problems = [f"Telegram {n}: {t.problem}" for n, t in numbered if t.problem]
        return [*problems, str(self.failure)] if self.failure else problems

    @property
    def frames(self) -> list[LongFrame]:
        """The telegrams as they came off the wire."""
        return [telegram.frame for telegram in self.telegrams]

    @property
    def model(self) -> str | None:
        """The product's name, for the makes that have a profile."""
        return self.profile.model(self.identity)

    @property
    def medium(self) -> str:
        """What the meter measures."""
        return self.identity.medium_name if self.identity else "unknown"

    @property
    def address(self) -> int | None:
        """The primary address that the meter answered with."""
        addresses = (t.frame.address for t in self.telegrams)
        return next((address for address in addresses if address <= MAX_PRIMARY), None)

    @property
    def status(self) -> tuple[str, ...]:
        """The first status byte, by name."""
        status = next((t.status for t in self.telegrams if t.status is not None), 0)
        return status_names(status, self.profile.status_bits)

    @cached_property
    def faults(self) -> tuple[str, ...]:
        """The faults that the meter reports now, by name."""
        # Unless a profile names them, the maker's own status bits may mean anything.
        faults = [
            name
            for name in self.status
            if name != "busy" and not name.startswith("manufacturer_bit")
        ]
        for record in self.records:
            if record.quantity == "error_flags" and record.storage == 0:
                faults += record.names
            elif record.reason == "value_during_error":
                quantity, _ = KNOWN_TEXT_UNITS.get(record.unit, (record.quantity, ""))
                faults.append(f"{quantity}_invalid")
        return tuple(dict.fromkeys(faults))

    @cached_property
    def clock_record(self) -> Record | None:
        """The record that holds the meter's clock, valid or not."""
        return self.present("date_time")

    @cached_property
    def clock(self) -> datetime | None:
        """The meter's own time."""
        value = self.clock_record.value if self.clock_record else None
        day = self.present("date")
        if isinstance(value, time) and day and isinstance(day.value, date):
            return datetime.combine(day.value, value)
        return value if isinstance(value, datetime) else None

    @cached_property
    def storage_dates(self) -> StorageDates:
        """When each storage number was filled, as far as that can be established."""
        return self.profile.storage_dates(self.records, self.clock)

    def present(self, quantity: str) -> Record | None:
        """Find the meter's own, unqualified, present record of a quantity."""
        return next((r for r in self.records if is_present(r, quantity)), None)


def assemble(telegrams: Sequence[Telegram], *, ended: bool | None = None) -> Readout:
    """Apply the meter's profile to its telegrams."""
    identity = next((t.identity for t in telegrams if t.identity), None)
    profile = profile_for(identity, telegrams)
    if ended is None:
        ended = bool(telegrams) and not telegrams[-1].more_follows
    return Readout(
        identity=identity,
        profile=profile,
        telegrams=profile.interpret(telegrams),
        ended=ended,
    )


def decode_frames(frames: Iterable[LongFrame]) -> Readout:
    """Decode one meter's frames."""
    return assemble([decode_telegram(frame, n) for n, frame in enumerate(frames, 1)])
