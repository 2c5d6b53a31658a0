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
    """On while the status byte or the error flags show a fault."""

    @property
    def _faults(self) -> list[str]:
        return list(self.coordinator.data.faults) if self.coordinator.data else []

    @property
    def is_on(self) -> bool:
        """Whether there is any fault."""
        return bool(self._faults)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The active faults by name."""
        return {"faults": self._faults}
