"""What importing and correcting both need of the registry and the recorder."""

from typing import Protocol

from homeassistant.components.recorder.tasks import SynchronizeTask
from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import Platform
from homeassistant.core import CALLBACK_TYPE, HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance

from ..const import DOMAIN
from ..settings import MeterSettings
from ..store import MeterStore
from ..wired_mbus.meter import Meter


class Source(Protocol):
    """A meter whose readings go into the statistics."""

    hass: HomeAssistant
    config_entry: ConfigEntry
    subentry: ConfigSubentry
    meter: Meter
    store: MeterStore
    last_update_success: bool
    on_shutdown: list[CALLBACK_TYPE]

    @property
    def settings(self) -> MeterSettings: ...

    def unique_id(self, key: str) -> str: ...

    def async_add_listener(self, listener: CALLBACK_TYPE, /) -> CALLBACK_TYPE: ...

    def async_renew_archive(self) -> None: ...


def sensor_of(meter: Source, key: str) -> er.RegistryEntry | None:
    """Look up a channel's sensor, whatever the user renamed it to."""
    registry = er.async_get(meter.hass)
    entity_id = registry.async_get_entity_id(
        Platform.SENSOR, DOMAIN, meter.unique_id(key)
    )
    return registry.async_get(entity_id) if entity_id else None


async def async_wait_for_recorder(hass: HomeAssistant) -> None:
    """Wait until all that is queued has been committed.

    The recorder's own wait returns at once while its last task is still running.
    """
    done = hass.loop.create_future()
    get_instance(hass).queue_task(SynchronizeTask(done))
    await done
