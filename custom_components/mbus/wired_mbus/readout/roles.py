"""What a value is, whichever record a make puts it in.

Cooling energy is tariff 2 on a Sensus, and backward energy on a Kamstrup. Both get
`Role("cooling_energy")`: a term replaces the numbers and qualifiers that it explains.
What no term explains stays in the role, and so shows in the name, as in "Energy (U5)".
"""

from functools import lru_cache
from typing import NamedTuple

from ..makes.dating import DATES
from ..makes.terms import (
    COOLING_MEDIA,
    MEASURED_TERMS,
    TERMS,
    THERMAL_MEDIA,
    WATER_MEDIA,
    Kind,
)
from ..records.model import EXTREMES, Function

OWN_NAME = "record"
"""The term of a record that a user's definition names in its own words."""
TIME_OF_EXTREME = ("last_end", "last_upper_limit_exceed_end")
"""The qualifiers with which makers send the time of a maximum."""

# Qualifiers that give a setting a term of its own.
_SETTINGS = {
    "lower_limit": "lower_limit",
    "upper_limit": "upper_limit",
    "per_input_pulse_0": "pulse_weight",
    "per_output_pulse_0": "output_pulse_weight",
}
_DURING_ERROR = {
    **dict.fromkeys(("on_time", "operating_time"), "error_time"),
    **dict.fromkeys(DATES, "error_start"),
}
_OF_A_COUNTER = {
    **dict.fromkeys(("identification", "fabrication_number"), "counter_id"),
    "medium": "counter_medium",
}
_OF_A_TARIFF = {
    **{term: f"tariff_{term}" for term in ("lower_limit", "upper_limit")},
    **{term: term for term in ("tariff_type", "tariff_start", "tariff_duration")},
}
_PREFIXES = {"backward": "exported", "import_minus_export": "net", "partial": "partial"}
_COUNT_BACKWARD = {
    *("cooling_energy", "cooling_volume", "reverse_energy", "reverse_volume"),
    *("exported_energy", "exported_reactive_energy", "exported_apparent_energy"),
}


class Role(NamedTuple):
    """Values of equal role get the same name, and carry on after a change of meter."""

    term: str
    """One of `TERMS`, such as `tariff_energy`."""
    number: int | None = None
    """Which tariff, counter or output the term is about."""
    text: str = ""
    """The meter's own words for it, or the user's."""
    qualifiers: tuple[str, ...] = ()
    tariff: int = 0
    subunit: int = 0
    aspect: str | None = None
    """An extreme or a stored copy of the value, such as `maximum` or `due_date`."""
    due_date: int = 1
    """Which of the meter's due dates."""
    storage: int = 0
    """The storage number of a stored copy that has no aspect."""
    twin: int = 1
    """Counts values that the meter does not tell apart."""
    counts: str | None = None
    """What the meter says is on a pulse input: `water`, `warm_water`, `gas` and so on."""

    @property
    def is_plain(self) -> bool:
        """Whether the term says all."""
        return self == Role(self.term)

    def becomes(self, term: str, *explained: str) -> "Role":
        """Take another term, and drop the qualifiers that it explains."""
        rest = tuple(q for q in self.qualifiers if q not in explained)
        return self._replace(term=term, qualifiers=rest)


@lru_cache(maxsize=512)
def refined(
    role: Role, kind: Kind, function: Function, medium: str, is_defined: bool
) -> Role:
    """Find the most exact term. `is_defined` says that a definition chose this one."""
    on_input = bool(role.subunit) and medium != "electricity"
    if kind is Kind.DETAIL:
        return _as_detail(role, function, on_input, is_defined)
    if kind is Kind.MEASUREMENT:
        if role.term == "flow_temperature" and medium in WATER_MEDIA:
            role = role.becomes("water_temperature")
        elif medium == "electricity":
            role = _with_prefixes(role.becomes(role.term, "forward"))
        return role._replace(aspect=function.value) if function in EXTREMES else role
    if on_input and not is_defined:
        return role._replace(term="pulse_counter", number=role.subunit, subunit=0)
    role = _as_total(role.becomes(role.term, "forward"), medium)
    if role.tariff and role.term in ("energy", "volume"):
        return role._replace(term=f"tariff_{role.term}", number=role.tariff, tariff=0)
    return role


def _as_total(role: Role, medium: str) -> Role:
    backward = "backward" in role.qualifiers
    if role.term in _COUNT_BACKWARD:
        return role.becomes(role.term, "backward")
    if role.term == "volume" and backward:
        return role.becomes("reverse_volume", "backward")
    if role.term != "energy" or medium not in THERMAL_MEDIA:
        return _with_prefixes(role)
    if backward:
        # Backward energy is known to be cooling only if the meter measures both.
        both = medium == "heat_and_cooling"
        return role.becomes("cooling_energy" if both else "reverse_energy", "backward")
    is_cooling = medium in COOLING_MEDIA and not role.tariff
    return role.becomes("cooling_energy") if is_cooling else role


def _with_prefixes(role: Role) -> Role:
    for qualifier, prefix in _PREFIXES.items():
        if qualifier in role.qualifiers and (term := f"{prefix}_{role.term}") in TERMS:
            role = role.becomes(term, qualifier)
    return role


def _as_detail(role: Role, function: Function, on_input: bool, defined: bool) -> Role:
    term, qualifiers = role.term, role.qualifiers
    if defined and term not in MEASURED_TERMS:
        role = role.becomes(term, *_SETTINGS)
    elif function is Function.MAXIMUM and term in MEASURED_TERMS:
        if any(q in qualifiers for q in TIME_OF_EXTREME):
            return role.becomes(term, *TIME_OF_EXTREME)._replace(aspect="maximum_time")
    elif function is Function.ERROR and term in _DURING_ERROR:
        role = role.becomes(_DURING_ERROR[term])
    elif term in DATES and qualifiers == ("future",):
        role = role.becomes("next_storage_date", "future")
    elif len(qualifiers) == 1 and qualifiers[0] in _SETTINGS:
        role = role.becomes(_SETTINGS[qualifiers[0]], *qualifiers)
    elif on_input and term in _OF_A_COUNTER:
        role = role._replace(term=_OF_A_COUNTER[term], number=role.subunit, subunit=0)
    if role.tariff and role.number is None and role.term in _OF_A_TARIFF:
        role = role._replace(term=_OF_A_TARIFF[role.term], number=role.tariff, tariff=0)
    role = role.becomes(role.term, "standard_content")
    extreme = (function.value,) if function in EXTREMES else ()
    return role._replace(qualifiers=role.qualifiers + extreme)
