"""Whether a meter reports a fault, and the faults that Home Assistant has a class for."""

from collections.abc import Collection
from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.hass_dict import HassKey

from .bus import MBusConfigEntry
from .const import DOMAIN
from .coordinator import MeterCoordinator
from .entity import MeterEntity, async_add_for_each_meter
from .status.sensor import causes_in_words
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
# Each meter's faults at its last read. They outlast a reload, which makes none new.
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

    async def async_added_to_hass(self) -> None:
        """Catch up with a read that came while the entity was being added."""
        await super().async_added_to_hass()
        self._compare()

    @callback
    def _handle_coordinator_update(self) -> None:
        self._compare()
        super()._handle_coordinator_update()

    def _compare(self) -> None:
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
        poll = self.coordinator.data.poll
        return bool(poll and poll.faults)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The faults by name and in words, and what the meter reports that is none."""
        poll = self.coordinator.data.poll
        return {
            "faults": list(poll.faults) if poll else [],
            "notices": list(poll.notices) if poll else [],
            "causes": causes_in_words(self.hass, poll),
            "new_faults": list(self._new_faults),
        }


class AlarmSensor(MeterEntity, BinarySensorEntity):
    """On while the meter reports a low battery, a leak or tampering."""

    @property
    def is_on(self) -> bool:
        """Whether one of its bits is set, be that a fault or a notice."""
        poll, names = self.coordinator.data.poll, ALARMS[self.entity_description.key]
        return bool(poll and names.intersection(poll.faults + poll.notices))
