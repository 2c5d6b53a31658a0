"""Everything that one meter said in one go."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import cached_property

from ..errors import MBusError
from ..link.frames import MAX_PRIMARY, LongFrame
from ..makes import profile_for
from ..makes.dating import StorageDates
from ..makes.loading import Definitions
from ..makes.standard import Profile
from ..records.header import MANUFACTURERS, Identity
from ..records.model import Record, is_present
from ..records.telegram import Telegram, decode_telegram
from . import product
from .faults import Condition, condition, named_status
from .keys import is_encryption_key
from .verdict import Verdict, add_input_media, classify


@dataclass(frozen=True, kw_only=True)
class Readout:
    """A meter's telegrams, as its make means them."""

    identity: Identity | None
    profile: Profile
    telegrams: Sequence[Telegram]
    """The telegrams after the profile's code, before any definition. Keys rest on them."""
    as_sent: Sequence[Telegram]
    """The telegrams as the standard alone reads them."""
    ended: bool
    """Whether the meter had nothing more to send."""
    failure: MBusError | None = None
    """What cut the read short."""
    seconds: float = 0.0
    """How long the read held the bus."""

    @cached_property
    def records(self) -> tuple[Record, ...]:
        """Every record, in the order sent."""
        if self.profile.definition.corrects:
            return tuple(verdict.corrected for verdict in self.verdicts)
        return tuple(record for t in self.telegrams for record in t.records)

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """What each of the records is."""
        definition, medium = self.profile.definition, self.medium
        found = tuple(
            v for t in self.telegrams for v in classify(t, definition, medium)
        )
        add_input_media(found)
        return found

    @cached_property
    def first_by_key(self) -> dict[str, Verdict]:
        """The first verdict of each key, without those that may be noise."""
        found: dict[str, Verdict] = {}
        for verdict in self.verdicts:
            if not self.may_be_noise(verdict):
                found.setdefault(verdict.key, verdict)
        return found

    def may_be_noise(self, verdict: Verdict) -> bool:
        """Doubt a record of a damaged telegram, unless its storage has a valid date."""
        return not (verdict.is_clean or self.storage_dates.get(verdict.record.storage))

    def with_definitions(self, definitions: Definitions) -> "Readout":
        """Apply a user's definitions on top of ours."""
        if not definitions.families:
            return self
        profile = profile_for(_sender(self.as_sent), self.as_sent, definitions.families)
        if profile is self.profile:
            return self
        return replace(
            self, profile=profile, telegrams=_interpret(profile, self.as_sent)
        )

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
    def maker(self) -> str | None:
        """The maker's name, or its code where the name is not known."""
        code = self.identity.manufacturer if self.identity else None
        return (
            self.profile.definition.maker
            or MANUFACTURERS.get(code or "")
            or product.spelled_out(self.verdicts, "manufacturer")
            or code
        )

    @property
    def model(self) -> str | None:
        """The product's name."""
        return product.model(self.verdicts, self.profile.definition)

    @property
    def firmware(self) -> str | None:
        """The version of its firmware."""
        tail = self.telegrams[0].tail if self.telegrams else b""
        places = self.profile.definition.firmware_bytes
        return product.firmware(self.verdicts, tail, places)

    @property
    def medium(self) -> str:
        """What the meter measures."""
        stated = self.identity.medium_name if self.identity else "unknown"
        return self.profile.definition.measures or stated

    @property
    def address(self) -> int | None:
        """The primary address that the meter answered with."""
        addresses = (t.frame.address for t in self.telegrams)
        return next((address for address in addresses if address <= MAX_PRIMARY), None)

    @property
    def status(self) -> tuple[str, ...]:
        """The first status byte, by name."""
        return named_status(self._status_byte, self.profile.definition.status)

    @property
    def _status_byte(self) -> int:
        return next((t.status for t in self.telegrams if t.status is not None), 0)

    @cached_property
    def condition(self) -> Condition:
        """What the meter says of its own state."""
        return condition(self._status_byte, self.verdicts, self.profile.definition)

    @property
    def faults(self) -> tuple[str, ...]:
        """The faults that the meter has now, by name."""
        return self.condition.faults

    @property
    def notices(self) -> tuple[str, ...]:
        """What it reports that is no present fault, such as a past event."""
        return self.condition.notices

    @property
    def fault_telegrams(self) -> int:
        """How many telegrams bring the faults and notices."""
        return self.condition.telegrams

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
    def today(self) -> date | None:
        """Its clock, or its date if it sends no clock."""
        day = None if self.clock_record else self.present("date")
        return day.value if day and isinstance(day.value, date) else self.clock

    @cached_property
    def storage_dates(self) -> StorageDates:
        """When each storage number was filled, as far as that can be established."""
        return self.profile.storage_dates(self.records, self.clock)

    def present(self, quantity: str) -> Record | None:
        """Find the meter's own, unqualified, present record of a quantity."""
        return next((r for r in self.records if is_present(r, quantity)), None)


def _sender(telegrams: Sequence[Telegram]) -> Identity | None:
    return next((t.identity for t in telegrams if t.identity), None)


def _interpret(profile: Profile, telegrams: Sequence[Telegram]) -> list[Telegram]:
    return [_without_keys(telegram) for telegram in profile.interpret(telegrams)]


def _without_keys(telegram: Telegram) -> Telegram:
    if not any(map(is_encryption_key, telegram.records)):
        return telegram
    records = (
        replace(r, value=None, reason="secret", data=b"") if is_encryption_key(r) else r
        for r in telegram.records
    )
    return replace(telegram, records=tuple(records))


def assemble(telegrams: Sequence[Telegram], *, ended: bool | None = None) -> Readout:
    """Apply the meter's profile to its telegrams."""
    identity = _sender(telegrams)
    profile = profile_for(identity, telegrams)
    if ended is None:
        ended = bool(telegrams) and not telegrams[-1].more_follows
    return Readout(
        identity=identity,
        profile=profile,
        telegrams=_interpret(profile, telegrams),
        as_sent=tuple(telegrams),
        ended=ended,
    )


def decode_frames(frames: Iterable[LongFrame]) -> Readout:
    """Decode one meter's frames."""
    return assemble([decode_telegram(frame, n) for n, frame in enumerate(frames, 1)])
