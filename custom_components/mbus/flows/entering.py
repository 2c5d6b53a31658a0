"""The steps of "Enter past readings": which total, the text, and a look before saving."""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import time
from typing import Any

from homeassistant.config_entries import (
    ConfigSubentry,
    SubentryFlowContext,
    SubentryFlowResult,
)
from homeassistant.const import ATTR_ENTITY_ID
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig
import voluptuous as vol

from ..actions.entering import READINGS, UNIT, async_book, async_enter, async_understand
from ..actions.totals import TotalSensor
from ..messages.texts import as_text
from ..wired_mbus.meter import (
    Book,
    TypedReading,
    TypedReadings,
    entered_text,
    reading_text,
    unit_factor,
)
from .forms import choice, listed
from .steps import REFUSALS, MeterSteps, Refusal

_UNITS_ON_BILLS = ("kWh", "MWh", "MJ", "GJ", "Gcal", "m³", "L", "gal", "ft³")
# Of a longer list, the dialog shows this many at each end.
_ROWS_AT_EACH_END = 60
_CHANGE_OF_METER = "\N{RIGHTWARDS ARROW OVER LEFTWARDS ARROW}"
# By whether there are readings now, and whether the statistics will follow.
_ENDINGS = {
    (True, True): "readings_saved",
    (True, False): "readings_saved_no_statistics",
    (False, True): "readings_withdrawn",
    (False, False): "readings_withdrawn_no_statistics",
}


class EnteringSteps(
    MeterSteps[SubentryFlowContext, SubentryFlowResult, tuple[str, str]]
):
    """Nothing is saved until the person has seen how the text was understood."""

    _entity_id: str
    _book: Book
    _entered: dict[str, Any]
    _understood: TypedReadings

    @property
    @abstractmethod
    def _subentry(self) -> ConfigSubentry:
        """The meter that is being reconfigured."""

    @property
    def _totals(self) -> dict[str, TotalSensor]:
        meter_id = self._subentry.subentry_id
        return {
            total.entity.entity_id: total
            for total in TotalSensor.on_bus(self.hass, self.handler[0])
            if total.subentry.subentry_id == meter_id
        }

    @property
    def _total(self) -> TotalSensor:
        if total := self._totals.get(self._entity_id):
            return total
        raise AbortFlow("no_enabled_total")

    async def async_step_past(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Ask for which of the meter's totals, if it has several."""
        totals = self._totals
        if user_input is None and len(totals) > 1:
            names = {entity_id: total.name for entity_id, total in totals.items()}
            field = vol.Required(ATTR_ENTITY_ID, default=next(iter(totals)))
            return self._form("past", vol.Schema({field: listed(names)}))
        self._entity_id = (
            user_input[ATTR_ENTITY_ID] if user_input else next(iter(totals), "")
        )
        try:
            self._book = await async_book(self._total)
        except ServiceValidationError as err:
            return self.async_abort(reason=str(err.translation_key))
        unit = self._total.shown_unit(self._book)
        self._entered = {READINGS: entered_text(self._book, unit), UNIT: unit}
        return await self.async_step_past_readings()

    async def async_step_past_readings(
        self, user_input: dict[str, Any] | None = None
    ) -> SubentryFlowResult:
        """Take the text. It starts as what was entered before."""
        if user_input is None:
            return self._show_text()
        self._entered = {READINGS: "", UNIT: self._entered[UNIT]} | user_input
        try:
            self._understood = await async_understand(self._total, **self._text)
        except REFUSALS as err:
            return self._show_text(err)
        if self._understood.readings:
            return await self.async_step_past_check()
        if not self._book.entered:
            return self.async_abort(reason="nothing_entered")
        return await self.async_step_past_withdraw()

    async def async_step_past_check(self, user_input: Any = None) -> SubentryFlowResult:
        """Show how the text was understood."""
        skipped = ", ".join(str(line.number) for line in self._understood.skipped)
        return self.async_show_menu(
            step_id="past_check",
            menu_options=["past_save", "past_readings"],
            description_placeholders={
                "name": as_text(self._total.name),
                "count": str(len(self._understood.readings)),
                "rows": "\n".join(_rows(self._understood)),
                "skipped": skipped or "\N{EN DASH}",
            },
        )

    async def async_step_past_withdraw(
        self, user_input: Any = None
    ) -> SubentryFlowResult:
        """Ask before an empty text withdraws what was entered."""
        return self.async_show_menu(
            step_id="past_withdraw",
            menu_options=["past_save", "past"],
            description_placeholders={
                "name": as_text(self._total.name),
                "count": str(len(self._book.entered)),
            },
        )

    async def async_step_past_save(self, user_input: Any = None) -> SubentryFlowResult:
        """Write the readings in the book."""
        try:
            saved = await async_enter(self._total, **self._text)
        except REFUSALS as err:
            return self._show_text(err)
        has_bars = self._total.settings.write_statistics
        return self.async_abort(reason=_ENDINGS[bool(saved.readings), has_bars])

    @property
    def _text(self) -> dict[str, Any]:
        return {"text": self._entered[READINGS], "unit": self._entered[UNIT]}

    def _show_text(self, error: Refusal | None = None) -> SubentryFlowResult:
        book, shown = self._book, self._total.shown_unit(self._book)
        fields: dict[Any, Any] = {
            vol.Optional(READINGS): TextSelector(TextSelectorConfig(multiline=True))
        }
        units = [unit for unit in _UNITS_ON_BILLS if unit_factor(unit, book.unit)]
        if shown and units:
            fields[vol.Required(UNIT, default=shown)] = choice(
                dict.fromkeys([shown, *units])
            )
        return self._form(
            "past_readings",
            vol.Schema(fields),
            self._entered,
            error,
            name=as_text(self._total.name),
        )


def _rows(typed: TypedReadings) -> Iterator[str]:
    """Yield a Markdown table's rows. They hold no words, so they suit any language."""
    readings = typed.readings
    left_out = range(_ROWS_AT_EACH_END, len(readings) - _ROWS_AT_EACH_END)
    for index, one in enumerate(readings):
        if index in left_out:
            if index == left_out.start:
                yield "| … | … | … |"
            continue
        value = as_text(reading_text(one.value, typed.book_unit, typed.unit))
        is_change = index > 0 and readings[index - 1].at == one.at
        mark = f"{_CHANGE_OF_METER} " if is_change else ""
        yield f"| {one.line.number} | {_when(one)} | {mark}{value} |"


def _when(reading: TypedReading) -> str:
    is_end_of_day = reading.at.time() == time() and reading.at.date() > reading.day
    return f"{reading.day} 24:00" if is_end_of_day else f"{reading.at:%Y-%m-%d %H:%M}"
