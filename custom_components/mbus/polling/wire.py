"""What the meters of a bus share: one master, the definitions, the wire's time."""

import asyncio
from collections.abc import Mapping
from datetime import timedelta
import math
from typing import Any

from homeassistant.core import HomeAssistant, callback

from ..config.settings import create_master
from ..const import CONF_WAKE_UP
from ..messages.issues import Issue
from ..wired_mbus.meter import NEED_A_BUTTON, Definitions, Meter

# The share of the wire's time that leaves room for retries, archives and writes.
_COMFORTABLE_LOAD = 0.8


class Wire:
    """Adds up what the polls ask of the wire, and says so when it is too much."""

    def __init__(
        self,
        hass: HomeAssistant,
        bus_id: str,
        data: Mapping[str, Any],
        definitions: Definitions,
    ) -> None:
        """Take a config entry's ID and data. The port stays closed."""
        self.hass, self.bus_id = hass, bus_id
        self.master = create_master(data)
        self.definitions = definitions
        self.falls_asleep = data.get(CONF_WAKE_UP) in NEED_A_BUTTON
        self.meters: dict[str, Meter] = {}
        """Those that have been added, by subentry ID."""
        self.archive_lock = asyncio.Lock()
        """Archives are read one at a time, so that no poll waits behind two."""
        self._polls: dict[str, tuple[float, float]] = {}
        """The usual length and the interval of each meter's polls, in seconds."""
        self._overloaded = False

    @callback
    def async_note_poll(self, meter: str, seconds: float, interval: timedelta) -> None:
        """Count a routine poll."""
        # Retries make single polls long, so the usual length falls at once but rises slowly.
        usual, _ = self._polls.get(meter, (seconds, 0))
        usual = min(seconds, usual + (seconds - usual) / 8)
        self._polls[meter] = usual, interval.total_seconds()
        self._judge()

    @callback
    def async_forget(self, meter: str) -> None:
        """Leave out a meter that is silent or gone."""
        self._polls.pop(meter, None)
        self._judge()

    def _judge(self) -> None:
        load = sum(seconds / interval for seconds, interval in self._polls.values())
        if load > (0.9 if self._overloaded else 1):
            self._overloaded = True
            needed = sum(seconds for seconds, _ in self._polls.values())
            Issue.BUS_OVERLOADED.report(
                self.hass,
                self.bus_id,
                interval=math.ceil(needed / _COMFORTABLE_LOAD / 10) * 10,
            )
        elif self._overloaded:
            self._overloaded = False
            Issue.BUS_OVERLOADED.clear(self.hass, self.bus_id)
