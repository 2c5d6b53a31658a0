"""The values that a meter's entities show, as reads come in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from homeassistant.util import dt as dt_util

from ..settings import meter_time
from ..wired_mbus import Readout
from ..wired_mbus.makes.sontex.numbering import frame_number
from ..wired_mbus.readout.channels import Channel, Kind
from .layout import CLOCK, FAULTS, Layout
from .store import Correction, Kept
from .totals import Total


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """What the last read showed."""

    read_at: datetime
    fresh: frozenset[str]
    """The present values that it brought. The others are not to be shown."""
    faults: tuple[str, ...]
    address: int | None
    index_telegram: int | None
    clock_deviation: timedelta | None

    @classmethod
    def of(
        cls,
        readout: Readout,
        layout: Layout,
        found: Mapping[str, Channel],
        *,
        standard_time: bool,
    ) -> Snapshot:
        """Sum up a read that has just ended."""
        now = dt_util.utcnow()
        count = len(readout.telegrams)
        reached = (n for n in (CLOCK, FAULTS) if layout.telegram_of.get(n, 0) <= count)
        return cls(
            read_at=now,
            fresh=frozenset([*found, *reached]),
            faults=readout.faults,
            address=readout.address,
            index_telegram=frame_number(readout.telegrams[0])
            if layout.is_supercal
            else None,
            clock_deviation=clock_deviation(
                readout,
                now - timedelta(seconds=readout.seconds),
                standard_time=standard_time,
            ),
        )


def clock_deviation(
    readout: Readout, read_at: datetime, *, standard_time: bool
) -> timedelta | None:
    """Return how far the meter's clock was ahead."""
    if (clock := readout.clock) is None:
        return None
    # Most clocks send no seconds, and are then half a minute on, on average.
    clock += timedelta(seconds=0 if clock.second else 30)
    return clock - meter_time(read_at, standard_time=standard_time)


def merge(known: dict[str, Channel], found: Mapping[str, Channel], kept: Kept) -> None:
    """Take a read's channels into those known. None is ever removed."""
    for key, channel in found.items():
        old = known.get(key)
        # Only a late telegram says that a pulse counter counts something else.
        if old and channel.medium == "water" != old.medium:
            channel = replace(channel, medium=old.medium)
        if channel.kind is Kind.TOTAL:
            known[key] = _reviewed(channel, kept)
        # A short read may bring a stored value, but not the telegram with its date.
        elif not (
            old
            and old.taken
            and not channel.taken
            and old.record.value == channel.record.value
        ):
            known[key] = channel


def _reviewed(channel: Channel, kept: Kept) -> Channel:
    unit = channel.record.unit
    total = kept.totals.get(channel.key)
    if total is None or total.unit != unit:
        total = kept.totals[channel.key] = Total(None, unit)
    channel, excess = total.review(channel)
    if excess:
        kept.corrections.append(
            Correction(channel.key, dt_util.utcnow(), float(excess), unit)
        )
    return channel
