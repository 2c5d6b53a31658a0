"""The Sensus PolluCom E, PolluTherm and PolluStat E, with their 19 telegrams."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from ..link.frames import LongFrame
from ..records.decode import MORE_FOLLOWS
from ..records.encode import encode_dib
from ..records.header import Identity
from ..records.model import Function
from .model import (
    MEGAJOULE,
    ModelMeter,
    bcd,
    choose,
    digits,
    integer,
    record,
    stamp,
    vif,
)
from .usage import DAY, month_start

VERSIONS = {"PolluCom E": 0x08, "PolluTherm": 0x0B, "PolluStat E": 0x0E}

# The step of each VIF, in kWh, m³, m³/h and W.
_ENERGY_STEPS = {
    0x06: 1,
    0x07: 10,
    0x857D: 100,
    0x867D: 1000,
    0x0E: MEGAJOULE,
    0x0F: 10 * MEGAJOULE,
    0x8D7D: 100 * MEGAJOULE,
    0x8E7D: 1000 * MEGAJOULE,
}
_VOLUME_STEPS = {0x13: 0.001, 0x14: 0.01, 0x15: 0.1, 0x16: 1}
_FLOW_STEPS = {0x3B: 0.001, 0x3C: 0.01, 0x3D: 0.1, 0x3E: 1}
_POWER_STEPS = {0x2B: 1, 0x2C: 10, 0x2D: 100, 0x2E: 1000}

# Each total's tariff and subunit, in the order of a stored set.
_TOTALS = {
    "energy": (0, 0),
    "volume": (0, 0),
    "tariff_energy": (1, 0),
    "cooling_energy": (2, 0),
    "cold_water": (1, 1),
    "warm_water": (2, 1),
}
_ALL_TIME_MAXIMA = {"power": 30, "flow": 29, "high": 28, "low": 27}
_MONTHLY_MAXIMA = {"power": 32, "flow": 64}
_INT16, _INT32, _BCD8 = 0x2, 0x4, 0xC
_HEAT = 0x04
_TEMPORARY_ERROR = 0x10
_MINUTE = timedelta(minutes=1)


class Sensus(ModelMeter):
    """Measures heat, cooling and two water counters. VIFs read as 0x06 or 0x857D."""

    def __init__(
        self,
        *,
        model: str = "PolluCom E",
        id: str = "64120007",
        energy_vif: int = 0x06,
        volume_vif: int = 0x13,
        flow_vif: int = 0x3B,
        power_vif: int = 0x2B,
        sensor_fault: bool = False,
        **settings: Any,
    ) -> None:
        version = choose("model", VERSIONS, model)
        super().__init__(Identity(id, "SEN", version, _HEAT), **settings)
        self.sensor_fault = sensor_fault
        energy = energy_vif, choose("energy VIF", _ENERGY_STEPS, energy_vif)
        self._units: dict[str, tuple[int, float]] = {
            "energy": energy,
            "tariff_energy": energy,
            "cooling_energy": energy,
            "volume": (volume_vif, choose("volume VIF", _VOLUME_STEPS, volume_vif)),
            "flow": (flow_vif, choose("flow VIF", _FLOW_STEPS, flow_vif)),
            "power": (power_vif, choose("power VIF", _POWER_STEPS, power_vif)),
            "cold_water": (0x14, 0.01),
            "warm_water": (0x14, 0.01),
            "high": (0x5A, 0.1),
            "low": (0x5E, 0.1),
        }

    @property
    def telegram_count(self) -> int:
        """How many telegrams a read-out has."""
        return 19

    def telegram(self, position: int) -> LongFrame:
        """Build the read-out's telegram at this position, counted from 0."""
        first = (self._present_values, self._tariffs_and_counters, self._due_date)
        records = first[position]() if position < 3 else self._month(position - 1)
        more = bytes([MORE_FOLLOWS]) if position + 1 < self.telegram_count else b""
        status = _TEMPORARY_ERROR if self.sensor_fault else 0
        return self._with_header(b"".join(records) + more, status)

    def _present_values(self) -> Iterator[bytes]:
        state = self.usage.state(self._present)
        yield self._total_record("energy")
        yield self._total_record("volume")
        yield self._value("flow", state.flow)
        yield self._value("power", 0 if self.sensor_fault else state.power)
        if self.sensor_fault:
            yield record("32 5A 00 00  32 5E 00 00  33 60 00 00 00")
        else:
            yield self._value("high", state.high)
            yield self._value("low", state.low)
            yield record("03 60", integer(state.difference * 1000, 3))
        yield record("0C 78", digits(self._fabrication_number))
        yield record("0C FD 10", digits(self.identity.id))

    def _tariffs_and_counters(self) -> Iterator[bytes]:
        yield record("02 71", integer(15, 2))
        yield record("04 6D", stamp(self.clock))
        yield record("8C 10 AB 40", bcd(2500))
        yield self._total_record("tariff_energy")
        yield record("82 20 FB 76", integer(250, 2))
        yield record("83 20 E0 48", integer(25, 3))
        yield self._total_record("cooling_energy")
        yield record("8C 50 78", digits("1" + self._fabrication_number[1:]))
        yield self._total_record("cold_water")
        yield record("8C 60 78", digits("2" + self._fabrication_number[1:]))
        yield self._total_record("warm_water")
        yield from _error_hours(storage=0)

    def _due_date(self) -> Iterator[bytes]:
        clock = self.clock
        yield from self._stored_set(1, datetime(clock.year, 1, 1) - _MINUTE)
        months = range(1, (clock.year - self.usage.installed.year + 1) * 12)
        days = [day for back in months for day in _sample_days(clock, back)]
        for name, storage in _ALL_TIME_MAXIMA.items():
            yield from self._maximum(name, storage, days)

    def _month(self, storage: int) -> Iterator[bytes]:
        clock = self.clock
        yield from self._stored_set(storage, month_start(clock, storage - 2) - _MINUTE)
        yield from _error_hours(storage)
        days = _sample_days(clock, storage - 1)
        for name, offset in _MONTHLY_MAXIMA.items():
            yield from self._maximum(name, storage + offset, days)

    def _stored_set(self, storage: int, at: datetime) -> Iterator[bytes]:
        yield _time(storage, at)
        for name in _TOTALS:
            yield self._total_record(name, storage, at)

    def _maximum(
        self, name: str, storage: int, days: list[datetime]
    ) -> Iterator[bytes]:
        value, at = self.usage.peak(name, days)
        yield self._value(name, value, function=Function.MAXIMUM, storage=storage)
        yield _time(storage, at)

    def _total_record(
        self, name: str, storage: int = 0, at: datetime | None = None
    ) -> bytes:
        tariff, subunit = _TOTALS[name]
        total = self._total(name, at)
        return self._value(name, total, storage=storage, tariff=tariff, subunit=subunit)

    def _value(self, name: str, value: float, **place: Any) -> bytes:
        code, step = self._units[name]
        if name in ("high", "low"):
            return encode_dib(_INT16, **place) + vif(code) + integer(value / step, 2)
        return encode_dib(_BCD8, **place) + vif(code) + bcd(value / step)


def _time(storage: int, at: datetime | None) -> bytes:
    return encode_dib(_INT32, storage=storage) + record("6D", stamp(at))


def _error_hours(storage: int) -> Iterator[bytes]:
    dib = encode_dib(_INT16, function=Function.ERROR, storage=storage)
    yield dib + record("22 00 00")
    yield dib + record("FD 75 00 00")


def _sample_days(clock: datetime, months_back: int) -> list[datetime]:
    """Pick the days on which a month's maximum can lie."""
    start = month_start(clock, months_back)
    return [start + days * DAY for days in (1, 9, 17, 26)]
