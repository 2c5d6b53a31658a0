"""A meter's raw telegrams, from which the command can rebuild it on any bench."""

from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceEntry

from .bus import MBusConfigEntry
from .meter.coordinator import MeterCoordinator
from .wired_mbus.dumps.diagnostics import FORMAT, anonymise
from .wired_mbus.link.urls import scheme


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: MBusConfigEntry
) -> dict[str, Any]:
    """Describe a bus and all its meters."""
    return await _async_describe(hass, entry, list(entry.subentries))


async def async_get_device_diagnostics(
    hass: HomeAssistant, entry: MBusConfigEntry, device: DeviceEntry
) -> dict[str, Any]:
    """Describe a bus and one of its meters."""
    return await _async_describe(hass, entry, [device.config_subentry_id])


async def _async_describe(
    hass: HomeAssistant, entry: MBusConfigEntry, subentry_ids: list[str | None]
) -> dict[str, Any]:
    # Only the kind of port: URLs hold keys and hosts, and paths an adapter's serial.
    described = {
        **entry.data,
        CONF_DEVICE: scheme(entry.data[CONF_DEVICE]),
        "state": entry.state.value,
        "setup_error": entry.error_reason_translation_key,
    }
    meters: list[MeterCoordinator] = []
    if entry.state is ConfigEntryState.LOADED:
        bus = entry.runtime_data
        described["counts"] = bus.master.counts
        meters = [meter for key, meter in bus.meters.items() if key in subentry_ids]
    return {
        "format": FORMAT,
        "bus": described,
        "meters": [
            await hass.async_add_executor_job(_describe_meter, meter, number)
            for number, meter in enumerate(meters, 1)
        ],
    }


def _describe_meter(meter: MeterCoordinator, number: int) -> dict[str, Any]:
    archive = meter.store.kept.archive
    error = None if meter.last_update_success else meter.last_exception
    polled = meter.last_frames
    whole = archive.frames if archive else polled
    # In one go: a number that only the archive names may hide in a poll's raw data.
    telegrams = [
        bytes(frame).hex().upper() for frame in anonymise([*whole, *polled], number)
    ]
    return {
        "settings": {k: v for k, v in meter.settings.data.items() if k != "id"},
        "failed_reads": meter.failed_reads,
        "last_error": getattr(error, "translation_key", None),
        "archive_read_at": archive and archive.read_at.isoformat(),
        "telegrams": telegrams[: len(whole)],
        "last_poll": telegrams[len(whole) :],
    }
