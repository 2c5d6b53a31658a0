"""Put older readings in front of a sensor's statistics.

The readings go in first, with sums counted back from where the recorded ones
begin. Then all sums are raised alike, so that the oldest is zero and makes no
bar. Either step finds nothing to do a second time, so an import can be repeated
or resumed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from homeassistant.components.recorder.const import DOMAIN as RECORDER
from homeassistant.components.recorder.db_schema import StatisticsShortTerm
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.statistics import (
    STATISTIC_UNIT_TO_UNIT_CONVERTER,
    async_import_statistics,
    get_metadata,
    statistics_during_period,
)
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from .access import async_wait_for_recorder

_HOUR = timedelta(hours=1)
_LAST_PERIOD = timedelta(minutes=55)
# The recorder has compiled every period that ended this long ago.
_COMPILED = timedelta(minutes=10)
# One month may be missing. A longer gap would become one giant bar.
_MAX_GAP = timedelta(days=70)

type Point = tuple[datetime, float]


@dataclass(frozen=True)
class _Start:
    """Where a sensor's statistics begin."""

    hour: datetime
    state: float
    sum: float


def hour_of(moment: datetime) -> datetime:
    """Return the hour that a reading closes. One at midnight belongs to the day before."""
    return _floor(moment.astimezone(UTC) - timedelta(seconds=1))


def _floor(moment: datetime) -> datetime:
    return moment.replace(minute=0, second=0, microsecond=0)


async def async_prepend(
    hass: HomeAssistant, state: State, readings: Sequence[Point], unit: str | None
) -> list[Point]:
    """Import the readings that are older than all statistics, and return those."""
    recorder = get_instance(hass)
    await async_wait_for_recorder(hass)
    metadata, start = await recorder.async_add_executor_job(_look_up, hass, state)
    stored_unit = metadata["unit_of_measurement"]
    seed = start is None
    if start is None:
        shown_unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        present = _convert(float(state.state), shown_unit, stored_unit)
        start = _Start(_floor(dt_util.utcnow() - _COMPILED), present, 0)
    points = [
        (hour_of(at), _convert(value, unit, stored_unit)) for at, value in readings
    ]
    zero = start.state - start.sum
    older = _unbroken_run([p for p in points if p[0] < start.hour], (start.hour, zero))
    rows = [
        StatisticData(start=hour, state=value, sum=value - zero)
        for hour, value in older
    ]
    if rows:
        bridge = start.hour - _HOUR
        # What was used since the newest reading must not swell the first recorded hour.
        if older[-1][0] < bridge and start.hour not in dict(points):
            rows.append(StatisticData(start=bridge, state=zero, sum=0))
        if seed:
            # The recorder carries its sum on from the five-minute table alone.
            last = StatisticData(start=bridge + _LAST_PERIOD, state=zero, sum=0)
            recorder.async_import_statistics(metadata, [last], StatisticsShortTerm)
        async_import_statistics(hass, metadata, rows)
        start = _Start(older[0][0], older[0][1], older[0][1] - zero)
    if start.sum < 0 and points and start.hour <= points[-1][0]:
        # From the oldest hour on; the unit is the statistics' own, so nothing converts.
        recorder.async_adjust_statistics(
            state.entity_id, start.hour, -start.sum, stored_unit or ""
        )
    await async_wait_for_recorder(hass)
    hours = dict(older)
    return [reading for reading in readings if hour_of(reading[0]) in hours]


def _unbroken_run(points: list[Point], later: Point) -> list[Point]:
    """Go back from `later` as far as there is no reset and no long gap."""
    run: list[Point] = []
    for point in reversed(points):
        # A hair of slack, since converted units do not come out exactly.
        if point[1] > later[1] + 1e-9 * abs(later[1]) or later[0] - point[0] > _MAX_GAP:
            break
        run.insert(0, later := point)
    return run


def _convert(value: float, unit: str | None, to_unit: str | None) -> float:
    if unit == to_unit:
        return value
    return STATISTIC_UNIT_TO_UNIT_CONVERTER[unit].convert(value, unit, to_unit)


def _look_up(
    hass: HomeAssistant, state: State
) -> tuple[StatisticMetaData, _Start | None]:
    """Return the statistics' description and beginning, in the unit they are kept in."""
    entity_id = state.entity_id
    if not (known := get_metadata(hass, statistic_ids={entity_id})):
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
        converter = STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
        return StatisticMetaData(
            mean_type=StatisticMeanType.NONE,
            has_sum=True,
            name=None,
            source=RECORDER,
            statistic_id=entity_id,
            unit_class=converter.UNIT_CLASS if converter else None,
            unit_of_measurement=unit,
        ), None
    metadata = known[entity_id][1]
    unit_class, unit = metadata["unit_class"], metadata["unit_of_measurement"]
    periods: tuple[Literal["hour", "5minute"], ...] = ("hour", "5minute")
    for period in periods:
        rows = statistics_during_period(
            hass,
            dt_util.utc_from_timestamp(0),
            None,
            {entity_id},
            period,
            {unit_class: unit} if unit_class and unit else None,
            {"state", "sum"},
        )
        if rows:
            first = rows[entity_id][0]
            # A last period without its hour can only be an interrupted import's seed.
            began = dt_util.utc_from_timestamp(first["start"]) + _HOUR - _LAST_PERIOD
            return metadata, _Start(
                _floor(began), first["state"] or 0, first["sum"] or 0
            )
    return metadata, None
