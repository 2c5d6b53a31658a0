"""Import a meter's stored months because a person asked for it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from homeassistant.core import State
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..messages.issues import Issue
from ..wired_mbus import Series
from .keeper import Keeper, Outcome
from .source import Reason, RecordedMeter, dated, is_misdated, sensor_state
from .truth import hour_closed_by


@dataclass
class ImportReport:
    """What an import did, sensor by sensor."""

    imported: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)


async def async_import_history(keeper: Keeper) -> ImportReport:
    """Put stored months in front of the statistics, and fill their holes."""
    source = keeper.source
    hass, subentry, past = source.hass, source.subentry, source.meter.past()
    if past and is_misdated(past):
        Issue.CLOCK_WRONG.report(hass, subentry.subentry_id)
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="clock_wrong"
        )
    Issue.CLOCK_WRONG.clear(hass, subentry.subentry_id)
    async with keeper.busy:
        keys = [
            key
            for key in source.meter.books
            if isinstance(sensor_state(source, key), State)
        ]
        # Saved first, so that an import that is cut short goes on by itself.
        for key in keys:
            keeper.progress(key).asked = True
        await source.save()
        outcomes = {key: await keeper.async_check(key) for key in keys}
    report = ImportReport()
    for series in past.series if past else ():
        entry = _entry(source, series, outcomes.get(series.key))
        if isinstance(entry, Reason):
            report.skipped.append({"name": series.name, "reason": entry.value})
        else:
            report.imported.append(entry)
    return report


def _entry(
    source: RecordedMeter, series: Series, outcome: Outcome | None
) -> dict[str, Any] | Reason:
    if isinstance(state := sensor_state(source, series.key), Reason):
        return state
    if outcome is None:
        return Reason.NO_VALUE
    if not (readings := dated(series)):
        return Reason.UNDATED
    times = [at for at, _ in readings if hour_closed_by(at) in outcome.hours_written]
    if outcome.obstacle or not times:
        return outcome.obstacle or Reason.NOTHING_OLDER
    zone = dt_util.get_default_time_zone()
    return {
        "entity_id": state.entity_id,
        "readings": len(times),
        "first": datetime.fromtimestamp(times[0], zone).isoformat(),
        "last": datetime.fromtimestamp(times[-1], zone).isoformat(),
    }
