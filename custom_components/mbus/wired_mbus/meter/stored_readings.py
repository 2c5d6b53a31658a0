"""Which of the readings that a meter has stored can be dated, for the books."""

from datetime import datetime, timedelta, tzinfo
from decimal import Decimal

from ..readout.series import Series
from .book import unit_factor
from .digest import Past

TRUSTED_DEVIATION = timedelta(days=1)
"""How far a meter's clock may be off, and still date its stored readings."""


def is_misdated(past: Past, zone: tzinfo) -> bool:
    """A meter that sends no clock cannot be checked; one that sends a bad one fails."""
    if not (past.series and past.sends_clock):
        return False
    if past.clock is None:
        return True
    return abs(past.clock.replace(tzinfo=zone) - past.read_at) > TRUSTED_DEVIATION


def dated_readings(
    series: Series, unit: str | None, zone: tzinfo
) -> list[tuple[datetime, Decimal]]:
    """Place readings by the wall clock, so that a month's last minute stays in it."""
    if (factor := unit_factor(series.unit, unit)) is None:
        return []
    return [
        (one.moment.replace(tzinfo=zone), one.value * factor)
        for one in series.readings
        if one.moment
    ]
