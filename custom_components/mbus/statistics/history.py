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
from ..meter.coordinator import MeterCoordinator
from ..meter.store import Archive
from ..meter.values import clock_deviation
from ..wired_mbus import Series, history
from ..wired_mbus.readout.readout import decode_frames
from ..wired_mbus.readout.units import native_number, native_unit
from .access import sensor_of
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


async def async_import_history(
    meter: MeterCoordinator, archive: Archive
) -> ImportReport:
    """Import each dated series, unless the meter's dates cannot be trusted."""
    hass, subentry_id = meter.hass, meter.subentry.subentry_id
    all_series, trusted = await hass.async_add_executor_job(_study, archive)
    if all_series and not trusted:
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


def _study(archive: Archive) -> tuple[list[Series], bool]:
    readout = decode_frames(archive.frames)
    deviation = clock_deviation(readout, archive.read_at, standard_time=False)
    # A meter that sends no clock cannot be checked; one that sends a bad one fails.
    trusted = readout.clock_record is None or (
        deviation is not None and abs(deviation) <= _TRUSTED_DEVIATION
    )
    return list(history(readout).series), trusted


async def _async_import_series(
    meter: MeterCoordinator, series: Series, report: ImportReport
) -> str | None:
    """Return why nothing was imported, if so."""
    hass, sensor = meter.hass, sensor_of(meter, series.key)
    if series.key not in meter.channels or (sensor and sensor.disabled):
        return "no_sensor"
    state = hass.states.get(sensor.entity_id) if sensor else None
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return "no_value"
    if not is_entity_recorded(hass, state.entity_id):
        return "not_recorded"
    if not (points := _points(series)):
        return "undated"
    try:
        done = await async_prepend(hass, state, points, native_unit(series.unit))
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
            value = native_number(reading.value, series.unit)
            points.append((reading.moment.replace(tzinfo=zone), float(value)))
    return points


@callback
def async_watch_for_first_import(meter: MeterCoordinator) -> CALLBACK_TYPE:
    """Import once a new meter's archive has been read, if that was ticked."""
    tried: Archive | None = None

    async def attempt(archive: Archive) -> None:
        nonlocal tried
        try:
            report = await async_import_history(meter, archive)
        except HomeAssistantError as err:
            # Setting the clock would not mend the dates, so only a person tries again.
            _LOGGER.debug("No history for %s: %s", meter.name, err)
            report = ImportReport()
        reasons = {skipped["reason"] for skipped in report.skipped}
        if "no_value" in reasons:
            tried = None
        elif "undated" not in reasons:
            meter.store.kept.history_imported = True
            await meter.store.async_save()

    @callback
    def updated() -> None:
        nonlocal tried
        kept = meter.store.kept
        wanted = meter.settings.import_history and not kept.history_imported
        if (
            wanted
            and meter.last_update_success
            and kept.archive
            and kept.archive is not tried
        ):
            tried = kept.archive
            # Not eager: the sensors have yet to hear of this read.
            meter.config_entry.async_create_background_task(
                meter.hass,
                attempt(kept.archive),
                f"{meter.name} history import",
                eager_start=False,
            )

    return meter.async_add_listener(updated)
