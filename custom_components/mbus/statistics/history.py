"""Import a meter's stored months because a person asked for it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from homeassistant.exceptions import HomeAssistantError
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..messages.issues import Issue
from ..wired_mbus import Series
from .keeper import CheckResult, Keeper
from .source import Reason, RecordedMeter, has_wrong_dates, sensor_state


@dataclass
class ImportReport:
    """What an import did, sensor by sensor."""

    imported: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)


async def async_import_history(keeper: Keeper) -> ImportReport:
    """Put stored months in front of the statistics, and fill their holes."""
    source = keeper.source
    hass, subentry, past = source.hass, source.subentry, source.meter.past()
    if has_wrong_dates(source):
        Issue.CLOCK_WRONG.report(hass, subentry.subentry_id)
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="clock_wrong"
        )
    Issue.CLOCK_WRONG.clear(hass, subentry.subentry_id)
    source.meter.totals.take_past(past, asked=True)
    outcomes = await keeper.async_import()
    report = ImportReport()
    for series in past.series if past else ():
        entry = _entry(source, series, outcomes.get(series.key))
        if isinstance(entry, Reason):
            report.skipped.append({"name": series.name, "reason": entry.value})
        else:
            report.imported.append(entry)
    return report


def _entry(
    source: RecordedMeter, series: Series, outcome: CheckResult | None
) -> dict[str, Any] | Reason:
    if isinstance(state := sensor_state(source, series.key), Reason):
        return state
    if outcome is None:
        return Reason.NO_VALUE
    if not any(reading.moment for reading in series.readings):
        return Reason.UNDATED
    times = outcome.readings
    if outcome.obstacle or not times:
        return outcome.obstacle or Reason.NOTHING_OLDER
    zone = dt_util.get_default_time_zone()
    return {
        "entity_id": state.entity_id,
        "readings": len(times),
        "first": datetime.fromtimestamp(times[0], zone).isoformat(),
        "last": datetime.fromtimestamp(times[-1], zone).isoformat(),
    }
