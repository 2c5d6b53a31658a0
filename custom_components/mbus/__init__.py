"""The M-Bus integration. A config entry is a bus, and each meter a subentry."""

from homeassistant.const import CONF_DEVICE, EVENT_HOMEASSISTANT_STOP, Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .actions.services import async_setup_services
from .bus import Bus, MBusConfigEntry
from .config.definitions import async_load_definitions
from .config.settings import MeterSettings
from .config.titles import bus_title
from .const import DOMAIN
from .messages.errors import translated
from .messages.issues import Issue
from .polling.store import async_remove_store
from .polling.tidying import async_keep_tidy
from .silence.onsets import ONSETS, Onsets
from .wired_mbus import PortError
from .wired_mbus.meter import urls

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
]


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Register the actions, and tidy up after deleted meters."""
    async_keep_tidy(hass)
    await Onsets(hass).async_start()
    async_setup_services(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: MBusConfigEntry) -> bool:
    """Open the port. The meters are read afterwards, so start-up waits for none."""
    bus = Bus(hass, entry, await async_load_definitions(hass))
    entry.async_on_unload(bus.async_close)
    try:
        await bus.wire.master.open()
    except PortError as err:
        if err.code == Issue.RFC2217_UNSUPPORTED:
            Issue.RFC2217_UNSUPPORTED.report(hass, entry.entry_id)
        meters = (MeterSettings.from_data(s.data) for s in entry.subentries.values())
        hass.data[ONSETS].bus_failed(entry.entry_id, (m.interval for m in meters))
        raise translated(ConfigEntryNotReady, err) from err
    Issue.RFC2217_UNSUPPORTED.clear(hass, entry.entry_id)
    entry.runtime_data = bus
    # An ESPHome device's name is known only now.
    if entry.title == urls.public_name(url := entry.data[CONF_DEVICE]):
        hass.config_entries.async_update_entry(entry, title=bus_title(hass, url))
    entry.async_on_unload(
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, bus.async_close)
    )
    entry.async_on_unload(
        hass.bus.async_listen(
            dr.EVENT_DEVICE_REGISTRY_UPDATED, bus.watch.async_device_changed
        )
    )
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    entry.async_on_unload(entry.add_update_listener(_async_entry_updated))
    await bus.async_sync_meters()
    return True


async def _async_entry_updated(hass: HomeAssistant, entry: MBusConfigEntry) -> None:
    await entry.runtime_data.async_sync_meters()


async def async_unload_entry(hass: HomeAssistant, entry: MBusConfigEntry) -> bool:
    """Unload a bus."""
    await entry.runtime_data.async_stop_syncing()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: MBusConfigEntry) -> None:
    """Delete what was kept of a bus's meters."""
    for subentry_id in entry.subentries:
        await async_remove_store(hass, subentry_id)
    if all(other is entry for other in hass.config_entries.async_entries(DOMAIN)):
        Issue.BAD_DEFINITION.clear_all(hass)
