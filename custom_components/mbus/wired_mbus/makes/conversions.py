"""Odd ways of writing a value, which a row names with `convert`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from ..records.model import Record, is_present

Conversion = Callable[[Record, Sequence[Record]], Record]
"""Takes a record and the others of its telegram."""


def _missing(record: Record, reason: str) -> Record:
    return replace(record, value=None, reason=reason)


def _bcd_time(record: Record, _: Sequence[Record]) -> Record:
    """Read twelve digits: year, month, day, hour, minute, second."""
    if record.reason != "unknown_date_type":
        return record
    try:
        year, *rest = (int(f"{byte:02x}") for byte in reversed(record.data))
        month, day, hour, minute, second = rest
        moment = datetime(2000 + year, month, day, hour, minute, second)
    except ValueError:
        return _missing(record, "invalid_date")
    return replace(record, value=moment, reason=None)


def _folded(record: Record, _: Sequence[Record]) -> Record:
    """Unfold a power factor that runs on to 2 and -2 to tell its quadrant."""
    value = record.value
    if isinstance(value, Decimal) and abs(value) > 1:
        return replace(record, value=Decimal(2).copy_sign(value) - value)
    return record


def _high_word_overflow(record: Record, _: Sequence[Record]) -> Record:
    overflow = record.data[-2:] in (b"\xff\x7f", b"\x00\x80")
    return _missing(record, "data_overflow") if overflow else record


def _in_volume_steps(record: Record, others: Sequence[Record]) -> Record:
    """Scale volume times temperature, which counts a hundred of the volume's steps."""
    volume = next((r for r in others if is_present(r, "volume")), None)
    if not (volume and volume.resolution and isinstance(record.value, Decimal)):
        return record
    step = Decimal(f"{(100 * volume.resolution).normalize():f}")
    unit = f"{volume.unit}·°C"
    return replace(record, value=record.value * step, resolution=step, unit=unit)


def _signal_steps(record: Record, _: Sequence[Record]) -> Record:
    """Turn 1 to 63 into dBm. A negative value is dBm already."""
    value = record.value
    if not isinstance(value, Decimal) or value < 0:
        return record
    return (
        replace(record, value=2 * value - 130) if value else _missing(record, "no_data")
    )


CONVERSIONS: dict[str, Conversion] = {
    "bcd_time": _bcd_time,
    "folded": _folded,
    "high_word_overflow": _high_word_overflow,
    "in_volume_steps": _in_volume_steps,
    "signal_steps": _signal_steps,
}
