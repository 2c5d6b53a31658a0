"""What a meter sends in which telegram, and so how far a poll has to read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from ..makes.standard import Profile
from ..makes.terms import Kind
from ..readout.channel import Channel
from ..readout.keys import layout_of
from ..readout.missing_totals import lacks_totals
from ..readout.readout import Readout
from ..records.telegram import Telegram

# What can be wanted of a poll besides a channel or a setting.
CLOCK = "clock"
FAULTS = "faults"
ADDRESS = "primary_address"

# Present values come first, so a new meter shows them before its archive is read.
_FIRST_LOOK = 3

_Fingerprint = tuple[int, bool]


def _fingerprint(telegram: Telegram) -> _Fingerprint:
    return layout_of(telegram), telegram.more_follows


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The shape of a read-out."""

    fingerprints: Sequence[_Fingerprint]
    telegram_of: Mapping[str, int]
    """How many telegrams bring each present value."""
    profile: Profile
    fault_names: Sequence[str]
    lacks_totals: bool | None
    """Whether the meter sends no total at all, if the read-out can tell."""
    decodes: bool
    """Whether each telegram could be decoded to its end."""

    @classmethod
    def of(cls, readout: Readout, found: Mapping[str, Channel]) -> Self:
        """Note where a read-out had its channels."""
        telegram_of = {
            key: channel.telegrams
            for key, channel in found.items()
            if channel.kind is not Kind.STORED
        }
        for key in (FAULTS, *readout.condition.alarms):
            telegram_of[key] = readout.fault_telegrams
        if readout.address is not None:
            telegram_of[ADDRESS] = 1
        if readout.clock_record:
            telegram_of[CLOCK] = readout.clock_record.telegram
        for setting in (c.setting for c in readout.profile.commands if c.setting):
            if setting.quantity is None:
                telegram_of[setting.key] = 1
            elif record := readout.present(setting.quantity):
                telegram_of[setting.key] = record.telegram
        return cls(
            fingerprints=list(map(_fingerprint, readout.as_sent)),
            telegram_of=telegram_of,
            profile=readout.profile,
            fault_names=readout.condition.fault_names,
            lacks_totals=lacks_totals(readout),
            decodes=not any(telegram.problem for telegram in readout.telegrams),
        )


class PollPlan:
    """Watches one read, and stops it once the wanted values have come."""

    def __init__(self, layout: Layout | None, wanted: Collection[str]) -> None:
        self._layout = layout
        self._seen: list[_Fingerprint] = []
        self._needed = _FIRST_LOOK
        if layout:
            places = (layout.telegram_of.get(key, 1) for key in wanted)
            self._needed = max(places, default=1)

    def is_enough(self, telegrams: Sequence[Telegram]) -> bool:
        """Whether to stop. Once the layout has changed, a value may be anywhere."""
        on_course = self._layout is None or self.fits(telegrams)
        return on_course and len(telegrams) >= self._needed

    def fits(self, telegrams: Sequence[Telegram]) -> bool:
        """Whether these telegrams are the layout's first ones."""
        if self._layout is None:
            return False
        # Keep the fingerprints of earlier calls. A read that restarts drops them.
        del self._seen[len(telegrams) - 1 :]
        self._seen += map(_fingerprint, telegrams[len(self._seen) :])
        return self._seen == self._layout.fingerprints[: len(self._seen)]
