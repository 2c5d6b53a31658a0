"""Poll one meter, reading no more than its enabled entities need."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
import logging
from typing import TYPE_CHECKING

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed

from ..const import DOMAIN
from ..errors import translated
from ..issues import Issue
from ..settings import MeterSettings, is_configured
from ..wired_mbus import (
    AnswerError,
    MBusError,
    PortError,
    Readout,
    Target,
    WrongMeterError,
)
from ..wired_mbus.link.frames import LongFrame
from ..wired_mbus.master.dialogue import Enough
from ..wired_mbus.readout.channels import Channel
from ..wired_mbus.readout.units import native_channels
from ..wired_mbus.records.telegram import Telegram
from .layout import Layout
from .schedule import Schedule
from .store import Archive, MeterStore
from .values import Snapshot, merge

if TYPE_CHECKING:
    from ..bus import Bus, MBusConfigEntry

_LOGGER = logging.getLogger(__name__)

# Present values come first, so a new meter shows them before its archive is read.
_FIRST_LOOK = 3
_LONG_READOUT = 4
# By then Home Assistant has long saved the subentry that a move changed.
_MOVE_SETTLED = timedelta(minutes=5)


class MeterCoordinator(DataUpdateCoordinator[Snapshot | None]):
    """The read cycle of one meter. Its data is None until the first answer."""

    config_entry: MBusConfigEntry

    def __init__(self, hass: HomeAssistant, bus: Bus, subentry: ConfigSubentry) -> None:
        super().__init__(hass, _LOGGER, config_entry=bus.entry, name=subentry.title)
        self.bus = bus
        self.subentry = subentry
        self.store = MeterStore(hass, subentry.subentry_id)
        self.schedule = Schedule(keep_awake=bus.keeps_awake)
        self.layout: Layout | None = None
        self.channels: dict[str, Channel] = {}
        self.last_frames: Sequence[LongFrame] = ()
        self.failed_reads = 0
        self.write_lock = asyncio.Lock()
        self.on_shutdown: list[CALLBACK_TYPE] = []
        self._read_lock = asyncio.Lock()
        self._archiving: asyncio.Task[None] | None = None
        self._requested: asyncio.Task[None] | None = None
        self.async_apply_settings()

    @property
    def settings(self) -> MeterSettings:
        """The subentry's data as it is now."""
        return MeterSettings.from_data(self.subentry.data)

    @property
    def _device(self) -> dr.DeviceEntry | None:
        return dr.async_get(self.hass).async_get_device_by_identifier(
            (DOMAIN, str(self.subentry.unique_id)), self.config_entry.entry_id
        )

    def unique_id(self, key: str) -> str:
        """Join the meter's first identity and what an entity shows."""
        return f"{self.subentry.unique_id}-{key}"

    @callback
    def async_apply_settings(self) -> None:
        """Follow a change of the interval or the ID."""
        self.update_interval = self.schedule.poll_interval(self.settings.interval)
        if device := self._device:
            registry = dr.async_get(self.hass)
            registry.async_update_device(device.id, serial_number=self.settings.id)

    async def async_restore(self) -> None:
        """Learn the layout from the store, so that entities need not wait for the wire."""
        await self.store.async_load()
        if archive := self.store.kept.archive:
            self.layout, self.channels = await self._async_study(archive.frames)
            self.schedule.archive_was_read(archive.read_at)

    async def async_shutdown(self) -> None:
        """Stop reading, and save."""
        while self.on_shutdown:
            self.on_shutdown.pop()()
        await super().async_shutdown()
        if self._archiving:
            self._archiving.cancel()
        # All of a bus's meters stop in one step of the loop, and saving takes time.
        await asyncio.sleep(0)
        await self.store.async_close()

    async def async_read_now(self) -> None:
        """Poll at once. Entities that ask together share the one read."""
        if self._requested is None or self._requested.done():
            self._requested = self.config_entry.async_create_background_task(
                self.hass, self.async_refresh(), f"{self.name} read now"
            )
        await asyncio.wait([self._requested])

    async def async_read_all(self) -> Readout:
        """Read every telegram, and keep them as the archive."""
        async with self._read_lock:
            readout = await self._async_read(None)
            self.async_set_updated_data(await self._async_take(readout, study=True))
        return readout

    async def _async_update_data(self) -> Snapshot | None:
        if (device := self._device) and device.disabled:
            return None
        async with self._read_lock:
            layout = self.layout
            needed = _FIRST_LOOK
            if layout:
                needed = layout.telegrams_for(set(self.async_contexts()))
            checked, changed = 0, False

            def enough(telegrams: Sequence[Telegram]) -> bool:
                nonlocal checked, changed
                frames = [telegram.frame for telegram in telegrams]
                if layout and not changed:
                    changed = not layout.fits(frames, min(checked, len(frames) - 1))
                checked = len(frames)
                # After a change, a value may be in any telegram.
                return len(frames) >= needed and not changed

            try:
                readout = await self._async_read(enough)
            except MBusError as err:
                raise self._failure(err) from err
            fits = bool(layout and not changed and layout.fits(readout.frames, checked))
            if fits and not readout.failure:
                self.bus.async_note_load(self, readout.seconds)
            if not fits:
                self.schedule.archive_is_outdated()
            study = not fits or (readout.ended and self.schedule.archive_is_due)
            snapshot = await self._async_take(readout, study=study)
        # A new meter's totals that stand at zero wait for a second read.
        unconfirmed = layout is None and any(
            total.held is not None for total in self.store.kept.totals.values()
        )
        if self.schedule.archive_is_due or unconfirmed:
            self.async_renew_archive()
        return snapshot

    async def _async_read(self, enough: Enough | None) -> Readout:
        """Read the meter where it should be, or where a write may have left it."""
        master, target = self.bus.master, self.settings.target
        try:
            return await master.read(target, enough=enough)
        except AnswerError, WrongMeterError:
            move = self.store.kept.move
            places = [self.settings.target, *(move.places if move else ())]
            for place in dict.fromkeys(self.settings.at(p).target for p in places):
                if place != target:
                    with suppress(AnswerError, WrongMeterError):
                        readout = await master.read(place, enough=enough)
                        self.async_follow(place)
                        return readout
            raise

    @callback
    def async_follow(self, target: Target) -> None:
        """Store where the meter is now."""
        if self.subentry.subentry_id in self.config_entry.subentries:
            self.hass.config_entries.async_update_subentry(
                self.config_entry, self.subentry, data=self.settings.at(target).data
            )

    async def _async_study(
        self, frames: Sequence[LongFrame]
    ) -> tuple[Layout, dict[str, Channel]]:
        if len(frames) < _LONG_READOUT:
            return Layout.study(frames)
        return await self.hass.async_add_executor_job(Layout.study, frames)

    async def _async_take(self, readout: Readout, *, study: bool) -> Snapshot:
        """Publish a read. With `study`, it also becomes the layout and the archive."""
        kept, frames, layout = self.store.kept, readout.frames, self.layout
        corrections = len(kept.corrections)
        if study or layout is None or len(frames) >= _LONG_READOUT:
            studied, found = await self._async_study(frames)
            # A read that fits but stopped early tells less than the layout does.
            if layout is None or readout.ended or not layout.begins_with(studied):
                layout = self.layout = studied
        else:
            found = native_channels(readout)
        snapshot = Snapshot.of(
            readout, layout, found, standard_time=self.settings.standard_time
        )
        if archived := study and readout.ended:
            began = snapshot.read_at - timedelta(seconds=readout.seconds)
            kept.archive = Archive(frames, began)
            self.schedule.archive_was_read(began)
        self._note_answer(readout, snapshot.read_at)
        merge(self.channels, found, kept)
        if archived or len(kept.corrections) > corrections:
            self.config_entry.async_create_task(self.hass, self.store.async_save())
        else:
            self.store.async_save_later()
        return snapshot

    def _note_answer(self, readout: Readout, now: datetime) -> None:
        self.last_frames = readout.frames
        self.failed_reads += readout.failure is not None
        self.schedule.meter_answered(now)
        kept = self.store.kept
        if kept.move and now - kept.move.begun_at > _MOVE_SETTLED:
            kept.move = None
        for issue in (Issue.DIFFERENT_METER, Issue.PRESS_BUTTON):
            issue.clear(self.hass, self.subentry.subentry_id)

    def _failure(self, err: MBusError) -> UpdateFailed:
        self.failed_reads += 1
        self.bus.async_note_load(self, 0)
        subentry_id, name = self.subentry.subentry_id, self.subentry.title
        if isinstance(err, WrongMeterError) and not is_configured(self.hass, err.found):
            Issue.DIFFERENT_METER.report(
                self.hass,
                subentry_id,
                fix_data={
                    "entry_id": self.config_entry.entry_id,
                    "subentry_id": subentry_id,
                },
                name=name,
                found=err.found.id,
            )
        elif isinstance(err, AnswerError) and self.schedule.port_fell_asleep:
            Issue.PRESS_BUTTON.report(self.hass, subentry_id, name=name)
        failed = translated(UpdateFailed, err)
        failed.retry_after = self.schedule.retry_after(
            self.settings.interval, port_failed=isinstance(err, PortError)
        )
        return failed

    @callback
    def _async_refresh_finished(self) -> None:
        # Listeners hear only of the first failure, but each one is counted.
        if not self.last_update_success:
            self.async_update_listeners()

    @callback
    def async_renew_archive(self) -> None:
        """Read the whole meter in the background."""
        if self._shutdown_requested or (self._archiving and not self._archiving.done()):
            return
        self._archiving = self.config_entry.async_create_background_task(
            self.hass, self._async_archive(), f"{self.name} archive", eager_start=False
        )

    async def _async_archive(self) -> None:
        # One at a time on a bus, so that polls are never behind more than one.
        async with self.bus.archive_lock:
            self.schedule.archive_is_tried()
            try:
                await self.async_read_all()
            except MBusError as err:
                _LOGGER.debug("The archive of %s was not read: %s", self.name, err)
