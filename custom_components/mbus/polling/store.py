"""A meter's state on disk."""

from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
import logging
import os
from pathlib import Path
import sys
from typing import Any, NoReturn
from uuid import uuid4

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import STORAGE_DIR, Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError

from ..config.settings import MeterSettings
from ..const import DOMAIN
from ..messages.issues import Issue
from ..statistics.ledger import MendLog
from ..statistics.legacy import memory_of_release_1_1, progress_of_release_1_0
from ..statistics.memory import StatisticMemory
from ..wired_mbus.meter import Book, Meter, Site, Totals, totals_as_books

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 3
# Totals change with every poll, and flash memory wears.
_LAZY_SAVE_DELAY = 3600
_RETRY_DELAY = 60
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


@dataclass
class _Content(Exception):
    """What a file holds."""

    version: int
    minor_version: int
    data: Any


class _File(Store[dict[str, Any]]):
    """Hands over another version's content. `Store` would write over it at once."""

    def __init__(
        self,
        hass: HomeAssistant,
        subentry_id: str,
        on_write: Callable[[Exception | None], None] = lambda _: None,
    ) -> None:
        self._on_write = on_write
        super().__init__(
            hass,
            STORAGE_VERSION,
            f"{DOMAIN}.{subentry_id}",
            atomic_writes=True,
            max_readable_version=sys.maxsize,
        )

    async def _async_write_data(self, data: dict[str, Any]) -> None:
        """Tell how it went. `Store` would log a failure, and forget the data."""
        try:
            await super()._async_write_data(data)
        except (WriteError, OSError) as err:
            self._on_write(err)
        else:
            self._on_write(None)

    async def _async_migrate_func(self, major: int, minor: int, data: Any) -> NoReturn:
        raise _Content(major, minor, data)

    async def async_read(self) -> _Content | None:
        """Return the content, of whatever version."""
        try:
            data = await self.async_load()
        except _Content as content:
            return content
        return (
            None if data is None else _Content(self.version, self.minor_version, data)
        )

    async def async_set_aside(self, content: _Content | None) -> str:
        """Move it to a name that is never used again, and return that."""
        key = f"{self.key}.unread.{uuid4().hex}"
        path = os.path.join(os.path.dirname(self.path), key)
        try:
            await self.hass.async_add_executor_job(os.rename, self.path, path)
        except FileNotFoundError:
            # There is no file: the content came from a write that was still pending.
            if content:
                version, minor = content.version, content.minor_version
                copy = Store[Any](self.hass, version, key, minor_version=minor)
                await copy.async_save(content.data)
        # This empties Home Assistant's cache of it.
        await self.async_remove()
        return key


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    statistics = progress_of_release_1_0(data)
    return _from_version_2(data | {"statistics": statistics, "closed": False})


def _from_version_2(data: dict[str, Any]) -> dict[str, Any]:
    # `Meter.restore` reads the earlier form of the inherited keys.
    return data | {
        "totals": totals_as_books(data["totals"]),
        "statistics": {
            k: memory_of_release_1_1(v) for k, v in data["statistics"].items()
        },
        "mends": [],
    }


_READERS: dict[tuple[int, int], Callable[[dict[str, Any]], dict[str, Any]]] = {
    (1, 1): _from_version_1,
    (2, 1): _from_version_2,
    (STORAGE_VERSION, 1): dict,
}


async def async_remove_store(hass: HomeAssistant, subentry_id: str) -> None:
    """Delete the file of a meter that is not running."""
    await _File(hass, subentry_id).async_remove()


async def async_read_books(
    hass: HomeAssistant, subentry_id: str, settings: MeterSettings, keys: Container[str]
) -> Mapping[str, Book]:
    """Return some books of a meter that is not running. Nothing is written."""
    try:
        if (content := await _File(hass, subentry_id).async_read()) is None:
            return {}
        data = _READERS[content.version, content.minor_version](content.data)
        wanted = {key: one for key, one in data["totals"].items() if key in keys}
        totals = Totals.restore(data | {"totals": wanted}, settings.id)
    except (HomeAssistantError, *_DAMAGE):
        return {}
    totals.configure(site_of(hass), timedelta(seconds=settings.interval))
    return totals.books


