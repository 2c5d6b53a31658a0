"""Whether a meter reports a fault."""

from typing import Any

from homeassistant.components.binary_sensor import (
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.components.binary_sensor.const import BinarySensorDeviceClass
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .bus import MBusConfigEntry
from .entity import MeterEntity, async_add_for_each_meter
from .wired_mbus.meter import FAULTS

PARALLEL_UPDATES = 0

PROBLEM = BinarySensorEntityDescription(
    key="problem",
    translation_key="problem",
    device_class=BinarySensorDeviceClass.PROBLEM,
    entity_category=EntityCategory.DIAGNOSTIC,
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: MBusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Set up the problem sensor of each meter."""
    async_add_for_each_meter(
        entry,
        async_add_entities,
        lambda _: [PROBLEM.key],
        lambda meter, _: ProblemSensor(meter, PROBLEM, FAULTS),
    )


class ProblemSensor(MeterEntity, BinarySensorEntity):
    """On while the meter has a fault."""

    @property
    def is_on(self) -> bool:
        """Whether there is any fault."""
        poll = self.coordinator.data.poll
        return bool(poll and poll.faults)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The faults by name, and what the meter reports that is none."""
        poll = self.coordinator.data.poll
        return {
            "faults": list(poll.faults) if poll else [],
            "notices": list(poll.notices) if poll else [],
        }
