"""How much a total can have counted in a time, going by what it has counted so far."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

from .book import unit_factor

_DAY = 86400
# A meter that has yet to show its pace is allowed a large house's day.
_A_DAYS_USE: dict[str | None, int] = {
    "kWh": 1000,
    "kvarh": 1000,
    "kVAh": 1000,
    "m³": 25,
    "h": 48,
}
_A_DAYS_STEPS = 100
_A_DAYS_STEPS_OF_UNKNOWN_UNIT = 1000
_FEW_STEPS = 10
_OUT_OF_LINE = 3
_ABSURD = 10
# A peak counts half after this long, so that one odd day does not blind us for good.
_HALF_LIFE = 180 * _DAY


@dataclass(frozen=True, slots=True)
class CountingPace:
    """Judges amounts in a total's unit. Times are in seconds."""

    peak: float = 0
    """The most that the total has counted in a second, from one poll to the next."""
    step: float = 0
    """Its resolution."""
    daily: float = 0
    """What it may count in a day, whatever its peak."""
    period: float = 0
    """No time counts as shorter than this, however soon a person reads again."""

    def of(self, unit: str | None, step: Decimal | None, period: float) -> Self:
        """Take up the total's present unit and resolution, and the time between polls."""
        size = float(step or 0)
        daily = (size or 1) * _A_DAYS_STEPS_OF_UNKNOWN_UNIT
        for known, amount in _A_DAYS_USE.items():
            if factor := unit_factor(known, unit):
                daily = max(float(amount * factor), size * _A_DAYS_STEPS)
        return replace(self, step=size, daily=daily, period=period)

    def after(self, amount: Decimal, seconds: float) -> Self:
        """Learn from an amount that was really counted."""
        faded = self.peak * 0.5 ** (min(seconds, _DAY) / _HALF_LIFE)
        rate = abs(float(amount)) / max(seconds, self.period)
        return replace(self, peak=max(faded, rate))

    def is_usual(self, amount: Decimal, seconds: float = 0) -> bool:
        """Whether this much is in line for that time, by default one poll."""
        rate = max(_OUT_OF_LINE * self.peak, self.daily / _DAY)
        most = max(rate * max(seconds, self.period), _FEW_STEPS * self.step)
        return abs(float(amount)) <= most

    def is_possible(self, amount: Decimal, seconds: float) -> bool:
        """Whether this much is not absurd. Some meters send a day's use at once."""
        by_peak = _ABSURD * self.peak * max(seconds, self.period)
        return abs(float(amount)) <= max(by_peak, self.daily * max(seconds / _DAY, 1))

    def is_backflow(self, before: Decimal, after: Decimal) -> bool:
        """Whether a fall is water that flowed back, or a return to a saved value."""
        reading = float(before)
        most = max(reading / 1000, min(_FEW_STEPS * self.step, reading / 10))
        return float(before - after) <= min(most, self.daily / 10)
