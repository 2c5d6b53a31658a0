"""The bus's own device, with its one sensor."""

from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorEntity, SensorStateClass
from homeassistant.helpers.device_registry import DeviceInfo

from ..const import DOMAIN
from .watch import SilenceWatch


class SilentMetersSensor(SensorEntity):
    """How many meters failed their last poll, and which."""

    _attr_has_entity_name = True
    _attr_should_poll = False
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_translation_key = "meters_not_answering"

    def __init__(self, bus_id: str, title: str, watch: SilenceWatch) -> None:
        self._watch = watch
        self._attr_unique_id = f"{bus_id}-meters_not_answering"
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, bus_id)}, name=title, model="M-Bus"
        )

    async def async_added_to_hass(self) -> None:
        """Follow the watch."""
        listeners = self._watch.listeners
        listeners.append(self.async_write_ha_state)
        self.async_on_remove(partial(listeners.remove, self.async_write_ha_state))

    @property
    def native_value(self) -> int:
        """The count."""
        return len(self._watch.names)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The names of their devices."""
        return {"meters": self._watch.names}
