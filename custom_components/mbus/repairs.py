"""Deal with the meter that answers in another's place."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import issue_registry as ir

from .actions.exchange import async_find_successor, async_replace_meter
from .bus import MBusConfigEntry
from .config.roster import is_added, new_subentries
from .const import DOMAIN
from .coordinator import MeterCoordinator
from .flows.checks import FormError, as_form_error
from .wired_mbus.meter import Introduction


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Start the fix for the only issue that has one."""
    return DifferentMeterFlow(data["entry_id"], data["subentry_id"])


class DifferentMeterFlow(RepairsFlow):
    """Lets the new meter carry on the old one, or adds it beside it."""

    def __init__(self, entry_id: str, subentry_id: str) -> None:
        self._entry_id = entry_id
        self._subentry_id = subentry_id

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Ask which."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_menu(
            step_id="init",
            menu_options=["replace", "add"],
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_replace(self, user_input: Any = None) -> RepairsFlowResult:
        """Give it the old meter's device, entities and statistics."""
        coordinator, new = await self._async_look()
        try:
            with as_form_error():
                await async_replace_meter(coordinator, new)
        except FormError as err:
            known = err.key in ("meter_configured", "other_supply")
            return self.async_abort(reason=err.key if known else "not_added")
        return self.async_create_entry(data={})

    async def async_step_add(self, user_input: Any = None) -> RepairsFlowResult:
        """Add it as a device of its own."""
        coordinator, new = await self._async_look()
        settings = coordinator.settings.of(new)
        if not is_added(self.hass, self._entry_id, settings):
            (subentry,) = new_subentries(self.hass, [settings])
            self.hass.config_entries.async_add_subentry(
                coordinator.config_entry, subentry
            )
        return self.async_create_entry(data={})

    async def _async_look(self) -> tuple[MeterCoordinator, Introduction]:
        """Read whatever is at the address now."""
        entry: MBusConfigEntry | None = self.hass.config_entries.async_get_entry(
            self._entry_id
        )
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            raise AbortFlow("not_added")
        try:
            coordinator = entry.runtime_data.meters[self._subentry_id]
            old = coordinator.settings
            with as_form_error():
                new = await async_find_successor(coordinator, old.address, None, None)
        except KeyError, FormError:
            raise AbortFlow("not_added") from None
        if new.encrypted:
            raise AbortFlow("not_added")
        return coordinator, new
