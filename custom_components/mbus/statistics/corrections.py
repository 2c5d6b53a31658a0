"""Take a counter's reset to another value back out of the recorded consumption.

The recorder takes a large fall for a restart from zero, and so counts the whole
new reading as consumed. That can be undone only once it has been compiled.
"""

import asyncio
from datetime import timedelta

from homeassistant.components.recorder.statistics import get_last_short_term_statistics
from homeassistant.const import EVENT_RECORDER_5MIN_STATISTICS_GENERATED
from homeassistant.core import CALLBACK_TYPE, Event, callback
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from ..wired_mbus.meter import Correction
from .access import Source, async_wait_for_recorder, sensor_of

# A sensor that has no statistics by then is not being recorded.
_GIVE_UP = timedelta(days=1)


@callback
def async_watch_corrections(meter: Source) -> CALLBACK_TYPE:
    """Apply the meter's corrections as their periods are compiled."""
    lock = asyncio.Lock()

    async def apply_all() -> None:
        async with lock:
            # The event is fired before its statistics are committed.
            await async_wait_for_recorder(meter.hass)
            pending = meter.meter.totals.corrections
            for correction in list(pending):
                if await _async_settle(meter, correction):
                    pending.remove(correction)
                    await meter.store.async_save()

    @callback
    def compiled(_: Event) -> None:
        if meter.meter.totals.corrections:
            meter.config_entry.async_create_task(meter.hass, apply_all())

    return meter.hass.bus.async_listen(
        EVENT_RECORDER_5MIN_STATISTICS_GENERATED, compiled
    )


async def _async_settle(meter: Source, correction: Correction) -> bool:
    """Return whether the correction is done with."""
    sensor = sensor_of(meter, correction.key)
    if sensor is None or sensor.disabled:
        return True
    recorder, at = get_instance(meter.hass), correction.at
    period = at.replace(minute=at.minute // 5 * 5, second=0, microsecond=0)
    last = await recorder.async_add_executor_job(
        get_last_short_term_statistics, meter.hass, 1, sensor.entity_id, False, {"sum"}
    )
    if not last or last[sensor.entity_id][0]["start"] < period.timestamp():
        return dt_util.utcnow() - at > _GIVE_UP
    recorder.async_adjust_statistics(
        sensor.entity_id, period, -correction.amount, correction.unit or ""
    )
    return True
