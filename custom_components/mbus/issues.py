"""The repair issues of a bus or a meter."""

from enum import StrEnum

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .roster import is_configured
from .texts import as_text
from .wired_mbus import AnswerError, MBusError, WrongMeterError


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


@callback
def async_explain_silence(
    hass: HomeAssistant,
    entry: ConfigEntry,
    meter: ConfigSubentry,
    err: MBusError,
    *,
    asleep: bool,
) -> None:
    """Raise an issue for a failed read, where a person has to step in."""
    if isinstance(err, WrongMeterError) and not is_configured(hass, err.found):
        Issue.DIFFERENT_METER.report(
            hass,
            meter.subentry_id,
            fix_data={"entry_id": entry.entry_id, "subentry_id": meter.subentry_id},
            name=meter.title,
            found=err.found.id,
        )
    elif isinstance(err, AnswerError) and asleep:
        Issue.PRESS_BUTTON.report(hass, meter.subentry_id, name=meter.title)


@callback
def async_withdraw_silence(hass: HomeAssistant, meter: ConfigSubentry) -> None:
    """Withdraw those issues, since the meter has answered."""
    for issue in (Issue.DIFFERENT_METER, Issue.PRESS_BUTTON):
        issue.clear(hass, meter.subentry_id)
