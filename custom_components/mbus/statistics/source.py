"""What the statistics need of a meter and of its sensors."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import StrEnum, auto

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN, Platform
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..config.settings import MeterSettings, unique_id
from ..const import DOMAIN
from ..wired_mbus.meter import Meter, is_misdated
from .ledger import MendLog, is_recorded
from .memory import StatisticMemory


@dataclass(frozen=True, kw_only=True)
class RecordedMeter:
    """A meter whose readings go into the statistics."""

    hass: HomeAssistant
    subentry: ConfigSubentry
    meter: Meter
    memories: dict[str, StatisticMemory]
    """Of each total's statistic. They are saved with the meter, as are the mends."""
    mends: MendLog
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
    TOO_FAR_APART = auto()
    OTHER_COUNT = auto()
    OCCUPIED = auto()


def sensor_of(source: RecordedMeter, key: str) -> er.RegistryEntry | None:
    """Return a channel's sensor, once it is registered."""
    registry = er.async_get(source.hass)
    entity_id = registry.async_get_entity_id(
        Platform.SENSOR, DOMAIN, unique_id(source.subentry, key)
    )
    return registry.entities[entity_id] if entity_id else None


def recorded_sensor(source: RecordedMeter, key: str) -> State | Reason:
    """Return the state of a total's sensor, with or without a value."""
    hass, sensor = source.hass, sensor_of(source, key)
    if key not in source.meter.channels or (sensor and sensor.disabled):
        return Reason.NO_SENSOR
    state = hass.states.get(sensor.entity_id) if sensor else None
    if state is None or key not in source.meter.books:
        return Reason.NO_VALUE
    return state if is_recorded(hass, state.entity_id) else Reason.NOT_RECORDED


def sensor_state(source: RecordedMeter, key: str) -> State | Reason:
    """Return a total's state if it is being recorded, whatever its sensor is called."""
    state = recorded_sensor(source, key)
    if isinstance(state, State) and state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return Reason.NO_VALUE
    return state


def has_wrong_dates(source: RecordedMeter) -> bool:
    """Whether the meter's clock is too far off to date its stored readings."""
    past = source.meter.past()
    return past is not None and is_misdated(past, dt_util.get_default_time_zone())
