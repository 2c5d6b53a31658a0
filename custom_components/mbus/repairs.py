"""Add the meter that answers in another's place."""

from dataclasses import replace
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir
import voluptuous as vol

from .const import DOMAIN
from .flows.checks import FormError, async_identify
from .settings import MeterSettings, is_configured


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Start the fix for the only issue that has one."""
    return DifferentMeterFlow(data["entry_id"], data["subentry_id"])


class DifferentMeterFlow(RepairsFlow):
    """Adds a new meter beside the old one, whose statistics stay as they are."""

    def __init__(self, entry_id: str, subentry_id: str) -> None:
        self._entry_id = entry_id
        self._subentry_id = subentry_id

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Ask first."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_form(
            step_id="confirm",
            data_schema=vol.Schema({}),
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_confirm(self, user_input: Any = None) -> RepairsFlowResult:
        """Read whatever is at the address now, and add it."""
        if user_input is None:
            return await self.async_step_init()
        entry = self.hass.config_entries.async_get_entry(self._entry_id)
        old = entry.subentries.get(self._subentry_id) if entry else None
        if entry is None or old is None or entry.state is not ConfigEntryState.LOADED:
            return self.async_abort(reason="not_added")
        anyone = replace(
            MeterSettings.from_data(old.data), id=None, manufacturer=None, medium=None
        )
        try:
            new = await async_identify(entry.runtime_data.master, anyone)
        except FormError:
            return self.async_abort(reason="not_added")
        if not is_configured(self.hass, new.identity):
            self.hass.config_entries.async_add_subentry(entry, new.as_subentry())
        return self.async_create_entry(data={})
