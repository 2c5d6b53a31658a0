"""A made-up meter on three phases, which acme.toml describes as a user would."""

from collections.abc import Iterator
from datetime import datetime
import math
from typing import Any

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.records.dates import encode_time_point
from custom_components.mbus.wired_mbus.records.header import Identity
from custom_components.mbus.wired_mbus.simulator.model import (
    ModelMeter,
    integer,
    real,
    record,
    stamp,
)
from custom_components.mbus.wired_mbus.simulator.usage import EPOCH, HOUR, month_start

_ELECTRICITY = 0x02
_MORE_FOLLOWS = b"\x1f"
_MONTHS = 15
_POWER_FACTOR = 0.96
_SHARES = {1: 0.42, 2: 0.33, 3: 0.25}
_MEAN_WATTS = 520
# Watts, period in hours, and the hour of a peak: winters, evenings, meals, the fridge.
_WAVES = ((90, 8766, 0), (190, 24, 17), (150, 12, 7.5), (70, 0.7, 0))


class Electricity(ModelMeter):
    """Sends the live values and the import first, then its clock and its months."""

    def __init__(self, *, id: str, **settings: Any) -> None:
        super().__init__(Identity(id, "XYZ", 0x03, _ELECTRICITY), **settings)

    @property
    def telegram_count(self) -> int:
        return 2

    def telegram(self, position: int) -> LongFrame:
        records = self._counters() if position else self._live_values()
        return self._with_header(b"".join(records), 0)

    def _live_values(self) -> Iterator[bytes]:
        watts, hours = _watts(self._present), _hours(self._present)
        for phase, share in _SHARES.items():
            volts = 231 + 1.5 * math.sin(5 * hours + phase) - share * watts / 200
            amperes = share * watts / volts / _POWER_FACTOR
            yield record(f"05 FD DC FF {phase:02}", real(round(amperes, 2)))
            yield record(f"05 FD C9 FF {phase:02}", real(round(volts, 1)))
            yield record(f"05 AE FF {phase:02}", real(round(share * watts) / 1000))
        yield record("05 2E", real(round(watts) / 1000))
        yield record("05 FF 0A", real(_POWER_FACTOR))
        yield record("05 FF 0B", real(round(50 + 0.03 * math.sin(9 * hours), 2)))
        yield record("04 03", integer(_watt_hours(self._present)))
        yield record("04 83 3C", integer(0))
        yield _MORE_FOLLOWS

    def _counters(self) -> Iterator[bytes]:
        yield record("04 6D", stamp(self.clock))
        for storage in range(1, _MONTHS + 1):
            at = month_start(self.clock, storage - 1)
            dif, dife = 0x80 | (storage & 1) << 6, storage >> 1
            yield record(f"{dif | 2:X} {dife:02X} 6C", encode_time_point(at.date(), 2))
            yield record(f"{dif | 4:X} {dife:02X} 03", integer(_watt_hours(at)))


def _hours(at: datetime) -> float:
    return (at - EPOCH) / HOUR


def _watts(at: datetime) -> float:
    return _MEAN_WATTS + sum(
        watts * math.cos(math.tau * (_hours(at) - peak) / period)
        for watts, period, peak in _WAVES
    )


def _watt_hours(at: datetime) -> float:
    """Return the integral of `_watts`."""
    return _MEAN_WATTS * _hours(at) + sum(
        watts * period / math.tau * math.sin(math.tau * (_hours(at) - peak) / period)
        for watts, period, peak in _WAVES
    )
