"""What every dialog about a meter has: forms with errors, and the battery warning."""

from collections.abc import Awaitable, Callable
from dataclasses import replace
import math
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import (
    AbortFlow,
    FlowContext,
    FlowHandler,
    FlowResult,
)
from homeassistant.exceptions import ServiceValidationError
import voluptuous as vol

from ..bus import MBusConfigEntry, running_meter
from ..const import CONF_INTERVAL
from ..coordinator import MeterCoordinator
from ..messages.issues import owner_name
from ..messages.texts import as_text, bullets, cells
from ..polling.identify import Candidate
from ..wired_mbus import MBusError
from ..wired_mbus.meter import Interval
from . import forms
from .forms import FormError

type Refusal = MBusError | ServiceValidationError
REFUSALS = (MBusError, ServiceValidationError)
"""The errors that a dialog shows, by their translation key."""


def details(error: Refusal) -> dict[str, str]:
    """Return what an error's text names."""
    if isinstance(error, MBusError):
        given = error.placeholders
    else:
        given = error.translation_placeholders or {}
    return {key: as_text(value) for key, value in given.items()}


def advice_for(hass: HomeAssistant, meter_id: str) -> Interval | None:
    """Return how often an added meter should be read at most, as far as is known."""
    coordinator = running_meter(hass, meter_id)
    layout = coordinator.meter.layout if coordinator else None
    return layout.profile.shortest_interval if layout else None


class MeterSteps[C: FlowContext, R: FlowResult[Any, Any], H](FlowHandler[C, R, H]):
    """Each way to save a meter ends in `_async_confirm`."""

    _chosen: list[Candidate]
    _save: Callable[[list[Candidate]], Awaitable[R]]

    def _entry(self, entry_id: str, meter_id: str | None = None) -> MBusConfigEntry:
        """Return a bus's entry. End the dialog if it or the meter was deleted."""
        entry = self.hass.config_entries.async_get_entry(entry_id)
        if entry is None or (meter_id and meter_id not in entry.subentries):
            raise AbortFlow("deleted")
        return entry

    def _running(self, meter_id: str) -> MeterCoordinator:
        """Return a meter. End the dialog if it was deleted, and refuse if its bus is down."""
        if owner_name(self.hass, meter_id) is None:
            raise AbortFlow("deleted")
        if coordinator := running_meter(self.hass, meter_id):
            return coordinator
        raise FormError("not_loaded")

    def _form(
        self,
        step_id: str,
        schema: vol.Schema,
        entered: dict[str, Any] | None = None,
        error: Refusal | None = None,
        **placeholders: str,
    ) -> R:
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, entered),
            errors={"base": str(error.translation_key)} if error else None,
            description_placeholders=(details(error) if error else {}) | placeholders,
        )

    async def _async_confirm(
        self, meters: list[Candidate], save: Callable[[list[Candidate]], Awaitable[R]]
    ) -> R:
        """Save the meters, after a warning if one is needed."""
        self._chosen, self._save = meters, save
        return await self.async_step_interval()

    async def async_step_interval(self, user_input: dict[str, Any] | None = None) -> R:
        """Say so if a meter is to be read more often than is good for it."""
        hurried = [
            (meter, advice)
            for meter in self._chosen
            if (advice := meter.shortest_interval)
            and meter.settings.interval < advice.seconds
        ]
        if hurried and user_input is None:
            lists: dict[str, list[str]] = {"rationed": [], "slow_refresh": []}
            for meter, why in hurried:
                name = (
                    owner_name(self.hass, meter.meter_id or "") or meter.settings.title
                )
                lists[why.reason].append(
                    f"**{as_text(name)}**: {math.ceil(why.seconds)} s"
                )
            entered = {CONF_INTERVAL: hurried[0][0].settings.interval}
            return self._form("interval", forms.INTERVAL, entered, None, **cells(lists))
        return await self._save(
            [
                replace(meter, settings=forms.with_polling(meter.settings, user_input))
                if user_input and (meter, meter.shortest_interval) in hurried
                else meter
                for meter in self._chosen
            ]
        )

    def _show_replaced(self, report: dict[str, Any]) -> R:
        return self.async_abort(
            reason="replaced_in_part" if report["ended"] else "replaced",
            description_placeholders={
                "id": report["meter"]["id"],
                "ended": bullets(f"`{entity_id}`" for entity_id in report["ended"]),
            },
        )
