"""Sensors for a meter's channels, its billing years, and how reading it goes."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import MAX_LENGTH_STATE_STATE, EntityCategory, UnitOfTime
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.typing import StateType

from .bus import MBusConfigEntry
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .messages.texts import phrase, sensor_name
from .polling.clock import clock_deviation
from .sensors.descriptions import describe, describe_year
from .sensors.meanings import meaning
from .sensors.silent_meters import SilentMetersSensor
from .sensors.status import STATUS, StatusSensor
from .wired_mbus.meter import (
    CLOCK,
    Channel,
    Kind,
    Meter,
    YearFigure,
    YearValue,
    plain,
    year_figures,
)

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class ReadingSensorDescription(SensorEntityDescription):
    """A sensor about the reading of a meter."""

    value: Callable[[MeterCoordinator], int | datetime | None]
    needs: str | None = None
    entity_category: EntityCategory = EntityCategory.DIAGNOSTIC


def _clock_deviation(coordinator: MeterCoordinator) -> int | None:
    poll, standard_time = coordinator.data.poll, coordinator.settings.standard_time
    if poll is None:
        return None
    deviation = clock_deviation(poll.clock, poll.began_at, standard_time=standard_time)
    if deviation is None:
        return None
    # Setting a clock and reading it each round to the minute, so one minute off is right.
    minutes = deviation / timedelta(minutes=1)
    return 0 if abs(minutes) <= 1 else round(minutes)


READING_SENSORS = {
    description.key: description
    for description in (
        ReadingSensorDescription(
            key="last_read",
            translation_key="last_read",
            device_class=SensorDeviceClass.TIMESTAMP,
            # It would put a line in the activity log for every poll.
            entity_registry_enabled_default=False,
            value=lambda c: c.data.poll.read_at if c.data.poll else None,
        ),
        ReadingSensorDescription(
            key="failed_reads",
            translation_key="failed_reads",
            state_class=SensorStateClass.TOTAL_INCREASING,
            value=lambda c: c.data.failed_reads,
        ),
        ReadingSensorDescription(
            key="clock_deviation",
            translation_key="clock_deviation",
            # No device class: the frontend writes a duration as "5m", like metres.
            native_unit_of_measurement=UnitOfTime.MINUTES,
            suggested_display_precision=0,
            needs=CLOCK,
            value=_clock_deviation,
        ),
    )
}


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the sensors of each meter, and that of the bus."""

    def keys(meter: Meter) -> list[str]:
        own = (
            k
            for k, d in READING_SENSORS.items()
            if not d.needs or meter.offers(d.needs)
        )
        return [*meter.channels, STATUS, *own, *year_figures(meter.channels)]

    def create(coordinator: MeterCoordinator, key: str) -> SensorEntity:
        if key == STATUS:
            return StatusSensor(coordinator)
        if key in READING_SENSORS:
            return ReadingSensor(coordinator, key)
        channels = coordinator.meter.channels
        if key in channels:
            return ChannelSensor(coordinator, channels[key])
        return BillingYearSensor(coordinator, year_figures(channels)[key])

    async_add_for_each_meter(entry, async_add_entities, keys, create)
    async_add_entities([SilentMetersSensor(entry)])


class ChannelSensor(MeterEntity, SensorEntity):
    """A value that the meter sends."""

    def __init__(self, coordinator: MeterCoordinator, channel: Channel) -> None:
        self._channel = channel
        # Stored values change once a month, and come from the archive.
        needs = None if channel.kind is Kind.STORED else channel.key
        super().__init__(coordinator, describe(channel), needs)

    def _take_read(self) -> None:
        old = self._channel
        self._channel = self.coordinator.data.channels.get(old.key, old)
        # Only a late telegram says what a pulse counter counts.
        if (self._channel.medium, self._channel.role) != (old.medium, old.role):
            self._attr_device_class = describe(self._channel).device_class
            self._attr_name = sensor_name(self.hass, self._channel.label)

    @property
    def available(self) -> bool:
        """A stored value outlasts silence. A meter that replaced another may lack it."""
        return self._channel.key in self.coordinator.data.channels and (
            self._channel.kind is Kind.STORED or super().available
        )

    @property
    def native_value(self) -> StateType:
        """The value, or for a code what it stands for."""
        record = self._channel.record
        if self.device_class and not isinstance(record.value, Decimal):
            return None
        value = plain(self._channel.shown_value)
        return value[:MAX_LENGTH_STATE_STATE] if isinstance(value, str) else value

    @property
    def native_unit_of_measurement(self) -> str | None:
        """The record's unit. Home Assistant converts should a meter change it."""
        return self._channel.record.unit

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """When a stored value was taken, in the meter's own time, or what a code means."""
        if self._channel.kind is not Kind.STORED:
            record, sensor = self._channel.record, str(self.translation_key)
            words = (
                None if self._channel.is_flags else meaning(self.hass, sensor, record)
            )
            return {"meaning": words} if words else None
        return {"date": plain(self._channel.taken)}


class BillingYearSensor(MeterEntity, SensorEntity):
    """A total's consumption or a mean temperature, from the meter's books."""

    def __init__(self, coordinator: MeterCoordinator, figure: YearFigure) -> None:
        super().__init__(coordinator, describe_year(figure))
        self._figure = figure
        total = sensor_name(coordinator.hass, figure.channel.label)
        self._attr_translation_placeholders = {"total": total}

    def _take_read(self) -> None:
        hass, old = self.coordinator.hass, self._figure.channel
        new = self.coordinator.data.channels.get(old.key, old)
        if not self._figure.mean and (new.medium, new.role) != (old.medium, old.role):
            self._figure = self._figure._replace(channel=new)
            self._attr_device_class = describe(new).device_class
            path = f"entity.sensor.{self._figure.year}.name"
            self._attr_name = phrase(hass, path, total=sensor_name(hass, new.label))

    @property
    def _year(self) -> YearValue | None:
        return self.coordinator.data.years.get(self.entity_description.key)

    @property
    def available(self) -> bool:
        """The book is there while the meter is silent."""
        return self._year is not None

    @property
    def native_value(self) -> float | int | None:
        """Unknown where the book does not reach."""
        if self._year is None or self._year.value is None:
            return None
        value = round(self._year.value, 6)
        return int(value) if value == int(value) else float(value)

    @property
    def native_unit_of_measurement(self) -> str | None:
        """For a consumption, that of the book."""
        if self._figure.mean:
            return self.entity_description.native_unit_of_measurement
        return self._year.unit if self._year else self._figure.channel.record.unit

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """The days that it covers, and whether it is exact."""
        if (year := self._year) is None:
            return None
        return {
            "first_day": year.first_day.isoformat(),
            "last_day": year.last_day.isoformat(),
            "estimated": year.estimated,
            "incomplete": year.incomplete,
        }


class ReadingSensor(MeterEntity, SensorEntity):
    """A fact about reading the meter."""

    entity_description: ReadingSensorDescription

    def __init__(self, coordinator: MeterCoordinator, key: str) -> None:
        super().__init__(coordinator, READING_SENSORS[key], READING_SENSORS[key].needs)

    @property
    def available(self) -> bool:
        """Last read and Failed reads stay available while the meter is silent."""
        return self.entity_description.needs is None or super().available

    @property
    def native_value(self) -> int | datetime | None:
        """The fact."""
        return self.entity_description.value(self.coordinator)
