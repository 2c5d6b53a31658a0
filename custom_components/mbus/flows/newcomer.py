"""The repair for a meter that answers in another's place."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.components.repairs.models import RepairsFlowContext
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers import issue_registry as ir

from ..actions.exchange import async_replace_meter
from ..config.roster import new_subentries
from ..const import DOMAIN
from ..coordinator import MeterCoordinator
from ..polling.identify import Candidate, async_identify, refuse_if_added
from ..wired_mbus import Target
from .steps import REFUSALS, MeterSteps, details, running_bus

_EXPLAINED = ("meter_configured", "other_supply")


class NewcomerFlow(MeterSteps[RepairsFlowContext, RepairsFlowResult, str], RepairsFlow):
    """Lets the meter that the issue names carry on the old one, or adds it beside it."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._bus_id, self._meter_id = data["entry_id"], data["owner_id"]
        self._target = Target(address=data["address"], id=data["id"], baud=data["baud"])

    @property
    def _coordinator(self) -> MeterCoordinator:
        entry = self._entry(self._bus_id, self._meter_id)
        return running_bus(entry).meters[self._meter_id]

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
        with _or_abort():
            wire, old = self._coordinator.wire, self._coordinator.settings
            new = await async_identify(wire, old.successor(self._target), replaces=old)
        return await self._async_confirm([new], self._async_replace)

    async def async_step_add(self, user_input: Any = None) -> RepairsFlowResult:
        """Add it as a device of its own."""
        with _or_abort():
            wire, old = self._coordinator.wire, self._coordinator.settings
            new = await async_identify(wire, old.successor(self._target))
        return await self._async_confirm([new], self._async_add)

    async def _async_replace(self, meters: list[Candidate]) -> RepairsFlowResult:
        with _or_abort():
            report = await async_replace_meter(self._coordinator, meters[0])
        if report["ended"]:
            return self._show_replaced(report)
        return self.async_create_entry(data={})

    async def _async_add(self, meters: list[Candidate]) -> RepairsFlowResult:
        with _or_abort():
            refuse_if_added(self._coordinator.wire, meters[0].settings)
        (subentry,) = new_subentries(self.hass, [meters[0].settings])
        self.hass.config_entries.async_add_subentry(self._entry(self._bus_id), subentry)
        return self.async_create_entry(data={})


@contextmanager
def _or_abort() -> Iterator[None]:
    try:
        yield
    except REFUSALS as err:
        key = err.translation_key
        raise AbortFlow(
            key if key in _EXPLAINED else "not_added", details(err)
        ) from err
