"""Find the sensor whose statistics belong to a total."""

from homeassistant.const import Platform
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..meter.coordinator import MeterCoordinator


def sensor_of(meter: MeterCoordinator, key: str) -> er.RegistryEntry | None:
    """Look up a channel's sensor, whatever the user renamed it to."""
    registry = er.async_get(meter.hass)
    entity_id = registry.async_get_entity_id(
        Platform.SENSOR, DOMAIN, meter.unique_id(key)
    )
    return registry.async_get(entity_id) if entity_id else None
