"""What the statistics need of a meter, of its sensors and of its past."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum, auto

from homeassistant.components.recorder.entity_options import is_entity_recorded
from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN, Platform
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..config.settings import MeterSettings, clock_deviation, unique_id
from ..const import DOMAIN
from ..wired_mbus import Series
from ..wired_mbus.meter import Meter, Past
from .progress import Progress
from .truth import Point

_TRUSTED_DEVIATION = timedelta(days=1)


@dataclass(frozen=True, kw_only=True)
class RecordedMeter:
    """A meter whose readings go into the statistics."""

    hass: HomeAssistant
    subentry: ConfigSubentry
    meter: Meter
    progress: dict[str, Progress]
    """How far each total has been checked. It is saved with the meter."""
    save: Callable[[], Awaitable[None]]
    save_later: Callable[[], None]
    renew_archive: Callable[[], None]
    """Has the meter's stored values read again, in the background."""

    @property
    def settings(self) -> MeterSettings:
        """The subentry's data as it is now."""
        return MeterSettings.from_data(self.subentry.data)


class Reason(StrEnum):
    """Why an import passed over a total."""

    NO_SENSOR = auto()
    NO_VALUE = auto()
    NOT_RECORDED = auto()
    OTHER_UNIT = auto()
    UNDATED = auto()
    NOTHING_OLDER = auto()
    UNFINISHED = auto()


def sensor_of(source: RecordedMeter, key: str) -> er.RegistryEntry | None:
    """Return a channel's sensor, once it is registered."""
    registry = er.async_get(source.hass)
    entity_id = registry.async_get_entity_id(
        Platform.SENSOR, DOMAIN, unique_id(source.subentry, key)
    )
    return registry.entities[entity_id] if entity_id else None


def sensor_state(source: RecordedMeter, key: str) -> State | Reason:
    """Return a total's state if it is being recorded, whatever its sensor is called."""
    hass, sensor = source.hass, sensor_of(source, key)
    if key not in source.meter.channels or (sensor and sensor.disabled):
        return Reason.NO_SENSOR
    state = hass.states.get(sensor.entity_id) if sensor else None
    if (
        state is None
        or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN)
        or not source.meter.totals.is_settled(key)
    ):
        return Reason.NO_VALUE
    return state if is_entity_recorded(hass, state.entity_id) else Reason.NOT_RECORDED


def is_misdated(past: Past) -> bool:
    """A meter that sends no clock cannot be checked; one that sends a bad one fails."""
    deviation = clock_deviation(past.clock, past.read_at, standard_time=False)
    is_off = deviation is None or abs(deviation) > _TRUSTED_DEVIATION
    return bool(past.series) and past.sends_clock and is_off


def dated(series: Series) -> list[Point]:
    """Place readings by the wall clock, so that a month's last minute stays in it."""
    zone = dt_util.get_default_time_zone()
    points: list[Point] = []
    for reading in series.readings:
        # A zero between higher readings would make the next month the whole total.
        if reading.moment and (reading.value or not any(value for _, value in points)):
            at = reading.moment.replace(tzinfo=zone).timestamp()
            points.append(Point(at, float(reading.value)))
    return points
