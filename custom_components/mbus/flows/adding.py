"""The steps that add meters, for a new bus and for one that runs."""

from abc import abstractmethod
import asyncio
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.data_entry_flow import AbortFlow, FlowContext, FlowResult
from homeassistant.helpers.translation import async_load_integrations

from ..config.roster import bus_that_has, new_subentries
from ..config.settings import MeterSettings
from ..const import DOMAIN
from ..messages.texts import as_text, cells, sensor_name
from ..polling.identify import Candidate, async_identify, refuse_if_added
from ..wired_mbus import Readout
from ..wired_mbus.meter import (
    has_all_months,
    has_whole_past,
    stored_past,
    summary,
    supply_of,
)
from . import forms
from .forms import FormError
from .search import SearchSteps
from .steps import REFUSALS, details

# For all meters together. At 2400 baud a PolluCom takes 11 s, and a Supercal 7 s.
_SECONDS_FOR_THE_PAST = 30


class AddSteps[C: FlowContext, R: FlowResult[Any, Any], H](SearchSteps[C, R, H]):
    """Tick the meters found or enter one, then say what is left to do."""

    _new: list[Candidate]
    _reading: asyncio.Task[None] | None = None

    @abstractmethod
    async def _async_create(self, meters: list[ConfigSubentry], **ending: Any) -> R:
        """Save the meters, and end the flow with these arguments."""

    async def async_step_pick(self, user_input: dict[str, Any] | None = None) -> R:
        """Tick the meters to add."""
        error = self._incomplete
        if user_input is not None:
            if meters := [
                replace(meter, settings=forms.with_polling(meter.settings, user_input))
                for meter in map(self._found.__getitem__, user_input[forms.METERS])
                if not bus_that_has(self.hass, meter.bus_id, meter.settings)
            ]:
                return await self._async_confirm(meters, self._async_add)
            error = FormError("none_picked")
        form = forms.tick_form(await self._async_labels(), new=True)
        return self._form("pick", form, user_input, error, count=str(len(self._found)))

    async def async_step_meter(self, user_input: dict[str, Any] | None = None) -> R:
        """Add a meter by its primary address or its ID, once it has answered."""
        if user_input is None:
            return self._form("meter", forms.NEW_METER)
        try:
            wanted = forms.meter_settings(user_input, MeterSettings())
            async with self._wire() as wire:
                meter = await async_identify(wire, wanted)
        except REFUSALS as err:
            if err.translation_key == "meter_configured":
                raise AbortFlow("meter_configured", details(err)) from err
            return self._form("meter", forms.NEW_METER, user_input, err)
        return await self._async_confirm([meter], self._async_add)

    async def _async_add(self, meters: list[Candidate]) -> R:
        self._new = meters
        if any(map(_is_worth_reading_on, meters)):
            return await self.async_step_read_past()
        return await self.async_step_add()

    async def async_step_read_past(self, user_input: Any = None) -> R:
        """Read as far as the stored months, so that the last step can count them."""
        if self._reading is None:
            self._reading = self.hass.async_create_background_task(
                self._async_read_past(), "M-Bus stored past", eager_start=False
            )
        if self._reading.done():
            return self.async_show_progress_done(next_step_id="add")
        return self.async_show_progress(
            step_id="read_past",
            progress_action="read_past",
            description_placeholders={"seconds": str(_SECONDS_FOR_THE_PAST)},
            progress_task=self._reading,
        )

    async def _async_read_past(self) -> None:
        # A meter that is not reached here is added all the same, and read later.
        with suppress(AbortFlow, TimeoutError, *REFUSALS):
            async with asyncio.timeout(_SECONDS_FOR_THE_PAST), self._wire() as wire:
                for n, meter in enumerate(self._new):
                    if not (meter.answer and _is_worth_reading_on(meter)):
                        continue
                    enough = partial(has_all_months, meter.answer.profile)
                    with suppress(*REFUSALS):
                        read = await wire.master.read(
                            meter.settings.target, enough=enough
                        )
                        answer = read.with_definitions(wire.definitions)
                        self._new[n] = replace(meter, answer=answer)

    async def async_step_add(self, user_input: Any = None) -> R:
        """Save the meters, and say where they go and what past each gave."""
        meters = self._new
        await async_load_integrations(self.hass, {DOMAIN})
        try:
            for meter in meters:
                refuse_if_added(self.hass, meter.bus_id, meter.settings)
        except REFUSALS as err:
            raise AbortFlow("meter_configured", details(err)) from err
        subentries = new_subentries(self.hass, (meter.settings for meter in meters))
        # Only names go in, so that the frontend words the rest in its user's language.
        sensors: dict[str, list[str]] = {"gas": [], "water": [], "electricity": []}
        past = []
        for subentry, meter in zip(subentries, meters, strict=True):
            if meter.answer and (main := summary(meter.answer)).label:
                past.append(_past_row(subentry.title, meter.answer))
                if supply := supply_of(main.medium):
                    total = sensor_name(self.hass, main.label)
                    name = f"{as_text(subentry.title)} **{total}**"
                    sensors["gas" if supply == "heat" else supply].append(name)
        ending = "dashboard" if any(sensors.values()) else "past"
        return await self._async_create(
            subentries,
            description=ending if past else None,
            description_placeholders=cells(sensors) | {"past": "\n".join(past)},
        )


def _is_worth_reading_on(meter: Candidate) -> bool:
    """A count in a dialog is not worth a read that the meter rations."""
    limit = meter.shortest_interval
    if meter.answer is None or (limit and limit.reason == "rationed"):
        return False
    return not has_whole_past(meter.answer)


def _past_row(name: str, answer: Readout) -> str:
    """Write a row of a Markdown table without words, so that it suits any language."""
    count = oldest = "…"
    if has_whole_past(answer):
        past = stored_past(answer)
        count, oldest = str(past.readings), str(past.oldest or "\N{EN DASH}")
    return f"| {as_text(name).replace('|', ' ')} | {count} | {oldest} |"
