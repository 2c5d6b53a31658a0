"""A meter's clock, compared with the home's."""

from datetime import datetime, timedelta

from homeassistant.util import dt as dt_util

from ..wired_mbus.meter import TRUSTED_DEVIATION


def meter_time(moment: datetime, *, standard_time: bool) -> datetime:
    """Return what a meter's clock should show at this moment."""
    local = dt_util.as_local(moment)
    if not standard_time:
        return local.replace(tzinfo=None)
    # Standard time is the year's smaller offset. `dst()` would mislead in Ireland.
    offset = min(
        local.replace(month=month, day=1).utcoffset() or timedelta() for month in (1, 7)
    )
    return (dt_util.as_utc(moment) + offset).replace(tzinfo=None)


def clock_deviation(
    clock: datetime | None, read_at: datetime, *, standard_time: bool
) -> timedelta | None:
    """Return how far a meter's clock was ahead."""
    if clock is None:
        return None
    # Most clocks send no seconds, so the middle of their minute is the best guess.
    clock += timedelta(seconds=0 if clock.second else 30)
    return clock - meter_time(read_at, standard_time=standard_time)


def is_trusted(clock: datetime | None, read_at: datetime) -> bool:
    """Whether a meter's clock is right enough to date its stored months."""
    deviation = clock_deviation(clock, read_at, standard_time=False)
    return deviation is not None and abs(deviation) <= TRUSTED_DEVIATION
