"""Repairs about a meter's totals: that it has none, or that one has jumped."""

from decimal import Decimal

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..config.roster import sensor_of
from ..messages.issues import Issue
from ..messages.texts import amount
from ..wired_mbus.meter import Kind, Meter


@callback
def async_explain_missing_totals(
    hass: HomeAssistant, meter_id: str, meter: Meter
) -> None:
    """Say why a meter that answers has no sensor for what it counts."""
    if (layout := meter.layout) is None:
        return
    if layout.lacks_totals:
        Issue.NO_TOTALS.report(hass, meter_id)
    elif layout.lacks_totals is not None:
        Issue.NO_TOTALS.clear(hass, meter_id)
    if layout.decodes or any(c.kind is Kind.TOTAL for c in meter.channels.values()):
        Issue.NOT_DECODED.clear(hass, meter_id)
    else:
        Issue.NOT_DECODED.report(hass, meter_id)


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
