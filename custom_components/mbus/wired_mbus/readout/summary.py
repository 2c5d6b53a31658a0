"""What a meter is and what its display shows, so that its owner can tell it."""

from decimal import Decimal
from typing import NamedTuple

from ..makes.terms import Kind
from .channel import Channel
from .labels import Label
from .readout import Readout
from .units import native_channels
from .usefulness import MAIN_TOTALS

_BY_RANK = (*MAIN_TOTALS[:2], "tariff_energy", *MAIN_TOTALS[2:], "tariff_volume")


class Summary(NamedTuple):
    """A meter in one line."""

    maker: str | None
    model: str | None
    medium: str
    value: Decimal | None
    """Its main total, in the unit and with the decimals of its display."""
    unit: str | None
    id: str | None
    label: Label | None = None
    """The name of its main total."""

    def __str__(self) -> str:
        reading = "" if self.value is None else f"{self.value:,f} {self.unit or ''}"
        parts = (
            self.model or self.maker,
            self.medium.replace("_", " "),
            reading.strip(),
            self.id and f"ID {self.id}",
        )
        return ", ".join(filter(None, parts))


def summary(readout: Readout) -> Summary:
    """Sum up a meter. Its first telegram is enough."""
    value = unit = None
    totals = [
        channel
        for channel in native_channels(readout).values()
        if channel.kind is Kind.TOTAL and channel.useful
    ]
    main = min(totals, key=_rank, default=None)
    if main and isinstance(main.record.value, Decimal):
        shown = main.in_display_unit(main.record.value)
        value = Decimal(f"{shown:.{main.display_precision}f}")
        unit = main.display_unit or main.record.unit
    meter_id = readout.identity.id if readout.identity else None
    name = main.label if main else None
    return Summary(
        readout.maker, readout.model, readout.medium, value, unit, meter_id, name
    )


def _rank(channel: Channel) -> tuple[int, Decimal]:
    """Rank totals by term, and tariffs by how much they have counted."""
    term, value = channel.role.term, channel.record.value
    rank = _BY_RANK.index(term) if term in _BY_RANK else len(_BY_RANK)
    return rank, -value if isinstance(value, Decimal) else Decimal(0)
