"""Keep one bad reading of a total out of the Energy dashboard."""

from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Self

from ..readout.channels import Channel
from .state import State, parse_number, parse_time

# Home Assistant takes a fall below this share for a restart from zero.
_RESET_SHARE = Decimal("0.9")
# What is left after a reset, up to this share, was really consumed since.
_NEAR_ZERO = Decimal("0.01")
# A smaller fall is water or energy that flowed back, and counts as such.
_BACKFLOW = Decimal("0.001")
_LEAP_FACTOR = 10
_LEAP_STEPS = 1000


@dataclass(slots=True)
class Total:
    """What is known of one total."""

    value: Decimal | None
    unit: str | None
    held: Decimal | None = field(default=None, init=False)
    _last_drop: tuple[Decimal, Decimal] | None = field(default=None, init=False)

    def review(self, channel: Channel) -> tuple[Channel, Decimal]:
        """Return what to publish, and how much of it will pass for consumption wrongly."""
        record, last = channel.record, self.value
        if not isinstance(value := record.value, Decimal):
            return channel, Decimal(0)
        if self._is_implausible(value, record.resolution) and not self._confirms(value):
            self.held = value
            return replace(channel, record=replace(record, value=last)), Decimal(0)
        self.value, self.held = value, None
        return channel, Decimal(0) if last is None else self._excess(last, value)

    def _is_implausible(self, value: Decimal, step: Decimal | None) -> bool:
        if self.value is None:
            return value == 0
        leap = max(self.value * _LEAP_FACTOR, self.value + (step or 1) * _LEAP_STEPS)
        return not self.value <= value <= leap

    def _confirms(self, value: Decimal) -> bool:
        held, last = self.held, self.value
        if held is None or last is None:
            return held is not None
        same_side = (held < last) == (value < last)
        return same_side and value >= held - abs(last) * _NEAR_ZERO

    def _excess(self, last: Decimal, value: Decimal) -> Decimal:
        if value >= 0 and last - value > last * _BACKFLOW:
            self._last_drop = (last, value)
            if value >= last * _RESET_SHARE:
                return value - last
            return value if value > last * _NEAR_ZERO else Decimal(0)
        if self._last_drop and value >= self._last_drop[0]:
            (high, low), self._last_drop = self._last_drop, None
            # Back where it was in one step: the drop was false, however often read.
            if last < (high + low) / 2:
                return high - low
        return Decimal(0)


@dataclass(frozen=True)
class Correction:
    """A change of a total that the recorder will wrongly count as consumption."""

    key: str
    at: datetime
    amount: float
    unit: str | None


class Totals:
    """Says which readings of a meter's totals to believe."""

    def __init__(self) -> None:
        self.corrections: list[Correction] = []
        self.history_imported = False
        self.revision = 0
        """Goes up when something has happened that must be saved at once."""
        self._totals: dict[str, Total] = {}

    @classmethod
    def restore(cls, state: State) -> Self:
        """Read what `state` gave."""
        totals = cls()
        for key, total in state["totals"].items():
            totals._totals[key] = Total(parse_number(total["value"]), total["unit"])
        totals.corrections = [
            Correction(c["key"], parse_time(c["at"]), float(c["amount"]), c["unit"])
            for c in state["corrections"]
        ]
        totals.history_imported = bool(state["history_imported"])
        return totals

    def state(self) -> State:
        """Return its part of the meter's state."""
        return {
            "totals": {
                key: {"value": str(total.value), "unit": total.unit}
                for key, total in self._totals.items()
                if total.value is not None
            },
            "corrections": [
                asdict(correction) | {"at": correction.at.isoformat()}
                for correction in self.corrections
            ],
            "history_imported": self.history_imported,
        }

    @property
    def unconfirmed(self) -> bool:
        """Whether a reading is held back until the next read."""
        return any(total.held is not None for total in self._totals.values())

    def review(self, channel: Channel, at: datetime) -> Channel:
        """Return what to publish of a new reading."""
        unit = channel.record.unit
        total = self._totals.get(channel.key)
        if total is None or total.unit != unit:
            total = self._totals[channel.key] = Total(None, unit)
        channel, excess = total.review(channel)
        if excess:
            self.corrections.append(Correction(channel.key, at, float(excess), unit))
            self.revision += 1
        return channel
