"""Name a role for people. The command and Home Assistant share these names."""

from typing import NamedTuple

from ..makes.definition import is_private
from ..makes.terms import MEASURED_TERMS, ORDINARY, TERMS, TOTAL_TERMS
from .roles import OWN_NAME, Role

_STORED = {
    "due_date": "{name}{{detail}} at due date{{slot}}",
    "last_month": "{name}{{detail}} at month end",
    "stored": "{name}{{detail}} at storage date",
}
_EXTREMES = {
    "maximum": "Maximum {name}{{detail}}",
    "minimum": "Minimum {name}{{detail}}",
    "maximum_time": "Time of maximum {name}{{detail}}",
}
_COUNTERS = {"water": "Water pulse counter", "warm_water": "Warm water pulse counter"}
_TOTALS = {name: term.english for name, term in TOTAL_TERMS.items()} | {
    f"{counts}_pulse_counter": english for counts, english in _COUNTERS.items()
}
SHORT_FORMS = ORDINARY | {"maximum": "max", "minimum": "min"}
SENSOR_NAMES = {
    **{name: english + "{detail}" for name, english in _TOTALS.items()},
    **{name: term.english + "{detail}" for name, term in TERMS.items()},
    **{
        f"{name}_{aspect}": text.format(name=english)
        for name, english in _TOTALS.items()
        for aspect, text in _STORED.items()
    },
    **{
        f"{name}_{aspect}": text.format(name=term.english.lower())
        for name, term in MEASURED_TERMS.items()
        for aspect, text in _EXTREMES.items()
    },
    OWN_NAME: "{detail}",
}
"""Every name in English, with its placeholders."""


class Label(NamedTuple):
    """A name from a fixed list, and the numbers or codes that go with it."""

    name: str
    detail: str = ""
    slot: str = ""
    """The number of a due date after the first."""

    def __str__(self) -> str:
        if self.name not in SENSOR_NAMES:
            return self.name.replace("_", " ").capitalize() + self.detail
        return SENSOR_NAMES[self.name].format(detail=self.detail, slot=self.slot)


def _short(qualifier: str) -> str:
    if is_private(qualifier):
        code = bytes.fromhex("ff" + qualifier.partition("_")[2])
        return code.hex(" ").upper()
    return SHORT_FORMS.get(qualifier, qualifier.replace("_", " "))


def label(role: Role) -> Label:
    """Put a role into words. Nothing may be concluded from the result."""
    parts = [_short(qualifier) for qualifier in role.qualifiers]
    parts += [f"{tag}{n}" for tag, n in (("T", role.tariff), ("U", role.subunit)) if n]
    detail = "" if role.number is None else f" {role.number}"
    if role.term == OWN_NAME:
        detail = role.text
    elif role.text:
        parts.insert(0, role.text)
    detail += f" ({', '.join(parts)})" if parts else ""
    detail += f" (S{role.storage})" if role.storage else ""
    detail += f" #{role.twin}" if role.twin > 1 else ""
    name = f"{role.term}_{role.aspect}" if role.aspect else role.term
    is_water = role.term == "pulse_counter" and role.counts in _COUNTERS
    name = f"{role.counts}_{name}" if is_water else name
    return Label(name, detail, f" {role.due_date}" if role.due_date > 1 else "")
