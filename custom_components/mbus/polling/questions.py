"""Ask a person where a total's readings cannot tell what was used."""

from decimal import Decimal

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..config.roster import sensor_of
from ..messages.issues import Issue
from ..messages.texts import amount
from ..wired_mbus.meter import Meter


@callback
def async_ask_questions(
    hass: HomeAssistant, subentry: ConfigSubentry, meter: Meter
) -> None:
    """Keep a repair issue for each total that has a question and an enabled sensor."""

    def shown(key: str, value: Decimal) -> str:
        unit = meter.books[key].unit
        if channel := meter.channels.get(key):
            value, unit = channel.in_display_unit(value), channel.display_unit or unit
        return amount(value.normalize(), unit)

    asked = []
    for key, question in meter.totals.questions().items():
        if (sensor := sensor_of(hass, subentry, key)) and not sensor.disabled:
            asked.append(key)
            Issue.TOTAL_JUMPED.report(
                hass,
                subentry.subentry_id,
                part=key,
                fix_data={"key": key, "number": question.number},
                sensor=sensor.name or sensor.original_name,
                before=shown(key, question.before.value),
                odd=shown(key, question.odd),
                after=shown(key, question.after.value),
                first_day=dt_util.as_local(question.before.at).date(),
                last_day=dt_util.as_local(question.after.at).date(),
                counted=shown(key, question.counted),
                otherwise=shown(key, question.otherwise),
            )
    Issue.TOTAL_JUMPED.clear_all(hass, subentry.subentry_id, besides=asked)
