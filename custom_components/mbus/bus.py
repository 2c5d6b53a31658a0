"""A config entry at run time: one master, and a coordinator for each meter."""

import asyncio
from collections.abc import Callable
import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from .const import CONF_WAKE_UP
from .issues import Issue, async_clear_issues
from .meter.coordinator import MeterCoordinator
from .settings import create_master
from .statistics import async_attach_statistics

type MBusConfigEntry = ConfigEntry[Bus]

# The share of the wire's time that leaves room for retries, archives and writes.
_COMFORTABLE_LOAD = 0.8
_PRESETS_THAT_SLEEP = {"pollucom_e", "pollucom_f"}


class Bus:
    """Follows the entry's subentries, so that adding a meter disturbs no other."""

    def __init__(self, hass: HomeAssistant, entry: MBusConfigEntry) -> None:
        self.hass = hass
        self.entry = entry
        self.master = create_master(entry.data)
        self.keeps_awake = entry.data.get(CONF_WAKE_UP) in _PRESETS_THAT_SLEEP
        self.meters: dict[str, MeterCoordinator] = {}
        self.platforms: list[Callable[[MeterCoordinator], None]] = []
        """Each adds its entities for a new meter."""
        self.archive_lock = asyncio.Lock()
        self._sync_lock = asyncio.Lock()
        self._unloading = False
        self._applied: dict[str, object] = {}
        self._poll_seconds: dict[str, float] = {}
        self._poll_shares: dict[str, float] = {}
        self._overloaded = False

    async def async_sync_meters(self) -> None:
        """Start, update and stop meters as the subentries say."""
        async with self._sync_lock:
            if self._unloading:
                return
            for subentry_id in self.meters.keys() - self.entry.subentries.keys():
                await self._async_remove_meter(subentry_id)
            to_read = []
            for subentry_id, subentry in self.entry.subentries.items():
                if (meter := self.meters.get(subentry_id)) is None:
                    meter = MeterCoordinator(self.hass, self, subentry)
                    await self._async_add_meter(meter)
                if self._applied.get(subentry_id) is not subentry.data:
                    self._applied[subentry_id] = subentry.data
                    meter.async_apply_settings()
                    to_read.append(meter)
            for meter in to_read:
                self.entry.async_create_background_task(
                    self.hass, meter.async_read_now(), f"{meter.name} first read"
                )

    async def async_stop_syncing(self) -> None:
        """Let a meter that is being added finish, and add no more."""
        async with self._sync_lock:
            self._unloading = True

    async def _async_add_meter(self, meter: MeterCoordinator) -> None:
        await meter.async_restore()
        self.meters[meter.subentry.subentry_id] = meter
        for add_entities in self.platforms:
            add_entities(meter)
        async_attach_statistics(meter)
        # Hundreds of meters must not hold the event loop in one go.
        await asyncio.sleep(0)

    async def _async_remove_meter(self, subentry_id: str) -> None:
        meter = self.meters.pop(subentry_id)
        self._applied.pop(subentry_id)
        self.async_note_load(meter, 0)
        await meter.async_shutdown()
        await meter.store.async_remove()
        async_clear_issues(self.hass, subentry_id)

    @callback
    def async_note_load(self, meter: MeterCoordinator, seconds: float) -> None:
        """Add up what the polls ask of the wire, and say so when it is too much."""
        subentry_id = meter.subentry.subentry_id
        if seconds and subentry_id in self.meters and meter.update_interval:
            # Retries make single polls long, so a longer time is believed slowly.
            usual = self._poll_seconds.get(subentry_id, seconds)
            usual = min(seconds, usual + (seconds - usual) / 8)
            self._poll_seconds[subentry_id] = usual
            self._poll_shares[subentry_id] = (
                usual / meter.update_interval.total_seconds()
            )
        else:
            self._poll_seconds.pop(subentry_id, None)
            self._poll_shares.pop(subentry_id, None)
        load = sum(self._poll_shares.values())
        if load > (0.9 if self._overloaded else 1):
            self._overloaded = True
            fitting = sum(self._poll_seconds.values()) / _COMFORTABLE_LOAD
            Issue.BUS_OVERLOADED.report(
                self.hass,
                self.entry.entry_id,
                name=self.entry.title,
                interval=math.ceil(fitting / 10) * 10,
            )
        elif self._overloaded:
            self._overloaded = False
            Issue.BUS_OVERLOADED.clear(self.hass, self.entry.entry_id)

    async def async_close(self, *_: object) -> None:
        """Close the port, and withdraw the issues that the next run will judge anew."""
        for owner_id in (self.entry.entry_id, *self.meters):
            async_clear_issues(self.hass, owner_id)
        await self.master.close()
