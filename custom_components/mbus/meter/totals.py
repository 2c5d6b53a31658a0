"""Keep one bad reading of a total out of the Energy dashboard."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from ..wired_mbus.readout.channels import Channel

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
