"""A meter's state on disk."""

from collections.abc import Callable
from dataclasses import dataclass
import logging
import os
import sys
from typing import Any, NoReturn
from uuid import uuid4

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..statistics.progress import Miscount, Progress
from ..wired_mbus.meter import Meter, parse_time

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 3
# Totals change with every poll, and flash memory wears.
_LAZY_SAVE_DELAY = 3600
_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


@dataclass
class _Content(Exception):
    """What a file holds."""

    version: int
    minor_version: int
    data: Any


class _File(Store[dict[str, Any]]):
    """Hands over another version's content. `Store` would write over it at once."""

    def __init__(self, hass: HomeAssistant, subentry_id: str) -> None:
        super().__init__(
            hass,
            STORAGE_VERSION,
            f"{DOMAIN}.{subentry_id}",
            atomic_writes=True,
            max_readable_version=sys.maxsize,
        )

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
            # It was read from memory.
            if content:
                version, minor = content.version, content.minor_version
                copy = Store[Any](self.hass, version, key, minor_version=minor)
                await copy.async_save(content.data)
        # This empties Home Assistant's cache of it.
        await self.async_remove()
        return key


def _from_version_1(data: dict[str, Any]) -> dict[str, Any]:
    progress = {
        key: Progress(imported=data["history_imported"]) for key in data["totals"]
    }
    for one in data["corrections"]:
        progress.setdefault(one["key"], Progress()).miscounts.append(
            Miscount(parse_time(one["at"]).timestamp(), one["amount"], one["unit"])
        )
    statistics = {key: one.state() for key, one in progress.items()}
    return data | {"statistics": statistics, "closed": False}


_READERS: dict[tuple[int, int], Callable[[dict[str, Any]], dict[str, Any]]] = {
    (1, 1): _from_version_1,
    # `Meter.restore` reads the earlier form of its own part.
    (2, 1): dict,
    (STORAGE_VERSION, 1): dict,
}


async def async_remove_store(hass: HomeAssistant, subentry_id: str) -> None:
    """Delete the file of a meter that is not running."""
    await _File(hass, subentry_id).async_remove()


class MeterStore:
    """One file for each meter."""

    def __init__(self, hass: HomeAssistant, subentry_id: str, meter: Meter) -> None:
        self.progress: dict[str, Progress] = {}
        """How far the statistics of each total have been found right."""
        self._store = _File(hass, subentry_id)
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
        progress = {
            key: Progress.restore(one) for key, one in data["statistics"].items()
        }
        was_closed = data["closed"]
        await self._meter.restore(data)
        self.progress = progress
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

    def _state(self) -> dict[str, Any]:
        self._dirty, self._saved_revision = False, self._meter.revision
        totals = self._meter.totals.values()
        return self._meter.state() | {
            "statistics": {key: one.state() for key, one in self.progress.items()},
            # Without this mark, later readings may have been lost in a power cut.
            "closed": self._closed and all(total.is_latest for total in totals),
        }
