"""The Status sensor."""

from typing import Any

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant

from ..coordinator import MeterCoordinator
from ..entity import MeterEntity
from ..wired_mbus.meter import FAULTS, GENERAL_FAULTS, causes, is_unnamed
from .meanings import translated_state

STATUS = "status"
_OK, _UNNAMED = "ok", "unnamed_fault"
_DESCRIPTION = SensorEntityDescription(
    key=STATUS,
    translation_key=STATUS,
    device_class=SensorDeviceClass.ENUM,
    entity_category=EntityCategory.DIAGNOSTIC,
)


def causes_in_words(hass: HomeAssistant, faults: tuple[str, ...]) -> str:
    """List what is wrong, in the home's language."""

    def words(fault: str) -> str:
        if not is_unnamed(fault):
            return translated_state(hass, STATUS, fault)
        _, kind, number = fault.split("_", 2)
        return f"{translated_state(hass, STATUS, _UNNAMED)} ({kind} {number})"

    return ", ".join(map(words, causes(faults)))


class StatusSensor(MeterEntity, SensorEntity):
    """The most specific of a meter's faults."""

    def __init__(self, coordinator: MeterCoordinator) -> None:
        super().__init__(coordinator, _DESCRIPTION, FAULTS)

    @property
    def native_value(self) -> str:
        """The first cause."""
        cause = next(iter(causes(self.coordinator.data.faults)), _OK)
        return _UNNAMED if is_unnamed(cause) else cause

    @property
    def options(self) -> list[str]:
        """What this meter may report, for an automation to choose from."""
        layout = self.coordinator.meter.layout
        known = layout.fault_names if layout else ()
        standard = (*GENERAL_FAULTS, _UNNAMED)
        return list(dict.fromkeys((_OK, *known, *standard, self.native_value)))

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """All causes, since the state has room for one."""
        return {"causes": causes_in_words(self.hass, self.coordinator.data.faults)}
