"""The steps that add meters, for a new bus and for one that runs."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

from homeassistant.config_entries import ConfigSubentry
from homeassistant.data_entry_flow import AbortFlow, FlowContext, FlowResult
from homeassistant.helpers.translation import async_load_integrations

from ..config.roster import bus_that_has, new_subentries
from ..config.settings import MeterSettings
from ..const import DOMAIN
from ..messages.texts import as_text, cells, sensor_name
from ..polling.identify import Candidate, async_identify, refuse_if_added
from ..wired_mbus.meter import StoredPast, stored_past, summary, supply_of
from . import forms
from .forms import FormError
from .search import SearchSteps
from .steps import REFUSALS, details


class AddSteps[C: FlowContext, R: FlowResult[Any, Any], H](SearchSteps[C, R, H]):
    """Tick the meters found or enter one, then say what is left to do."""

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
                past.append(_past_row(subentry.title, stored_past(meter.answer)))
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


def _past_row(name: str, past: StoredPast) -> str:
    """Write a row of a Markdown table without words, so that it suits any language."""
    count, oldest = str(past.readings), str(past.oldest or "\N{EN DASH}")
    if past.more_follows:
        count, oldest = f"≤ {past.months}" if past.months > 1 else "…", "…"
    return f"| {as_text(name).replace('|', ' ')} | {count} | {oldest} |"
