"""Words for the states that the frontend cannot translate.

Automations may compare a state such as `---01` or `power, double_limit`, so it stays.
Neither can be a translation key, so an attribute says what it means.
"""

import re

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_translate_state

from ..const import DOMAIN
from ..messages.texts import phrase
from ..wired_mbus import Record

_RECURRING_DAY = re.compile(r"--(\d\d)?-(\d\d)(?:T(\d\d:\d\d).*)?")


def translated_state(hass: HomeAssistant, sensor: str, state: str) -> str:
    """Return a state in the home's language, or as it is if it has no translation."""
    return async_translate_state(hass, state, Platform.SENSOR, DOMAIN, sensor, None)


def meaning(hass: HomeAssistant, sensor: str, record: Record) -> str | None:
    """Spell out a list of codes, or a day that recurs."""
    if len(record.names) > 1:
        return ", ".join(translated_state(hass, sensor, name) for name in record.names)
    if not (recurring := _RECURRING_DAY.fullmatch(str(record.value))):
        return None
    month, day, time = recurring.groups()
    path = f"selector.recurring.options.month_{month or 'each'}"
    words = phrase(hass, path, day=int(day))
    return f"{words}, {time}" if time else words
