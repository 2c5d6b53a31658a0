"""What a meter sends in which telegram, and so how far a poll has to read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

from ..wired_mbus.link.frames import LongFrame
from ..wired_mbus.makes.sontex import Supercal
from ..wired_mbus.readout.channels import Channel, Kind, layout_of
from ..wired_mbus.readout.readout import assemble
from ..wired_mbus.readout.units import native_channels
from ..wired_mbus.records.telegram import Telegram, decode_telegram

# What an entity can need besides a channel.
CLOCK = "clock"
FAULTS = "faults"


def _fingerprint(telegram: Telegram) -> tuple[int, bool]:
    return layout_of(telegram), telegram.more_follows


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A digest of a read-out. The records themselves would cost too much memory."""

    fingerprints: Sequence[tuple[int, bool]]
    telegram_of: dict[str, int]
    """The telegram in which each present value comes."""
    baud_rates: Sequence[int]
    is_supercal: bool
    has_address: bool

    @classmethod
    def study(cls, frames: Sequence[LongFrame]) -> tuple[Self, dict[str, Channel]]:
        """Decode frames. A long read-out takes too long for the event loop."""
        telegrams = [decode_telegram(frame, n) for n, frame in enumerate(frames, 1)]
        readout = assemble(telegrams)
        found = native_channels(readout)
        telegram_of = {
            key: channel.record.telegram
            for key, channel in found.items()
            if channel.kind is not Kind.STORED
        }
        flags = (
            channel.record.telegram
            for channel in found.values()
            if channel.record.quantity == "error_flags"
        )
        telegram_of[FAULTS] = next(flags, 1)
        if readout.clock_record:
            telegram_of[CLOCK] = readout.clock_record.telegram
        layout = cls(
            fingerprints=[_fingerprint(telegram) for telegram in telegrams],
            telegram_of=telegram_of,
            baud_rates=readout.profile.baud_rates,
            is_supercal=isinstance(readout.profile, Supercal),
            has_address=readout.address is not None,
        )
        return layout, found

    def telegrams_for(self, needs: Collection[str]) -> int:
        """Return how many telegrams bring all of these values."""
        return max((self.telegram_of.get(need, 1) for need in needs), default=1)

    def fits(self, frames: Sequence[LongFrame], start: int = 0) -> bool:
        """Whether a read went as this layout says, from telegram `start` on."""
        seen = [_fingerprint(decode_telegram(frame)) for frame in frames[start:]]
        return seen == self.fingerprints[start : len(frames)]

    def begins_with(self, other: Layout) -> bool:
        """Whether the other layout is this one, or its first telegrams."""
        return self.fingerprints[: len(other.fingerprints)] == other.fingerprints
