"""Since when each silent meter and bus has been silent, kept across restarts."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..messages.issues import Issue

ONSETS: HassKey[Onsets] = HassKey(f"{DOMAIN}_silence")
SILENCE_ISSUES = (
    Issue.BUS_SILENT,
    Issue.DIFFERENT_METER,
    Issue.METER_MOVED,
    Issue.METER_SILENT,
    Issue.PRESS_BUTTON,
)

_VERSION = 1
# A meter on a poor line comes and goes all day, and flash memory wears.
_SAVE_DELAY = 3600


def patience(interval: int) -> timedelta:
    """Return how long a silence may last before a person is told."""
    return max(timedelta(days=1), timedelta(seconds=3 * interval))


def spelt(moment: datetime) -> str:
    """Write a moment so that it reads the same in every language."""
    return f"{dt_util.as_local(moment):%Y-%m-%d %H:%M}"


class Onsets:
    """The start of each silence, by the ID of a meter's subentry or a bus's entry."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._store = Store[dict[str, str]](hass, _VERSION, str(ONSETS))
        self._since: dict[str, datetime] = {}
        self._unsaved = False

    async def async_start(self) -> None:
        """Load them, and from now on drop those of what is deleted or disabled."""
        try:
            stored = await self._store.async_load() or {}
            self._since = {k: datetime.fromisoformat(v) for k, v in stored.items()}
        except AttributeError, HomeAssistantError, TypeError, ValueError:
            # Without them, a repair only comes later.
            self._since = {}
        self._hass.data[ONSETS] = self
        async_dispatcher_connect(self._hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._prune)

    def get(self, owner_id: str) -> datetime | None:
        """Return since when it is silent, if it is."""
        return self._since.get(owner_id)

    @callback
    def begin(self, owner_id: str, last_answer: datetime | None) -> datetime:
        """Note a silence unless it is known, and return its start."""
        if owner_id not in self._since:
            self._since[owner_id] = last_answer or dt_util.utcnow()
            self._save()
        return self._since[owner_id]

    @callback
    def end(self, owner_id: str) -> None:
        """Forget a silence, and withdraw what was said of it."""
        if self._since.pop(owner_id, None):
            self._save()
            for issue in SILENCE_ISSUES:
                issue.clear(self._hass, owner_id)

    @callback
    def bus_failed(
        self, bus_id: str, intervals: Iterable[int], last_answer: datetime | None = None
    ) -> datetime:
        """Note that no meter of a bus can be read, and say so once that has lasted."""
        since = self.begin(bus_id, last_answer)
        if any(dt_util.utcnow() - since >= patience(one) for one in intervals):
            Issue.BUS_SILENT.report(self._hass, bus_id, since=spelt(since))
        return since

    @callback
    def _prune(self, *_: object) -> None:
        entries = self._hass.config_entries.async_entries(
            DOMAIN, include_disabled=False
        )
        read = {o for e in entries if e.subentries for o in (e.entry_id, *e.subentries)}
        for owner_id in self._since.keys() - read:
            self.end(owner_id)

    def _save(self) -> None:
        if not self._unsaved:
            self._unsaved = True
            self._store.async_delay_save(self._state, _SAVE_DELAY)

    def _state(self) -> dict[str, str]:
        self._unsaved = False
        return {owner_id: at.isoformat() for owner_id, at in self._since.items()}
