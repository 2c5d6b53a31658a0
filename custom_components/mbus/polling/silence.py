"""What a person is told of a meter that does not answer."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant, callback

from ..config.roster import is_configured
from ..messages.issues import Issue
from ..wired_mbus import AnswerError, MBusError, WrongMeterError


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
