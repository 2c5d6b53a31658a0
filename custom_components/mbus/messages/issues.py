"""The repair issues of a bus or a meter."""

from enum import StrEnum

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from .texts import as_text


class Issue(StrEnum):
    """The kinds of issue. Each is also its translation key."""

    BAD_DEFINITION = "bad_definition"
    BUS_OVERLOADED = "bus_overloaded"
    CLOCK_WRONG = "clock_wrong"
    DIFFERENT_METER = "different_meter"
    PRESS_BUTTON = "press_button"

    @callback
    def report(
        self,
        hass: HomeAssistant,
        owner_id: str,
        *,
        fix_data: dict[str, str | int | float | None] | None = None,
        **placeholders: object,
    ) -> None:
        """Raise the issue for a config entry, a subentry or a file."""
        ir.async_create_issue(
            hass,
            DOMAIN,
            f"{self}_{owner_id}",
            data=fix_data,
            is_fixable=fix_data is not None,
            severity=ir.IssueSeverity.WARNING,
            translation_key=self.value,
            translation_placeholders={k: as_text(v) for k, v in placeholders.items()},
        )

    @callback
    def clear(self, hass: HomeAssistant, owner_id: str) -> None:
        """Withdraw the issue."""
        ir.async_delete_issue(hass, DOMAIN, f"{self}_{owner_id}")


@callback
def async_clear_issues(hass: HomeAssistant, owner_id: str) -> None:
    """Withdraw every issue of a config entry or subentry."""
    for issue in Issue:
        issue.clear(hass, owner_id)
