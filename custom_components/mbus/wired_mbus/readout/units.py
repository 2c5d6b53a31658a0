"""The library's units as Home Assistant's."""

from dataclasses import replace
from decimal import Decimal

from ..records.model import Record, in_own_time_unit
from .channel import Channel
from .channels import channels
from .readout import Readout

# Units that Home Assistant lacks. The Btu is the international one.
_CONVERSIONS: dict[str | None, tuple[str, Decimal]] = {
    "Btu": ("kWh", Decimal("1055.05585262") / 3_600_000),
    "MJ/h": ("W", Decimal(1_000_000) / 3600),
}


def native_unit(unit: str | None) -> str | None:
    """Return the unit that a sensor reports in."""
    if unit in _CONVERSIONS:
        return _CONVERSIONS[unit][0]
    return unit and unit.replace("m3", "m³").replace("ft3", "ft³")


def native_number(value: Decimal, unit: str | None) -> Decimal:
    """Return a number in that unit."""
    if unit not in _CONVERSIONS:
        return value
    return Decimal(f"{float(value * _CONVERSIONS[unit][1]):.12g}")


def native_record(record: Record) -> Record:
    """Restate a record as its sensor shows it."""
    if record.text is not None and (record.unit or "").startswith(record.text):
        # A plain-text unit is mostly a name, such as "bat. time", and is shown as one.
        return replace(record, unit=None)
    record = in_own_time_unit(record)
    value, step, unit = record.value, record.resolution, record.unit
    if native_unit(unit) == unit:
        return record
    return replace(
        record,
        unit=native_unit(unit),
        value=native_number(value, unit) if isinstance(value, Decimal) else value,
        resolution=step and native_number(step, unit),
    )


def native_channels(
    readout: Readout, *, with_unclean: bool = False
) -> dict[str, Channel]:
    """Return a read-out's channels in Home Assistant's units."""
    return {
        key: replace(channel, record=native_record(channel.record))
        for key, channel in channels(readout, with_unclean=with_unclean).items()
    }
