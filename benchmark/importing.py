"""Stored months going into a real recorder, with SQLite on disk."""

import asyncio
from collections.abc import AsyncIterator
import time

from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component

from custom_components.mbus.statistics.history import async_import_history

from .buses import BusPlan, served
from .figures import Figure
from .home import add, entry_for, home_assistant
from .isolation import isolated

_MONTHS = 32
_LIMIT = 5.0
# The large run takes minutes, over which a shared machine's speed varies.
_NO_LONGER = 1.25


async def _import(count: int) -> tuple[float, int]:
    """Return the seconds that a Supercal takes, and the number of its totals."""
    plan = BusPlan(1, supercals=count)
    with served([plan]) as (url,):
        async with home_assistant() as hass:
            recorder.async_initialize_recorder(hass)
            await async_setup_component(hass, "recorder", {"recorder": {}})
            await recorder.get_instance(hass).async_db_ready
            await add(hass, entry := entry_for(hass, plan, url))
            began = time.perf_counter()
            keepers = entry.runtime_data.keepers.values()
            reports = await asyncio.gather(*map(async_import_history, keepers))
            seconds = time.perf_counter() - began
    for report in reports:
        if {one["readings"] for one in report.imported} != {_MONTHS}:
            raise RuntimeError(f"An import fell short: {report}")
    return seconds / count, len(reports[0].imported)


async def measure() -> AsyncIterator[Figure]:
    """Import one meter before and after 25 at once."""
    before, (many, totals), after = [await isolated(_import, n) for n in (1, 25, 1)]
    one = (before[0] + after[0]) / 2
    yield Figure(
        f"{_MONTHS} months of a Supercal's {totals} totals",
        f"{one:.2f} s",
        f"under {_LIMIT:.0f} s",
        one < _LIMIT,
    )
    yield Figure(
        "Each of 25 Supercals",
        f"{many:.2f} s, ratio {many / one:.2f}",
        f"under {_LIMIT:.0f} s, ratio at most {_NO_LONGER}",
        many < _LIMIT and many / one <= _NO_LONGER,
    )