def site_of(hass: HomeAssistant) -> Site:
    """Return where the home is."""
    return Site(dt_util.get_default_time_zone(), southern=hass.config.latitude < 0)


async def async_remove_orphans(hass: HomeAssistant) -> None:
    """Delete the files of meters that were deleted while the integration did not run."""
    folder = Path(hass.config.path(STORAGE_DIR))
    files = await hass.async_add_executor_job(lambda: list(folder.glob(f"{DOMAIN}.*")))
    entries = hass.config_entries.async_entries(DOMAIN)
    for meter_id in (file.name.partition(".")[2] for file in files):
        if "." in meter_id or any(meter_id in entry.subentries for entry in entries):
            continue
        with suppress(HomeAssistantError, *_DAMAGE):
            content = await _File(hass, meter_id).async_read()
            # Without its bus the file stays: the configuration may have been lost.
            if content and content.data["bus"] in {e.entry_id for e in entries}:
                _LOGGER.info("Removing the file of the deleted meter %s", meter_id)
                await async_remove_store(hass, meter_id)


class MeterStore:
    """One file for each meter."""

    def __init__(
        self, hass: HomeAssistant, bus_id: str, subentry_id: str, meter: Meter
    ) -> None:
        self.memories: dict[str, StatisticMemory] = {}
        """What is remembered of each total's statistic."""
        self.mends = MendLog()
        self._store = _File(hass, subentry_id, self._async_written)
        self._bus_id, self._subentry_id = bus_id, subentry_id
        self._is_failing = False
        self._meter = meter
        self._saved_revision: object = None
        self._dirty = False
        self._closed = False

    async def async_load(self) -> None:
        """Restore the meter, so that its entities need not wait for the wire."""
        content = None
        try:
            if content := await self._store.async_read():
                read = _READERS[content.version, content.minor_version]
                await self._async_restore(read(content.data))
        except (HomeAssistantError, *_DAMAGE):
            await self._async_set_aside(content)

    async def _async_restore(self, data: dict[str, Any]) -> None:
        memories = {
            key: StatisticMemory.restore(one) for key, one in data["statistics"].items()
        }
        mends = MendLog.restore(data["mends"])
        was_closed = data["closed"]
        await self._meter.restore(data)
        self.memories, self.mends = memories, mends
        if not was_closed:
            self._meter.totals.doubt()

    async def _async_set_aside(self, content: _Content | None) -> None:
        problem = f"{self._store.key} is damaged or from a newer release"
        try:
            key = await self._store.async_set_aside(content)
        except OSError as err:
            _LOGGER.error(
                "%s and cannot be moved, so nothing is saved: %s", problem, err
            )
            self._closed = True
        else:
            _LOGGER.warning("%s. It is kept as %s, and will be rebuilt", problem, key)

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
        was_closed, self._closed = self._closed, True
        if self._saved_revision is not None and not was_closed:
            await self._store.async_save(self._state())

    async def async_remove(self) -> None:
        """Delete the file."""
        self._closed = True
        await self._store.async_remove()

    @callback
    def _async_written(self, error: Exception | None) -> None:
        hass, key = self._store.hass, self._store.key
        was_failing, self._is_failing = self._is_failing, error is not None
        if error is None:
            Issue.NOT_SAVED.clear(hass, self._subentry_id)
            if was_failing:
                _LOGGER.info("%s is being saved again", key)
            return
        if not was_failing:
            _LOGGER.error("%s could not be saved: %s", key, error)
        Issue.NOT_SAVED.report(hass, self._subentry_id, error=error)
        if not self._closed:
            self._dirty = True
            self._store.async_delay_save(self._state, _RETRY_DELAY)

    def _state(self) -> dict[str, Any]:
        self._dirty, self._saved_revision = False, self._meter.revision
        return self._meter.state() | {
            "bus": self._bus_id,
            "statistics": {key: one.state() for key, one in self.memories.items()},
            "mends": self.mends.state(),
            # Without this mark, later readings may have been lost in a power cut.
            "closed": self._closed and self._meter.totals.is_latest,
        }
