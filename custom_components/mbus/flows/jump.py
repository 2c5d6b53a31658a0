"""The repair for a total whose readings cannot tell whether it was set."""

from typing import Any

from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.helpers import issue_registry as ir

from ..bus import running_meter
from ..const import DOMAIN


class JumpFlow(RepairsFlow):
    """Takes a person's answer to the book."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._meter_id = data["owner_id"]
        self._key, self._number = data["key"], data["number"]

    async def async_step_init(self, user_input: Any = None) -> RepairsFlowResult:
        """Ask which."""
        issue = ir.async_get(self.hass).async_get_issue(DOMAIN, self.issue_id)
        return self.async_show_menu(
            step_id="init",
            menu_options=["was_set", "counted_on"],
            description_placeholders=issue.translation_placeholders if issue else None,
        )

    async def async_step_was_set(self, user_input: Any = None) -> RepairsFlowResult:
        """Leave the book as it is."""
        return self._answer(was_set=True)

    async def async_step_counted_on(self, user_input: Any = None) -> RepairsFlowResult:
        """Count the difference of the readings before and after."""
        return self._answer(was_set=False)

    def _answer(self, *, was_set: bool) -> RepairsFlowResult:
        coordinator = running_meter(self.hass, self._meter_id)
        if coordinator is None or not coordinator.meter.totals.answer(
            self._key, self._number, was_set=was_set
        ):
            return self.async_abort(reason="outdated")
        coordinator.async_books_changed()
        # Finishing would delete the issue, which may hold the total's next question.
        if self._key in coordinator.meter.totals.questions():
            return self.async_abort(reason="one_more")
        return self.async_create_entry(data={})
