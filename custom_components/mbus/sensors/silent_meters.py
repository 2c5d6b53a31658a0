"""The bus's own device, with its one sensor."""

from typing import Any

from homeassistant.components.sensor import SensorEntity, SensorStateClass
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..bus import MBusConfigEntry
from ..const import DOMAIN


class SilentMetersSensor(SensorEntity):
    """How many meters failed their last poll, and which."""

    _attr_has_entity_name = True
    _attr_should_poll = False
    _attr_state_class = SensorStateClass.MEASUREMENT
    _attr_translation_key = "meters_not_answering"

    def __init__(self, entry: MBusConfigEntry) -> None:
        self._watch = entry.runtime_data.watch
        self._attr_unique_id = f"{entry.entry_id}-meters_not_answering"
        self._attr_device_info = DeviceInfo(
            identifiers={(DOMAIN, entry.entry_id)}, name=entry.title, model="M-Bus"
        )

    async def async_added_to_hass(self) -> None:
        """Follow the watch."""
        signal, write = self._watch.signal, self.async_write_ha_state
        self.async_on_remove(async_dispatcher_connect(self.hass, signal, write))

    @property
    def native_value(self) -> int:
        """The count."""
        return len(self._watch.names)

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """The names of their devices."""
        return {"meters": self._watch.names}
