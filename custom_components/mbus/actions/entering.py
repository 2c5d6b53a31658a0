"""Past readings that a person enters, by the action or in a meter's dialog."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from copy import deepcopy
from functools import partial
import logging
from typing import Any

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.helpers import config_validation as cv, entity_registry as er
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ..config.definitions import async_load_definitions
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid, translating
from ..polling.wire import Wire
from ..wired_mbus.meter import Book, Meter, TypedReadings, plain, read_readings
from .totals import TotalSensor

_LOGGER = logging.getLogger(__name__)

READINGS, UNIT = "readings", "unit"
ENTER_READINGS = vol.Schema(
    {
        vol.Required(ATTR_ENTITY_ID): vol.All(
            cv.entity_ids_or_uuids, vol.Length(1, 1, msg="expected one total")
        ),
        vol.Required(READINGS): cv.string,
        vol.Optional(UNIT): cv.string,
    }
)


async def async_enter_readings(call: ServiceCall) -> ServiceResponse:
    """Replace what was entered for a total, and say how the text was understood."""
    (entity_id,) = call.data[ATTR_ENTITY_ID]
    total = TotalSensor.of(call.hass, er.async_get(call.hass).async_get(entity_id))
    if total is None:
        raise invalid("not_a_total", entity_id=entity_id)
    with translating():
        typed = await async_enter(total, call.data[READINGS], call.data.get(UNIT))
    readings: list[Any] = [
        {
            "time": one.at.isoformat(),
            "value": plain(typed.in_own_unit(one)),
            "line": one.line.number,
        }
        for one in typed.readings
    ]
    return {
        READINGS: readings,
        UNIT: typed.unit,
        "skipped": [line.text for line in typed.skipped],
    }


@asynccontextmanager
async def _opened(total: TotalSensor) -> AsyncIterator[tuple[MeterCoordinator, Book]]:
    """Yield a total's meter and book. If its bus is down, they come from disk."""
    hass, entry = total.hass, total.bus_entry
    # The bus must neither start nor stop meanwhile, or two would write one file.
    async with entry.setup_lock, AsyncExitStack() as stack:
        if (coordinator := total.coordinator) is None:
            if entry.state is ConfigEntryState.LOADED:
                raise invalid("never_read")
            definitions = await async_load_definitions(hass)
            wire = Wire(hass, entry.entry_id, entry.data, definitions)
            coordinator = MeterCoordinator(hass, entry, total.subentry, wire)
            await coordinator.async_restore()
            stack.push_async_callback(coordinator.async_shutdown)
        if (book := coordinator.meter.books.get(total.key)) is None:
            raise invalid("never_read")
        yield coordinator, book


async def async_book(total: TotalSensor) -> Book:
    """Return a total's book, to look at."""
    async with _opened(total) as (_, book):
        return book


async def async_understand(
    total: TotalSensor, text: str, unit: str | None
) -> TypedReadings:
    """Read a text against a total's book, and change nothing."""
    async with _opened(total) as (coordinator, _):
        return await _async_read(total, coordinator.meter, text, unit)


async def async_enter(total: TotalSensor, text: str, unit: str | None) -> TypedReadings:
    """Put a text's readings in the place of those entered before."""
    async with _opened(total) as (coordinator, book):
        before = len(book.entered)
        typed = await _async_read(total, coordinator.meter, text, unit)
        while book.enter(typed.points, typed.slack):
            # A poll has just contradicted them. Reading again raises the error for that line.
            typed = await _async_read(total, coordinator.meter, text, unit)
        _LOGGER.info(
            "%s has %d entered readings in place of %d",
            total.entity.entity_id,
            len(book.entered),
            before,
        )
        await coordinator.store.async_save()
        coordinator.async_books_changed()
    return typed


async def _async_read(
    total: TotalSensor, meter: Meter, text: str, unit: str | None
) -> TypedReadings:
    book, channel = meter.books[total.key], meter.channels.get(total.key)
    return await total.hass.async_add_executor_job(
        partial(
            read_readings,
            text,
            # A copy, since polls write in the book while the thread reads it.
            deepcopy(book),
            unit=unit or total.shown_unit(book),
            resolution=channel.record.resolution if channel else None,
            now=dt_util.now(),
        )
    )
