"""Whether a meter reports a fault, and the faults that Home Assistant has a class for."""

from collections.abc import Collection
from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.hass_dict import HassKey

from .bus import MBusConfigEntry
from .const import DOMAIN
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .sensors.status import causes_in_words
from .wired_mbus.meter import ALARMS, FAULTS, Poll, causes

PARALLEL_UPDATES = 0

PROBLEM = "problem"
DESCRIPTIONS = {
    key: BinarySensorEntityDescription(
        key=key, translation_key=key, device_class=kind, entity_category=category
    )
    for key, kind, category in (
        (PROBLEM, BinarySensorDeviceClass.PROBLEM, EntityCategory.DIAGNOSTIC),
        ("battery", BinarySensorDeviceClass.BATTERY, EntityCategory.DIAGNOSTIC),
        ("leak", BinarySensorDeviceClass.MOISTURE, None),
        ("tamper", BinarySensorDeviceClass.TAMPER, EntityCategory.DIAGNOSTIC),
    )
}
# Each meter's faults at its last read. Kept here, so that a reload does not call them new.
_EARLIER_FAULTS: HassKey[dict[str, Collection[str]]] = HassKey(f"{DOMAIN}_faults")


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up each meter's problem sensor, and one for each alarm that it can raise."""

    def create(coordinator: MeterCoordinator, key: str) -> BinarySensorEntity:
        if key == PROBLEM:
            return ProblemSensor(coordinator, DESCRIPTIONS[key], FAULTS)
        return AlarmSensor(coordinator, DESCRIPTIONS[key], key)

    async_add_for_each_meter(
        entry,
        async_add_entities,
        lambda meter: [PROBLEM, *filter(meter.offers, ALARMS)],
        create,
    )


class ProblemSensor(MeterEntity, BinarySensorEntity):
    """On while the meter has a fault."""

    _compared: Poll | None = None
    _new_faults: Collection[str] = ()

    def _take_read(self) -> None:
        if (poll := self.coordinator.data.poll) and poll is not self._compared:
            every = self.hass.data.setdefault(_EARLIER_FAULTS, {})
            meter_id = self.coordinator.subentry.subentry_id
            earlier = every.get(meter_id, ())
            self._new_faults = [c for c in causes(poll.faults) if c not in earlier]
            if FAULTS in poll.fresh:
                self._compared, every[meter_id] = poll, poll.faults

    @property
    def is_on(self) -> bool:
        """Whether there is any fault."""
        return bool(self.coordinator.data.faults)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The faults by name and in words, and what the meter reports that is none."""
        data = self.coordinator.data
        return {
            "faults": list(data.faults),
            "notices": list(data.notices),
            "causes": causes_in_words(self.hass, data.faults),
            "new_faults": list(self._new_faults),
        }


class AlarmSensor(MeterEntity, BinarySensorEntity):
    """On while the meter reports a low battery, a leak or tampering."""

    @property
    def is_on(self) -> bool:
        """Whether one of its bits is set, be that a fault or a notice."""
        data, names = self.coordinator.data, ALARMS[self.entity_description.key]
        return bool(names.intersection(data.faults + data.notices))
