"""A meter's raw telegrams, from which the command can rebuild it on any bench."""

from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceEntry

from .bus import MBusConfigEntry
from .config.settings import unique_id
from .coordinator import MeterCoordinator
from .wired_mbus.meter import DIAGNOSTICS_FORMAT, urls


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: MBusConfigEntry
) -> dict[str, Any]:
    """Describe a bus and all its meters."""
    return await _async_describe(hass, entry, list(entry.subentries))


async def async_get_device_diagnostics(
    hass: HomeAssistant, entry: MBusConfigEntry, device: DeviceEntry
) -> dict[str, Any]:
    """Describe a bus and one of its meters, or all for the bus's own device."""
    meter_id = device.config_subentry_id
    return await _async_describe(
        hass, entry, [meter_id] if meter_id else list(entry.subentries)
    )


async def _async_describe(
    hass: HomeAssistant, entry: MBusConfigEntry, subentry_ids: list[str]
) -> dict[str, Any]:
    # Only the kind of port: URLs hold keys and hosts, and paths an adapter's serial.
    described = {
        **entry.data,
        CONF_DEVICE: urls.scheme(entry.data[CONF_DEVICE]),
        "state": entry.state.value,
        "setup_error": entry.error_reason_translation_key,
    }
    meters: list[MeterCoordinator] = []
    if entry.state is ConfigEntryState.LOADED:
        bus = entry.runtime_data
        described["counts"] = bus.wire.master.counts
        meters = [meter for key, meter in bus.meters.items() if key in subentry_ids]
    return {
        "format": DIAGNOSTICS_FORMAT,
        "bus": described,
        "meters": [
            await hass.async_add_executor_job(_describe_meter, meter, number)
            | {"mends": _mends(hass, meter)}
            for number, meter in enumerate(meters, 1)
        ],
    }


def _mends(hass: HomeAssistant, coordinator: MeterCoordinator) -> list[dict[str, Any]]:
    """List them by their totals' keys, since entity IDs hold names and meters' IDs."""
    registry, mends = er.async_get(hass), coordinator.store.mends.state()
    prefix = unique_id(coordinator.subentry, "")
    for mend in mends:
        entity = registry.async_get(mend.pop("statistic_id"))
        if entity and entity.platform == "energy":
            # A cost sensor's unique ID begins with its total's number in the registry.
            entity = registry.async_get(entity.unique_id.partition("_")[0])
        is_ours = entity and entity.unique_id.startswith(prefix)
        mend["total"] = entity.unique_id[len(prefix) :] if entity and is_ours else None
    return mends


def _describe_meter(coordinator: MeterCoordinator, number: int) -> dict[str, Any]:
    error = None if coordinator.last_update_success else coordinator.last_exception
    return {
        "settings": {k: v for k, v in coordinator.settings.data.items() if k != "id"},
        "failed_reads": coordinator.data.failed_reads,
        "last_error": getattr(error, "translation_key", None),
        **coordinator.meter.anonymous_telegrams(number),
    }
