"""What is remembered of a read-out, whose records would cost too much memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ..readout.channel import Channel
from ..readout.channels import secret_keys
from ..readout.keys import meaning_key
from ..readout.readout import Readout
from ..readout.series import Reading, Series, stored_series
from ..readout.stored import due_date
from ..readout.units import native_channels, native_number, native_unit
from .inherited_keys import InheritedKeys
from .layout import Layout

INTEGRALS = ("volume_times_flow_temperature", "volume_times_return_temperature")
"""The terms that are no totals, but have a book for the year's mean temperatures."""


class Product(NamedTuple):
    """What a meter is."""

    maker: str | None = None
    model: str | None = None
    firmware: str | None = None


@dataclass(frozen=True, kw_only=True)
class Past:
    """The totals that a meter has stored, under their channels' keys and units."""

    series: Sequence[Series]
    integrals: Sequence[Series] = ()
    read_at: datetime
    sends_clock: bool
    clock: datetime | None
    """The meter's own time at `read_at`, by which its dates can be judged."""
    due_date: date | None = None
    """A past due date. A meter that does not name it shows it only part of the year."""


class Digest(NamedTuple):
    """All that a read-out teaches."""

    channels: dict[str, Channel]
    layout: Layout
    product: Product
    secrets: set[str]
    past: Past


def digest(readout: Readout, read_at: datetime, inherited: InheritedKeys) -> Digest:
    """Name a read-out's records. A long one takes too long for an event loop."""
    found = inherited.carry(native_channels(readout, with_unclean=True))
    return Digest(
        found,
        Layout.of(readout, found),
        Product(readout.maker, readout.model, readout.firmware),
        secret_keys(readout) - found.keys(),
        past_of(readout, read_at, inherited),
    )


def past_of(readout: Readout, read_at: datetime, inherited: InheritedKeys) -> Past:
    """Collect the stored totals of a whole read-out."""
    found, _ = stored_series(readout, may_roll_over=True)
    return Past(
        series=_as_shown(found, inherited),
        integrals=_as_shown(_stored_integrals(readout), inherited),
        read_at=read_at,
        sends_clock=readout.clock_record is not None,
        clock=readout.clock,
        due_date=due_date(readout),
    )


def _stored_integrals(readout: Readout) -> Iterator[Series]:
    for verdict in readout.verdicts:
        record = verdict.record
        if verdict.role.term in INTEGRALS and record.storage:
            taken = readout.storage_dates.get(record.storage)
            if taken and isinstance(record.value, Decimal):
                yield Series(
                    key=meaning_key(verdict.sent, storage=0),
                    name=str(verdict.label),
                    quantity=record.quantity,
                    unit=record.unit,
                    readings=[
                        Reading(storage=record.storage, taken=taken, value=record.value)
                    ],
                )


def _as_shown(found: Iterable[Series], inherited: InheritedKeys) -> list[Series]:
    return [
        _under(series, key)
        for series in found
        if (key := inherited.key_for(series.key))
    ]


def _under(series: Series, key: str) -> Series:
    readings = [
        replace(one, value=native_number(one.value, series.unit), consumption=None)
        for one in series.readings
    ]
    return replace(series, key=key, unit=native_unit(series.unit), readings=readings)
