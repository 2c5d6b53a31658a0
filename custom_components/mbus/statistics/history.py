"""Import a meter's stored months into the statistics of its own total sensors."""

import asyncio
from dataclasses import dataclass, field
from datetime import timedelta
import logging
from typing import Any

from homeassistant.components.recorder.entity_options import is_entity_recorded
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..issues import Issue
from ..settings import clock_deviation
from ..wired_mbus import Series
from ..wired_mbus.meter import Past
from .access import Source, sensor_of
from .prepend import Point, async_prepend

_LOGGER = logging.getLogger(__name__)

_TRUSTED_DEVIATION = timedelta(days=1)
# Two imports at once would both raise the same sums.
_IMPORT_LOCK: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_import")


@dataclass
class ImportReport:
    """What an import did, sensor by sensor."""

    imported: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)


async def async_import_history(meter: Source) -> ImportReport:
    """Import each dated series, unless the meter's dates cannot be trusted."""
    hass, subentry_id = meter.hass, meter.subentry.subentry_id
    past = meter.meter.past()
    all_series = past.series if past else []
    if past and all_series and not _is_trusted(past):
        Issue.CLOCK_WRONG.report(hass, subentry_id, name=meter.subentry.title)
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="clock_wrong"
        )
    Issue.CLOCK_WRONG.clear(hass, subentry_id)
    report = ImportReport()
    async with hass.data.setdefault(_IMPORT_LOCK, asyncio.Lock()):
        for series in all_series:
            if reason := await _async_import_series(meter, series, report):
                report.skipped.append({"name": series.name, "reason": reason})
    return report


def _is_trusted(past: Past) -> bool:
    deviation = clock_deviation(past.clock, past.read_at, standard_time=False)
    # A meter that sends no clock cannot be checked; one that sends a bad one fails.
    return not past.sends_clock or (
        deviation is not None and abs(deviation) <= _TRUSTED_DEVIATION
    )


async def _async_import_series(
    meter: Source, series: Series, report: ImportReport
) -> str | None:
    """Return why nothing was imported, if so."""
    hass, sensor = meter.hass, sensor_of(meter, series.key)
    if series.key not in meter.meter.channels or (sensor and sensor.disabled):
        return "no_sensor"
    state = hass.states.get(sensor.entity_id) if sensor else None
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return "no_value"
    if not is_entity_recorded(hass, state.entity_id):
        return "not_recorded"
    if not (points := _points(series)):
        return "undated"
    try:
        done = await async_prepend(hass, state, points, series.unit)
    except KeyError, HomeAssistantError:
        return "other_unit"
    if not done:
        return "nothing_older"
    report.imported.append(
        {
            "entity_id": state.entity_id,
            "readings": len(done),
            "first": done[0][0].isoformat(),
            "last": done[-1][0].isoformat(),
        }
    )
    return None


def _points(series: Series) -> list[Point]:
    """Place readings by the wall clock, so that a month's last minute stays in it."""
    zone = dt_util.get_default_time_zone()
    points: list[Point] = []
    for reading in series.readings:
        # A zero between higher readings would make the next month the whole total.
        if reading.moment and (reading.value or not any(value for _, value in points)):
            points.append((reading.moment.replace(tzinfo=zone), float(reading.value)))
    return points


@callback
def async_watch_for_first_import(meter: Source) -> CALLBACK_TYPE:
    """Import once a new meter's archive has been read, if that was ticked."""
    tried: Past | None = None

    async def attempt() -> None:
        nonlocal tried
        try:
            report = await async_import_history(meter)
        except HomeAssistantError as err:
            # Setting the clock would not mend the dates, so only a person tries again.
            _LOGGER.debug("No history for %s: %s", meter.subentry.title, err)
            report = ImportReport()
        reasons = {skipped["reason"] for skipped in report.skipped}
        if "no_value" in reasons:
            tried = None
        elif "undated" not in reasons:
            meter.meter.totals.history_imported = True
            await meter.store.async_save()

    @callback
    def updated() -> None:
        nonlocal tried
        past = meter.meter.past()
        wanted = (
            meter.settings.import_history and not meter.meter.totals.history_imported
        )
        if wanted and meter.last_update_success and past and past is not tried:
            tried = past
            # Not eager: the sensors have yet to hear of this read.
            meter.config_entry.async_create_background_task(
                meter.hass,
                attempt(),
                f"{meter.subentry.title} history import",
                eager_start=False,
            )

    return meter.async_add_listener(updated)
