"""The readings of many meters on one date, from their books and without the bus."""

import asyncio
from collections.abc import Mapping
import csv
from datetime import date, datetime, timedelta
from decimal import Decimal
import io
from itertools import batched
from typing import Any

from homeassistant.const import ATTR_DATE, ENTITY_MATCH_ALL
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse
from homeassistant.helpers import (
    area_registry as ar,
    config_validation as cv,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.helpers.target import (
    TargetSelection,
    async_extract_referenced_entity_ids,
)
from homeassistant.util import dt as dt_util
import voluptuous as vol

from ..const import DOMAIN
from ..messages.errors import invalid
from ..polling.store import async_read_books
from ..wired_mbus.meter import (
    Book,
    BookReading,
    Origin,
    convert,
    moment_of,
    plain,
    spreadsheet_text,
)
from .totals import TotalSensor

type Cells = dict[str, Decimal | str | None]

_SINCE = "since"
_HOUR = timedelta(hours=1)
_USUAL_DECIMALS = 3
_ROWS_AT_ONCE = 50


def as_moment(value: Any) -> datetime:
    """Take a time as it is, a date as its end, and a 1st as its start."""
    if isinstance(value, str):
        value = dt_util.parse_date(value.strip()) or cv.datetime(value.strip())
    if not isinstance(value, date) or not 1970 <= value.year < 9999:
        raise vol.Invalid("expected a date, such as 2025-12-31")
    if isinstance(value, datetime):
        return dt_util.as_local(value)
    at = dt_util.start_of_local_day(moment_of(value).date())
    # Today has not ended yet.
    return min(at, dt_util.now()) if value == dt_util.now().date() else at


GET_READINGS = vol.Schema(
    {
        **cv.TARGET_SERVICE_FIELDS,
        vol.Optional(ATTR_DATE): as_moment,
        vol.Optional(_SINCE): as_moment,
    }
)


async def async_get_readings(call: ServiceCall) -> ServiceResponse:
    """List each total's reading, as data and as CSV."""
    at, since = call.data.get(ATTR_DATE) or dt_util.now(), call.data.get(_SINCE)
    if since and since > at:
        raise invalid("since_after_date")
    totals = _targeted(call.hass, call.data)
    books = await _async_books(call.hass, totals)
    rows = []
    for batch in batched(totals, _ROWS_AT_ONCE, strict=False):
        for total in batch:
            book = books[total.subentry.subentry_id].get(total.key)
            rows.append(_StatementRow(total, book).cells(at, since))
        # A large house takes too long for one step of the loop.
        await asyncio.sleep(0)
    rows.sort(key=lambda row: (row["area"] or "", row["name"], row["entity_id"]))
    readings: list[Any] = [
        {column: plain(value) for column, value in row.items()} for row in rows
    ]
    return {"readings": readings, "csv": _csv(rows)}


def _targeted(hass: HomeAssistant, data: Mapping[str, Any]) -> list[TotalSensor]:
    """Return the totals that a target means. Without a target, that is all."""
    totals = [
        total
        for entry in hass.config_entries.async_entries(DOMAIN)
        for total in TotalSensor.on_bus(hass, entry.entry_id)
    ]
    target = TargetSelection(dict(data))
    has_target = any(str(field) in data for field in cv.TARGET_SERVICE_FIELDS)
    if has_target and ENTITY_MATCH_ALL not in target.entity_ids:
        totals = _among(totals, hass, target)
    if not totals:
        raise invalid("no_enabled_total")
    return totals


def _among(
    totals: list[TotalSensor], hass: HomeAssistant, target: TargetSelection
) -> list[TotalSensor]:
    entities, devices = er.async_get(hass), dr.async_get(hass)
    target.entity_ids = {
        er.async_resolve_entity_id(entities, one) or one for one in target.entity_ids
    }
    found = async_extract_referenced_entity_ids(hass, target)
    # A slip in a list must not quietly drop a flat from the statement.
    if unknown := {
        *found.missing_devices,
        *found.missing_areas,
        *found.missing_floors,
        *found.missing_labels,
        *(one for one in found.referenced if not _exists(hass, one)),
    }:
        raise invalid("unknown_target", target=", ".join(sorted(unknown)))
    buses = {
        device.config_entry_id
        for device in map(devices.async_get, target.device_ids)
        if device and device.config_subentry_id is None
    }

    def is_meant(entity: er.RegistryEntry) -> bool:
        # Home Assistant leaves hidden entities out, but they are billed all the same.
        return (
            entity.entity_id in found.referenced
            or entity.entity_id in found.indirectly_referenced
            or entity.device_id in target.device_ids
            or entity.config_entry_id in buses
            or not entity.labels.isdisjoint(target.label_ids)
            or entity.area_id in found.referenced_areas
            or (not entity.area_id and entity.device_id in found.referenced_devices)
        )

    return [total for total in totals if is_meant(total.entity)]


def _exists(hass: HomeAssistant, entity_id: str) -> bool:
    return bool(er.async_get(hass).async_get(entity_id) or hass.states.get(entity_id))


async def _async_books(
    hass: HomeAssistant, totals: list[TotalSensor]
) -> dict[str, Mapping[str, Book]]:
    """Return each meter's books. Those of a bus that is down come from disk."""
    meters = {total.subentry.subentry_id: total for total in totals}
    keys = {total.key for total in totals}
    return {
        meter_id: running.meter.books
        if (running := total.coordinator)
        else await async_read_books(hass, meter_id, total.settings, keys)
        for meter_id, total in meters.items()
    }


class _StatementRow:
    """One total's line of the statement, in the unit that its sensor shows."""

    def __init__(self, total: TotalSensor, book: Book | None) -> None:
        self._total, self._book, self._unit = total, book, total.shown_unit(book)

    def cells(self, at: datetime, since: datetime | None) -> Cells:
        total, book = self._total, self._book
        reading = self._reading(at)
        last = book and not reading and book.last
        area_id = er.async_get_effective_area_id(total.hass, total.entity)
        area = ar.async_get(total.hass).async_get_area(area_id or "")
        return {
            "entity_id": total.entity.entity_id,
            "name": total.name,
            "area": area.name if area else None,
            "id": reading.meter if reading else total.settings.id,
            "reading": self._value(reading),
            "unit": self._unit,
            "time": _time(reading),
            "source": reading.source.value if reading else None,
            **(self._consumption(since, at) if since else {}),
            "last_reading": self._value(last or None),
            "last_time": _time(last or None),
        }

    def _consumption(self, since: datetime, at: datetime) -> Cells:
        book, first = self._book, self._reading(since)
        used = book and book.consumption(self._reached(since), self._reached(at))
        return {
            "consumption": self._shown(used.value, used.estimated) if used else None,
            "since_reading": self._value(first),
            "since_time": _time(first),
            "since_source": used.start_source.value if used else None,
            "unread_hours": Decimal(f"{used.unread / _HOUR:.1f}") if used else None,
        }

    def _reached(self, at: datetime) -> datetime:
        """Until a meter's next poll is overdue, its last one stands for the present."""
        book = self._book
        if not (book and book.last) or at > dt_util.now():
            return at
        return book.last.at if timedelta(0) < at - book.last.at <= book.patience else at

    def _reading(self, at: datetime) -> BookReading | None:
        return self._book.reading_at(self._reached(at)) if self._book else None

    def _value(self, reading: BookReading | None) -> Decimal | None:
        if reading is None:
            return None
        return self._shown(reading.value, reading.source is Origin.ESTIMATED)

    def _shown(self, value: Decimal, is_estimate: bool) -> Decimal:
        """Convert a value. An estimate gets no more decimals than the display has."""
        shown = convert(value, self._book.unit if self._book else None, self._unit)
        options = self._total.options
        decimals: int = options.get("suggested_display_precision", _USUAL_DECIMALS)
        return Decimal(f"{shown:.{decimals}f}") if is_estimate else shown


def _time(reading: BookReading | None) -> str | None:
    return dt_util.as_local(reading.at).isoformat() if reading else None


def _csv(rows: list[Cells]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(
            f"{value.normalize():f}"
            if isinstance(value, Decimal)
            else spreadsheet_text(value or "")
            for value in row.values()
        )
    return text.getvalue()
