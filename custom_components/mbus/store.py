"""A meter's state on disk."""

import logging
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from .const import DOMAIN
from .wired_mbus.meter import Meter

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 1
# Totals change with every poll, and flash memory wears.
_LAZY_SAVE_DELAY = 3600


def _file(hass: HomeAssistant, subentry_id: str) -> Store[dict[str, Any]]:
    return Store(hass, STORAGE_VERSION, f"{DOMAIN}.{subentry_id}", atomic_writes=True)


async def async_remove_store(hass: HomeAssistant, subentry_id: str) -> None:
    """Delete the file of a meter that is not running."""
    await _file(hass, subentry_id).async_remove()


class MeterStore:
    """One file for each meter."""

    def __init__(self, hass: HomeAssistant, subentry_id: str, meter: Meter) -> None:
        self._store = _file(hass, subentry_id)
        self._meter = meter
        self._saved_revision = meter.revision
        self._dirty = False
        self._closed = False

    async def async_load(self) -> None:
        """Restore the meter, so that its entities need not wait for the wire."""
        try:
            if (data := await self._store.async_load()) is not None:
                await self._meter.restore(data)
                self._saved_revision = self._meter.revision
        except (
            HomeAssistantError,
            NotImplementedError,
            ArithmeticError,
            AttributeError,
            LookupError,
            TypeError,
            ValueError,
        ):
            _LOGGER.warning("%s is damaged and will be rebuilt", self._store.key)
            await self._store.async_remove()

    async def async_save(self) -> None:
        """Save now."""
        if not self._closed:
            await self._store.async_save(self._state())

    @callback
    def async_note_change(self) -> None:
        """Save at once what cannot wait, and all else within the hour."""
        if self._closed:
            return
        if self._meter.revision != self._saved_revision:
            self._store.hass.async_create_task(self.async_save())
        elif not self._dirty:
            self._dirty = True
            self._store.async_delay_save(self._state, _LAZY_SAVE_DELAY)

    async def async_close(self) -> None:
        """Save what is pending, and take no more."""
        if self._dirty:
            await self.async_save()
        self._closed = True

    async def async_remove(self) -> None:
        """Delete the file."""
        self._closed = True
        await self._store.async_remove()

    def _state(self) -> dict[str, Any]:
        self._dirty, self._saved_revision = False, self._meter.revision
        return self._meter.state()
