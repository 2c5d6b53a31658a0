"""The repairs of a meter that does not answer."""

from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.components.repairs.models import RepairsFlowContext
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import issue_registry as ir

from ..actions.exchange import async_replace_meter, async_successor_at
from ..config.roster import new_subentries
from ..const import DOMAIN
from ..coordinator import MeterCoordinator
from ..messages.issues import owner_name
from ..polling.identify import Candidate, async_identify, refuse_if_added
from ..polling.wire import Wire
from ..wired_mbus import Target
from . import forms
from .search import SearchSteps
from .steps import REFUSALS, MeterSteps, details

# The refusals that a repair has a sentence of its own for.
_REASONS = {
    "meter_configured": "meter_configured",
    "other_supply": "other_supply",
    "not_a_meter": "deleted",
}


class _MeterRepair(MeterSteps[RepairsFlowContext, RepairsFlowResult, str], RepairsFlow):
    def __init__(self, data: dict[str, Any]) -> None:
        self._meter_id = data["owner_id"]
        self._place = {k: v for k, v in data.items() if k != "owner_id"}
        """Where the meter is that the issue names, as a target's fields."""

    @property
    def _coordinator(self) -> MeterCoordinator:
        return self._running(self._meter_id)

    def _issue_says(self) -> dict[str, str]:
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        if issue is None:
            raise AbortFlow(
                "over" if owner_name(self.hass, self._meter_id) else "deleted"
            )
        return issue.translation_placeholders or {}

    def _menu(self, *options: str) -> RepairsFlowResult:
        return self.async_show_menu(
            step_id="init",
            menu_options=options,
            description_placeholders=self._issue_says(),
        )

    async def _async_succeed(self, target: Target) -> RepairsFlowResult:
        with _or_abort():
            new = await async_successor_at(self._coordinator, target)
        return await self._async_confirm([new], self._async_replace)

    async def _async_replace(self, meters: list[Candidate]) -> RepairsFlowResult:
        with _or_abort():
            coordinator = self._coordinator
            # If the old meter is back, its issue has gone and this ends the dialog.
            self._issue_says()
            report = await async_replace_meter(coordinator, meters[0])
        if report["ended"]:
            return self._show_replaced(report)
        return self.async_create_entry(data={})


class NewcomerFlow(_MeterRepair):
    """Lets the meter that the issue names carry on the old one, or adds it beside it."""

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Ask which."""
        return self._menu("replace", "add", "ignore")

    async def async_step_replace(self, user_input: Any = None) -> RepairsFlowResult:
        """Give it the old meter's device, entities and statistics."""
        return await self._async_succeed(Target(**self._place))

    async def async_step_add(self, user_input: Any = None) -> RepairsFlowResult:
        """Add it as a device of its own."""
        with _or_abort():
            wire, old = self._coordinator.wire, self._coordinator.settings
            new = await async_identify(wire, old.successor(Target(**self._place)))
        return await self._async_confirm([new], self._async_add)

    async def async_step_ignore(self, user_input: Any = None) -> RepairsFlowResult:
        """Hide the offer. Home Assistant has no button for that on such an issue."""
        self._issue_says()
        ir.async_ignore_issue(self.hass, DOMAIN, self.issue_id, True)
        return self.async_abort(reason="ignored")

    async def _async_add(self, meters: list[Candidate]) -> RepairsFlowResult:
        bus_id, settings = meters[0].bus_id, meters[0].settings
        with _or_abort():
            refuse_if_added(self.hass, bus_id, settings)
        (subentry,) = new_subentries(self.hass, [settings])
        self.hass.config_entries.async_add_subentry(self._entry(bus_id), subentry)
        return self.async_create_entry(data={})


class MovedFlow(_MeterRepair):
    """Follows a meter to where it answers now."""

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Say where that is."""
        return self._form("confirm", forms.CONFIRM, None, None, **self._issue_says())

    async def async_step_confirm(self, user_input: Any = None) -> RepairsFlowResult:
        """Read it there from now on. Nothing is written to it."""
        if user_input is None:
            return await self.async_step_init()
        place = Target(**self._place)
        with _or_abort():
            old = self._coordinator.settings
            new = replace(old, address=place.address, baud_rate=place.baud)
            await async_identify(self._coordinator.wire, new, same_as=self._meter_id)
            meter = self._coordinator
        self.hass.config_entries.async_update_subentry(
            meter.config_entry, meter.subentry, data=new.data
        )
        return self.async_create_entry(data={})


class SilentFlow(_MeterRepair, SearchSteps[RepairsFlowContext, RepairsFlowResult, str]):
    """Tries a silent meter again, or searches for its successor."""

    def _wire(self) -> AbstractAsyncContextManager[Wire]:
        return nullcontext(self._coordinator.wire)

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Say what to try."""
        return self._menu("read", forms.SEARCH, forms.THOROUGH)

    async def async_step_read(self, user_input: Any = None) -> RepairsFlowResult:
        """Poll it now."""
        with _or_abort():
            await self._coordinator.async_read_now()
            if self._coordinator.data.failure:
                return self.async_abort(reason="not_added")
        return self.async_create_entry(data={})

    async def async_step_searched(self, user_input: Any = None) -> RepairsFlowResult:
        """Offer what was found."""
        if self._failure:
            return self.async_abort(reason="no_successor")
        return await self.async_step_successor()

    async def async_step_successor(self, user_input: Any = None) -> RepairsFlowResult:
        """Choose it among the meters found."""
        if user_input is None:
            form = forms.successor_form(await self._async_labels())
            return self._form("successor", form, error=self._incomplete)
        chosen = self._found[user_input[forms.METER]]
        return await self._async_succeed(chosen.settings.target)


@contextmanager
def _or_abort() -> Iterator[None]:
    try:
        yield
    except REFUSALS as err:
        reason = _REASONS.get(str(err.translation_key), "not_added")
        raise AbortFlow(reason, details(err)) from err
