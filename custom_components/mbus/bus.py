"""A config entry at run time: one wire, and a coordinator for each meter."""

import asyncio
from collections.abc import Awaitable, Callable

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from .coordinator import MeterCoordinator
from .devices.registries import async_keep_registries
from .messages.issues import async_clear_issues
from .polling.wire import Wire
from .statistics import async_attach_statistics
from .wired_mbus.meter import Definitions

type MBusConfigEntry = ConfigEntry[Bus]


class Bus:
    """Follows the entry's subentries, so that adding a meter disturbs no other."""

    def __init__(
        self, hass: HomeAssistant, entry: MBusConfigEntry, definitions: Definitions
    ) -> None:
        self._hass, self._entry = hass, entry
        self._wire = Wire(hass, entry, definitions)
        self.master, self.definitions = self._wire.master, definitions
        self.meters: dict[str, MeterCoordinator] = {}
        self.platforms: list[Callable[[MeterCoordinator], Awaitable[None]]] = []
        """Each adds its entities for a new meter."""
        self._sync_lock = asyncio.Lock()
        self._unloading = False

    async def async_sync_meters(self) -> None:
        """Start, update and stop meters as the subentries say."""
        async with self._sync_lock:
            if self._unloading:
                return
            subentries = self._entry.subentries
            for subentry_id in self.meters.keys() - subentries.keys():
                await self._async_remove_meter(subentry_id)
            for subentry_id, subentry in subentries.items():
                if subentry_id not in self.meters:
                    await self._async_add_meter(subentry)
            for coordinator in self.meters.values():
                coordinator.async_apply_settings()

    async def async_stop_syncing(self) -> None:
        """Let a meter that is being added finish, and add no more."""
        async with self._sync_lock:
            self._unloading = True

    async def _async_add_meter(self, subentry: ConfigSubentry) -> None:
        coordinator = MeterCoordinator(self._hass, self._entry, subentry, self._wire)
        await coordinator.store.async_load()
        self.meters[subentry.subentry_id] = coordinator
        coordinator.on_shutdown.append(async_keep_registries(coordinator))
        async_attach_statistics(coordinator)
        for add_entities in self.platforms:
            await add_entities(coordinator)

    async def _async_remove_meter(self, subentry_id: str) -> None:
        coordinator = self.meters.pop(subentry_id)
        await coordinator.async_shutdown()
        await coordinator.store.async_remove()
        self._wire.async_forget(subentry_id)
        async_clear_issues(self._hass, subentry_id)

    async def async_close(self, *_: object) -> None:
        """Save, close the port, and withdraw issues that the next run judges anew."""
        # When Home Assistant stops it unloads nothing, so nobody else tells them.
        await asyncio.gather(*(one.async_shutdown() for one in self.meters.values()))
        for owner_id in (self._entry.entry_id, *self.meters):
            async_clear_issues(self._hass, owner_id)
        await self.master.close()
