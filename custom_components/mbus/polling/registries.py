"""Keep a meter's device and its registered sensors true to what is known of it."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from ..config.roster import sensor_of
from ..config.settings import MeterSettings
from ..const import DOMAIN
from ..wired_mbus.meter import Meter, year_figures


@callback
def async_update_registries(
    hass: HomeAssistant,
    entry: ConfigEntry[object],
    subentry: ConfigSubentry,
    meter: Meter,
) -> None:
    """Describe the device, remove secrets' sensors, and enable newly useful ones."""
    settings = MeterSettings.from_data(subentry.data)
    dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        config_subentry_id=subentry.subentry_id,
        identifiers={(DOMAIN, str(subentry.unique_id))},
        name=subentry.title,
        manufacturer=meter.product.maker or settings.identity.maker,
        model=meter.product.model or settings.model,
        sw_version=meter.product.firmware,
        serial_number=settings.id,
    )
    registry = er.async_get(hass)
    for key in meter.secrets:
        if sensor := sensor_of(hass, subentry, key):
            registry.async_remove(sensor.entity_id)
    # The person wants new entities disabled, which the registry notes as our doing.
    if entry.pref_disable_new_entities:
        return
    useful = [key for key, channel in meter.channels.items() if channel.useful]
    useful += (key for key, one in year_figures(meter.channels).items() if one.useful)
    for key in useful:
        sensor = sensor_of(hass, subentry, key)
        if sensor and sensor.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
            registry.async_update_entity(sensor.entity_id, disabled_by=None)
