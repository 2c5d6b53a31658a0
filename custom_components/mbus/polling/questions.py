"""Ask a person where a total's readings cannot tell what was used."""

from decimal import Decimal

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..config.roster import sensor_of
from ..messages.issues import Issue
from ..messages.texts import amount
from ..wired_mbus.meter import Meter, Question


class OpenQuestions:
    """Keeps a repair issue for each total that has a question and an enabled sensor."""

    def __init__(
        self, hass: HomeAssistant, bus_id: str, subentry: ConfigSubentry, meter: Meter
    ) -> None:
        self._hass, self._bus_id = hass, bus_id
        self._subentry, self._meter = subentry, meter
        self._asked: dict[str, Question] = {}

    @callback
    def async_update(self) -> None:
        """Raise the new ones, and withdraw those that a person or a reading settled."""
        questions = self._meter.totals.questions()
        for key in self._asked.keys() - questions.keys():
            self._withdraw(key)
        for key, question in questions.items():
            if self._asked.get(key) != question:
                self._ask(key, question)

    @callback
    def async_stop(self) -> None:
        """Withdraw all, since only a running meter can take an answer."""
        for key in list(self._asked):
            self._withdraw(key)

    def _withdraw(self, key: str) -> None:
        del self._asked[key]
        Issue.TOTAL_JUMPED.clear(self._hass, self._subentry.subentry_id, part=key)

    def _ask(self, key: str, question: Question) -> None:
        sensor = sensor_of(self._hass, self._subentry, key)
        if sensor is None or sensor.disabled:
            return

        def shown(value: Decimal) -> str:
            unit = self._meter.books[key].unit
            if channel := self._meter.channels.get(key):
                value, unit = (
                    channel.in_display_unit(value),
                    channel.display_unit or unit,
                )
            return amount(value.normalize(), unit)

        self._asked[key] = question
        Issue.TOTAL_JUMPED.report(
            self._hass,
            self._subentry.subentry_id,
            part=key,
            fix_data={"entry_id": self._bus_id, "key": key, "number": question.number},
            sensor=sensor.name or sensor.original_name,
            before=shown(question.before.value),
            odd=shown(question.odd),
            after=shown(question.after.value),
            first_day=dt_util.as_local(question.before.at).date(),
            last_day=dt_util.as_local(question.after.at).date(),
            counted=shown(question.counted),
            otherwise=shown(question.otherwise),
        )
