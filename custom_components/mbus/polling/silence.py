"""What a person is told of a meter that does not answer."""

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, callback

from ..config.roster import namesakes
from ..messages.issues import Issue
from ..wired_mbus import AnswerError, MBusError, WrongMeterError


@callback
def async_explain_silence(
    hass: HomeAssistant,
    bus_id: str,
    meter: ConfigSubentry,
    err: MBusError,
    *,
    asleep: bool,
) -> None:
    """Raise an issue for a failed read, where a person has to step in."""
    if isinstance(err, WrongMeterError) and not namesakes(hass, err.found):
        Issue.DIFFERENT_METER.report(
            hass,
            meter.subentry_id,
            fix_data={
                "entry_id": bus_id,
                "address": meter.data["address"],
                "id": err.found.id,
                "baud": meter.data["baud_rate"],
            },
            found=err.found.id,
        )
    elif isinstance(err, AnswerError) and asleep:
        Issue.PRESS_BUTTON.report(hass, meter.subentry_id)


@callback
def async_withdraw_silence(hass: HomeAssistant, meter: ConfigSubentry) -> None:
    """Withdraw those issues, since the meter has answered."""
    for issue in (Issue.DIFFERENT_METER, Issue.PRESS_BUTTON):
        issue.clear(hass, meter.subentry_id)
