"""What a house uses, as a function of time alone."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import product
import math
import random
from typing import NamedTuple

# A fixed day, so that a restarted simulator has stored the same months.
EPOCH = datetime(2023, 1, 1)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

_YEAR_HOURS = 8766
_COLDEST_MORNING = datetime(2023, 1, 18, 7)
_WH_PER_M3_AND_K = 1163


class _Rate:
    """A product of waves, each a depth and a period in hours, and its integral."""

    def __init__(self, per_year: float, *waves: tuple[float, float]) -> None:
        self._mean = per_year / _YEAR_HOURS
        self._waves = [(depth, math.tau / period) for depth, period in waves]
        # 1 + d cos(wt) is 1 + d/2 e^(iwt) + d/2 e^(-iwt), which multiplies out.
        parts = (((1.0, 0.0), (d / 2, w), (d / 2, -w)) for d, w in self._waves)
        terms = (
            (math.prod(d for d, _ in term), sum(w for _, w in term))
            for term in product(*parts)
        )
        self._terms = [(2 * depth / w, w) for depth, w in terms if w > 0]

    def at(self, hours: float) -> float:
        waves = (1 + depth * math.cos(w * hours) for depth, w in self._waves)
        return self._mean * math.prod(waves)

    def integral(self, hours: float) -> float:
        swing = sum(size * math.sin(w * hours) for size, w in self._terms)
        return self._mean * (hours + swing)


_WEATHER, _DAILY, _THERMOSTAT = (0.08, 23_000), (0.25, 24), (0.06, 0.29)
_RATES = {
    "energy": _Rate(15_000, (0.85, _YEAR_HOURS), _WEATHER, _DAILY, _THERMOSTAT),
    "volume": _Rate(520, (0.6, _YEAR_HOURS), _WEATHER, _DAILY),
    "tariff_energy": _Rate(5_000, (0.95, _YEAR_HOURS), _WEATHER, _DAILY),
    "tariff_volume": _Rate(150, (0.95, _YEAR_HOURS), _WEATHER, _DAILY),
    "cooling_energy": _Rate(600, (-0.99, _YEAR_HOURS), _WEATHER),
    "cold_water": _Rate(95, (-0.15, _YEAR_HOURS), (0.8, 12)),
    "warm_water": _Rate(35, (0.1, _YEAR_HOURS), (0.8, 12)),
}


class OperatingPoint(NamedTuple):
    """The present values, in W, m³/h and °C."""

    power: float
    flow: float
    high: float
    low: float
    difference: float
    cold_water: float
    warm_water: float


class Usage:
    """One house. The seed sets its size and its habits."""

    def __init__(self, seed: str, now: datetime) -> None:
        chance = random.Random(seed)
        self._size = chance.uniform(0.85, 1.15)
        self._origin = _COLDEST_MORNING + chance.randint(-9, 9) * DAY
        self._origin += chance.uniform(-1, 1) * HOUR
        self.installed = min(EPOCH, datetime(now.year - 3, 1, 1))

    def total(self, name: str, at: datetime) -> float:
        """Return a total in kWh or m³."""
        start, end = self._hours(self.installed), self._hours(max(at, self.installed))
        return self._size * (_RATES[name].integral(end) - _RATES[name].integral(start))

    def state(self, at: datetime, surge: float = 1.0) -> OperatingPoint:
        """Return the present values, or those of a short `surge`."""
        hours = self._hours(at)
        kilowatts, flow, cold, warm = (
            surge * self._size * _RATES[name].at(hours)
            for name in ("energy", "volume", "cold_water", "warm_water")
        )
        power = 1000 * kilowatts * surge
        difference = power / flow / _WH_PER_M3_AND_K
        low = 28 + 0.4 * difference
        return OperatingPoint(
            power, flow, low + difference, low, difference, cold, warm
        )

    def peak(
        self, name: str, days: Iterable[datetime]
    ) -> tuple[float, datetime | None]:
        """Return a present value's maximum over these days, and its time."""
        mornings = (datetime.combine(day, self._origin.time()) for day in days)
        return max(
            (
                (getattr(self.state(at, surge=1.2), name), at)
                for at in mornings
                if at > self.installed
            ),
            default=(0.0, None),
        )

    def _hours(self, at: datetime) -> float:
        return (at - self._origin) / HOUR


def month_start(at: datetime, months_back: int = 0) -> datetime:
    """Return midnight on the first day of this month, or of an earlier one."""
    year, month = divmod(at.year * 12 + at.month - 1 - months_back, 12)
    return datetime(year, month + 1, 1)
