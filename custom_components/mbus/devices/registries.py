"""Keep a meter's device and its registered sensors true to what is known of it."""

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..config.roster import sensor_of
from ..const import DOMAIN
from ..coordinator import MeterCoordinator


@callback
def async_keep_registries(coordinator: MeterCoordinator) -> CALLBACK_TYPE:
    """Bring them up to date now, and whenever the layout or the settings are new."""
    seen: tuple[object, object] = (None, None)

    @callback
    def update() -> None:
        nonlocal seen
        layout, data = coordinator.meter.layout, coordinator.subentry.data
        # A read may end just after the meter was deleted.
        is_new = layout is not seen[0] or data is not seen[1]
        if is_new and not coordinator.is_deleted:
            seen = layout, data
            _update_device(coordinator)
            _update_sensors(coordinator)

    update()
    return coordinator.async_add_listener(update)


def _update_device(coordinator: MeterCoordinator) -> None:
    """Describe the meter by its own words, or until then by its settings."""
    settings, product = coordinator.settings, coordinator.meter.product
    dr.async_get(coordinator.hass).async_get_or_create(
        config_entry_id=coordinator.config_entry.entry_id,
        config_subentry_id=coordinator.subentry.subentry_id,
        identifiers={(DOMAIN, str(coordinator.subentry.unique_id))},
        name=coordinator.subentry.title,
        manufacturer=product.maker or settings.identity.maker,
        model=product.model or settings.model,
        sw_version=product.firmware,
        serial_number=settings.id,
    )


def _update_sensors(coordinator: MeterCoordinator) -> None:
    """Remove a secret's sensor, and enable what a definition has shown to be useful."""
    registry, meter = er.async_get(coordinator.hass), coordinator.meter

    def registered(keys: set[str]) -> list[er.RegistryEntry]:
        sensors = (sensor_of(coordinator.hass, coordinator.subentry, k) for k in keys)
        return list(filter(None, sensors))

    for sensor in registered(meter.secrets):
        registry.async_remove(sensor.entity_id)
    # With this option, a person's choice is noted as the integration's.
    if coordinator.config_entry.pref_disable_new_entities:
        return
    for sensor in registered({key for key, c in meter.channels.items() if c.useful}):
        if sensor.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
            registry.async_update_entity(sensor.entity_id, disabled_by=None)
