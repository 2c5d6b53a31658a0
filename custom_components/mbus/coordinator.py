"""Say when a meter is read, and publish what it showed."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import replace
from datetime import date, timedelta
import logging
from operator import is_not
from types import MappingProxyType
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from .config.roster import sensor_of
from .config.settings import MeterSettings
from .const import DOMAIN
from .messages.errors import translated
from .messages.issues import Issue
from .polling.clock import is_trusted
from .polling.registries import async_update_registries
from .polling.schedule import Schedule
from .polling.snapshot import Snapshot
from .polling.store import MeterStore, site_of
from .polling.total_repairs import async_ask_questions, async_explain_missing_totals
from .polling.wire import Wire
from .wired_mbus import MBusError, PortError, Readout, Target
from .wired_mbus.meter import Meter, Poll, year_values

_LOGGER = logging.getLogger(__name__)


class MeterCoordinator(DataUpdateCoordinator[Snapshot]):
    """The read cycle of one meter."""

    # The bus imports this module, so its type cannot be named here. With `object`, mypy
    # refuses every way up to it: what a meter needs of its bus is in the wire.
    config_entry: ConfigEntry[object]

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry[Any],
        subentry: ConfigSubentry,
        wire: Wire,
    ) -> None:
        super().__init__(hass, _LOGGER, config_entry=entry, name=subentry.title)
        self.subentry = subentry
        self.meter = Meter(
            wire.master,
            self.settings.target,
            definitions=wire.definitions,
            save=self._async_save,
            on_move=self._async_follow,
            in_thread=hass.async_add_executor_job,
            has_sensor=lambda key: sensor_of(hass, subentry, key) is not None,
        )
        self.store = MeterStore(hass, entry.entry_id, subentry.subentry_id, self.meter)
        self._schedule = Schedule(keep_awake=wire.falls_asleep)
        self._failed_reads = 0
        self.on_shutdown: list[CALLBACK_TYPE] = []
        self.wire = wire
        self._applied: Mapping[str, Any] | None = None
        self._registered: tuple[object, ...] = (None, None, None)
        self._tasks: dict[str, asyncio.Task[None]] = {}

    @property
    def settings(self) -> MeterSettings:
        """The subentry's data as it is now."""
        return MeterSettings.from_data(self.subentry.data)

    @property
    def device(self) -> dr.DeviceEntry | None:
        """The meter's device, unless it was deleted."""
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, str(self.subentry.unique_id)), self.config_entry.entry_id
        )

    @property
    def is_disabled(self) -> bool:
        """Whether the person has disabled its device, so that it is not read."""
        return (device := self.device) is not None and device.disabled

    @property
    def is_deleted(self) -> bool:
        """Whether the meter is gone, as it may be after any wait."""
        return self.subentry.subentry_id not in self.config_entry.subentries

    async def async_restore(self) -> None:
        """Show what was saved, so that entities need not wait for the wire."""
        self._configure_books()
        await self.store.async_load()
        self._update_registries()
        self.data = self._snapshot()

    @callback
    def async_apply_settings(self) -> None:
        """Take up the subentry's data and read the meter, if that data is new."""
        self._update_registries()
        if self._applied is not self.subentry.data:
            self._applied, settings = self.subentry.data, self.settings
            self.meter.target = settings.target
            self.update_interval = self._schedule.poll_interval(settings.interval)
            self.async_start_read()

    @callback
    def async_start_read(self) -> asyncio.Task[None]:
        """Poll at once. Those who ask together share the one read."""
        return self._async_start("read", self.async_refresh)

    async def async_read_now(self) -> None:
        """Poll at once, and wait for it."""
        await asyncio.wait([self.async_start_read()])

    @callback
    def async_renew_archive(self) -> None:
        """Read the whole meter in the background."""
        if not self._shutdown_requested:
            self._async_start("archive", self._async_read_archive)

    async def async_read_all(self, *, history: bool = False) -> Readout:
        """Read every telegram, and with `history` the months that take a switch."""
        meter = self.meter
        readout = await (meter.read_history() if history else meter.read_all())
        self.async_publish()
        return readout

    @callback
    def async_publish(self) -> None:
        """Show what a read outside the polls has brought."""
        if poll := self.meter.last_poll:
            self.async_set_updated_data(self._answered(poll))

    @callback
    def async_books_changed(self) -> None:
        """Save and show what a person has changed in the books."""
        self.store.async_note_change()
        self._update_registries()
        self.data = replace(self._snapshot(), failure=self.data.failure)
        self.async_update_listeners()

    async def async_shutdown(self) -> None:
        """Stop reading, and save."""
        while self.on_shutdown:
            self.on_shutdown.pop()()
        # Only a running meter can take an answer.
        Issue.TOTAL_JUMPED.clear_all(self.hass, self.subentry.subentry_id)
        await super().async_shutdown()
        for task in self._tasks.values():
            task.cancel()
        # Let the bus's other meters stop reading before this one takes time to save.
        await asyncio.sleep(0)
        if self.is_deleted:
            await self.store.async_remove()
        else:
            await self.store.async_close()

    async def _async_update_data(self) -> Snapshot:
        if self.is_disabled:
            self.wire.async_forget(self.subentry.subentry_id)
            return replace(self.data, poll=None, failure=None)
        self._configure_books()
        try:
            poll = await self.meter.poll(set(self.async_contexts()))
        except MBusError as err:
            raise self._failed(err) from err
        if self.meter.archive.is_due:
            self.async_renew_archive()
        return self._answered(poll)

    def _configure_books(self) -> None:
        settings = self.settings
        start = settings.billing_year_start
        self.meter.totals.configure(
            site_of(self.hass),
            timedelta(seconds=settings.interval),
            date.fromisoformat(start) if start else None,
        )

    def _update_registries(self) -> None:
        # A read may end just after the meter was deleted.
        if self.is_deleted:
            return
        hass, subentry, meter = self.hass, self.subentry, self.meter
        shown = meter.layout, subentry.data, subentry.title
        if any(map(is_not, shown, self._registered, strict=True)):
            self._registered = shown
            async_update_registries(hass, self.config_entry, subentry, meter)
        if not self.is_disabled:
            async_explain_missing_totals(hass, subentry.subentry_id, meter)
            async_ask_questions(hass, subentry, meter)

    def _snapshot(self) -> Snapshot:
        return Snapshot(
            channels=MappingProxyType(dict(self.meter.channels)),
            poll=self.meter.last_poll,
            years=year_values(self.meter.channels, self.meter.totals, dt_util.utcnow()),
            failed_reads=self._failed_reads,
        )

    def _answered(self, poll: Poll) -> Snapshot:
        subentry_id = self.subentry.subentry_id
        self._failed_reads += poll.broke_off
        self._schedule.meter_answered()
        if poll.routine and self.update_interval:
            self.wire.async_note_poll(subentry_id, poll.seconds, self.update_interval)
        if is_trusted(poll.clock, poll.began_at):
            Issue.CLOCK_WRONG.clear(self.hass, subentry_id)
        self.store.async_note_change()
        self._update_registries()
        return self._snapshot()

    def _failed(self, err: MBusError) -> UpdateFailed:
        self._failed_reads += 1
        self.data = replace(self._snapshot(), failure=err)
        self.wire.async_forget(self.subentry.subentry_id)
        failed = translated(UpdateFailed, err)
        failed.retry_after = self._schedule.retry_after(
            self.settings.interval, port_failed=isinstance(err, PortError)
        )
        return failed

    @callback
    def _async_refresh_finished(self) -> None:
        # Home Assistant tells listeners only of the first failure, but they count each.
        if not self.last_update_success:
            self.async_update_listeners()

    async def _async_read_archive(self) -> None:
        async with self.wire.archive_lock:
            self.meter.archive.note_try()
            try:
                await self.async_read_all()
            except MBusError as err:
                _LOGGER.debug("The archive of %s was not read: %s", self.name, err)

    def _async_start(
        self, name: str, job: Callable[[], Coroutine[Any, Any, None]]
    ) -> asyncio.Task[None]:
        """Run a job in the background, unless it is running."""
        if name not in self._tasks or self._tasks[name].done():
            self._tasks[name] = self.config_entry.async_create_background_task(
                self.hass, job(), f"{self.name} {name}", eager_start=False
            )
        return self._tasks[name]

    async def _async_save(self) -> None:
        await self.store.async_save()

    @callback
    def _async_follow(self, target: Target) -> None:
        if not self.is_deleted:
            self.hass.config_entries.async_update_subentry(
                self.config_entry, self.subentry, data=self.settings.at(target).data
            )
