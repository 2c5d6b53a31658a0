"""What a price entity showed in the past."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from math import isfinite
from statistics import fmean

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import State

from ..ledger import RecordedPrices
from ..rows import HOUR


class PriceHistory:
    """Its states, which are soon purged, and else its hourly statistics."""

    def __init__(
        self,
        recorded: RecordedPrices,
        present: State | None,
        convert: Callable[[float, str | None], float],
    ) -> None:
        """`convert` takes a price with its unit, such as EUR/kWh."""
        states = list(recorded.states)
        if present:
            # The recorder may exclude it, or have purged its last change.
            since = present.last_changed_timestamp
            unit = present.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
            states = [one for one in states if one[0] < since]
            states.append((since, present.state, unit))
        self._times = [at for at, _, _ in states]
        self._prices = [
            None if (number := _number(text)) is None else convert(number, unit)
            for _, text, unit in states
        ]
        self._hours = {
            at: convert(price, recorded.unit) for at, price in recorded.hours.items()
        }
        self.present = self._prices[-1] if present else None

    def mean(self, start: float, end: float) -> float | None:
        """Return the mean of what is on record in a span, hour by hour."""
        found = [
            price
            for hour in range(int(start // HOUR * HOUR), int(end), HOUR)
            if (price := self._in_hour(max(hour, start), min(hour + HOUR, end)))
            is not None
        ]
        return fmean(found) if found else None

    def _in_hour(self, start: float, end: float) -> float | None:
        first = bisect_right(self._times, start) - 1
        if first < 0 and (hourly := self._hours.get(start // HOUR * HOUR)) is not None:
            return hourly
        prices, weights = [], []
        for index in range(max(first, 0), bisect_left(self._times, end)):
            if (price := self._prices[index]) is not None:
                until = min([end, *self._times[index + 1 : index + 2]])
                prices.append(price)
                weights.append(until - max(self._times[index], start))
        if sum(weights):
            return fmean(prices, weights)
        return self._hours.get(start // HOUR * HOUR)


def _number(text: str) -> float | None:
    try:
        return number if isfinite(number := float(text)) else None
    except ValueError:
        return None
