"""A landlord's statement: the readings of a large house on a date."""

from collections.abc import AsyncIterator
from datetime import timedelta
from decimal import Decimal
import time
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from custom_components.mbus.const import DOMAIN
from custom_components.mbus.wired_mbus.meter import Book

from .buses import BusPlan, served
from .figures import Figure
from .home import add, entry_for, home_assistant
from .isolation import isolated

_METERS = 250
_LIMIT = 1.0
_MONTHS = 240
_DAYS = 400


def _old_book(new: Book) -> Book:
    """Return the book of a total that has been read for twenty years."""
    book, now = Book(new.unit, heat=new.heat, site=new.site), dt_util.utcnow()
    ago = [*range(_MONTHS * 30, _DAYS, -30), *range(_DAYS, -1, -1)]
    book.add(now, Decimal(7 * ago[0]))
    book.add_stored((now - timedelta(days=n), Decimal(7 * (ago[0] - n))) for n in ago)
    return book


async def _timed(hass: HomeAssistant) -> tuple[float, int]:
    today = dt_util.now().date()
    period = {"date": today - timedelta(days=45), "since": today - timedelta(days=999)}
    began = time.perf_counter()
    response: Any = await hass.services.async_call(
        DOMAIN, "get_readings", period, blocking=True, return_response=True
    )
    seconds = time.perf_counter() - began
    if not all(row["reading"] and row["consumption"] for row in response["readings"]):
        raise RuntimeError("A reading is missing, so the time says nothing")
    return seconds, len(response["readings"])


async def _statements(count: int) -> list[tuple[float, int]]:
    """Return the seconds and the rows, with the bus running and with it down."""
    plan = BusPlan(1, pollucoms=count - count // 5, supercals=count // 5)
    with served([plan]) as (url,):
        async with home_assistant() as hass:
            await add(hass, entry := entry_for(hass, plan, url))
            for coordinator in entry.runtime_data.meters.values():
                for belief in coordinator.meter.totals._beliefs.values():
                    belief.book = _old_book(belief.book)
                await coordinator.store.async_save()
            running = await _timed(hass)
            await hass.config_entries.async_unload(entry.entry_id)
            return [running, await _timed(hass)]


async def measure() -> AsyncIterator[Figure]:
    """Ask for a date and a consumption, of books that are twenty years old."""
    results = await isolated(_statements, _METERS)
    for state, (seconds, rows) in zip(("running", "down"), results, strict=True):
        yield Figure(
            f"Readings of {_METERS} meters, bus {state}",
            f"{seconds:.2f} s for {rows} totals",
            f"under {_LIMIT:.0f} s",
            seconds < _LIMIT,
        )
