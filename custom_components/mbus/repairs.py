"""The dialog of each issue that has one."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.repairs import RepairsFlow
from homeassistant.core import HomeAssistant

from .flows.jump import JumpFlow
from .flows.silence import MovedFlow, NewcomerFlow, SilentFlow
from .messages.issues import Issue

_FLOWS: dict[Issue, Callable[[dict[str, Any]], RepairsFlow]] = {
    Issue.DIFFERENT_METER: NewcomerFlow,
    Issue.METER_MOVED: MovedFlow,
    Issue.METER_SILENT: SilentFlow,
    Issue.TOTAL_JUMPED: JumpFlow,
}


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any]
) -> RepairsFlow:
    """Start it with the issue's data."""
    return next(f for kind, f in _FLOWS.items() if issue_id.startswith(kind))(data)
