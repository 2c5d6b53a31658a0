"""A config entry at run time: one wire, and a coordinator for each meter."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from .const import DOMAIN
from .coordinator import MeterCoordinator
from .messages.issues import Issue
from .polling.wire import Wire
from .silence.watch import SilenceWatch
from .statistics import async_attach_statistics
from .statistics.keeper import Keeper
from .statistics.source import RecordedMeter
from .wired_mbus.meter import Definitions

type MBusConfigEntry = ConfigEntry[Bus]


class Bus:
    """Follows the entry's subentries, so that adding a meter disturbs no other."""

    def __init__(
        self, hass: HomeAssistant, entry: MBusConfigEntry, definitions: Definitions
    ) -> None:
        self._hass, self._entry = hass, entry
        self.wire = Wire(hass, entry.entry_id, entry.data, definitions)
        self.meters: dict[str, MeterCoordinator] = {}
        self.keepers: dict[str, Keeper] = {}
        """Of each meter's statistics, if the recorder runs."""
        self.platforms: list[Callable[[MeterCoordinator], Awaitable[None]]] = []
        """Each adds its entities for a new meter."""
        self.watch = SilenceWatch(self.wire, self.meters)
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
            self.watch.async_review()

    async def async_stop_syncing(self) -> None:
        """Let a meter that is being added finish, and add no more."""
        async with self._sync_lock:
            self._unloading = True

    async def _async_add_meter(self, subentry: ConfigSubentry) -> None:
        coordinator = MeterCoordinator(self._hass, self._entry, subentry, self.wire)
        await coordinator.async_restore()
        self.meters[subentry.subentry_id] = coordinator
        self.wire.meters[subentry.subentry_id] = coordinator.meter
        coordinator.on_shutdown += [
            coordinator.async_add_listener(partial(self.watch.async_note, coordinator)),
            partial(self.watch.async_drop, subentry.subentry_id),
        ]
        self._keep_statistics(coordinator)
        for add_entities in self.platforms:
            await add_entities(coordinator)

    def _keep_statistics(self, coordinator: MeterCoordinator) -> None:
        recorded = RecordedMeter(
            hass=self._hass,
            subentry=coordinator.subentry,
            meter=coordinator.meter,
            memories=coordinator.store.memories,
            mends=coordinator.store.mends,
            save=coordinator.store.async_save,
            save_later=coordinator.store.async_note_change,
            renew_archive=coordinator.async_renew_archive,
        )
        if keeper := async_attach_statistics(recorded):
            self.keepers[coordinator.subentry.subentry_id] = keeper
            coordinator.on_shutdown += [
                keeper.async_stop,
                coordinator.async_add_listener(keeper.async_look),
            ]

    async def _async_remove_meter(self, subentry_id: str) -> None:
        self.keepers.pop(subentry_id, None)
        del self.wire.meters[subentry_id]
        self.wire.async_forget(subentry_id)
        coordinator = self.meters.pop(subentry_id)
        if coordinator.data.failure:
            # It is off the wire, and must not count as a second meter at address 254.
            self.wire.master.forget(coordinator.settings.identity.id)
        await coordinator.async_shutdown()

    async def async_close(self, *_: object) -> None:
        """Save, and close the port."""
        # Home Assistant unloads nothing when it stops, so the meters are stopped here.
        await asyncio.gather(*(one.async_shutdown() for one in self.meters.values()))
        # Clearing it at each restart would also forget that it was ignored.
        if not self._hass.is_stopping:
            Issue.BUS_OVERLOADED.clear(self._hass, self._entry.entry_id)
        await self.wire.master.close()


def running_meter(hass: HomeAssistant, meter_id: str) -> MeterCoordinator | None:
    """Return a meter by its subentry ID, unless it is deleted or its bus is down."""
    entries: list[MBusConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    meters = (entry.runtime_data.meters.get(meter_id) for entry in entries)
    return next(filter(None, meters), None)
