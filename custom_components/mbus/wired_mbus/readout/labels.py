"""Name a record for people. The command and Home Assistant share these names."""

from typing import NamedTuple

from ..makes.dating import DATES
from ..makes.definition import is_private
from ..makes.meaning import Meant
from ..makes.terms import (
    COOLING_MEDIA,
    MEASURED_TERMS,
    ORDINARY,
    TERMS,
    THERMAL_MEDIA,
    TOTAL_TERMS,
    WATER_MEDIA,
    Kind,
)
from ..records.model import Function, function_of
from .names import EXTREMES, kind_of

OWN_NAME = "record"
TIME_OF_EXTREME = ("last_end", "last_upper_limit_exceed_end")
"""The qualifiers with which makers send the time of a maximum."""

_STORED = {
    "_due_date": "{name}{{detail}} at due date{{slot}}",
    "_last_month": "{name}{{detail}} at month end",
    "_stored": "{name}{{detail}} at storage date",
}
_EXTREMES = {
    "_maximum": "Maximum {name}{{detail}}",
    "_minimum": "Minimum {name}{{detail}}",
    "_maximum_time": "Time of maximum {name}{{detail}}",
}
SENSOR_NAMES = {
    **{name: term.english + "{detail}" for name, term in TERMS.items()},
    **{
        name + suffix: text.format(name=term.english)
        for name, term in TOTAL_TERMS.items()
        for suffix, text in _STORED.items()
    },
    **{
        name + suffix: text.format(name=term.english.lower())
        for name, term in MEASURED_TERMS.items()
        for suffix, text in _EXTREMES.items()
    },
    OWN_NAME: "{detail}",
}
"""Every name in English, with its placeholders."""

# Qualifiers that give a setting a name of its own.
_SETTINGS = {
    "lower_limit": "lower_limit",
    "upper_limit": "upper_limit",
    "per_input_pulse_0": "pulse_weight",
    "per_output_pulse_0": "output_pulse_weight",
}
_DURING_ERROR = {
    "on_time": "error_time",
    "operating_time": "error_time",
    **dict.fromkeys(DATES, "error_start"),
}
_OF_A_COUNTER = {
    "identification": "counter_id",
    "fabrication_number": "counter_id",
    "medium": "counter_medium",
}
_OF_A_TARIFF = {
    "lower_limit": "tariff_lower_limit",
    "upper_limit": "tariff_upper_limit",
    **{name: name for name in ("tariff_type", "tariff_start", "tariff_duration")},
}
_PREFIXES = {
    "backward": "exported_",
    "import_minus_export": "net_",
    "partial": "partial_",
}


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


class _Naming:
    """A name in the making. What the name says is taken out of the rest."""

    def __init__(self, meant: Meant, medium: str) -> None:
        self._record, self._medium = meant.record, medium
        self._is_told = meant.term is not None
        self.name = meant.term or meant.record.quantity
        self._number = meant.number
        self._qualifiers = list(meant.record.qualifiers)
        self._tariff, self._subunit = meant.record.tariff, meant.record.subunit
        self._is_on_an_input = bool(self._subunit) and medium != "electricity"

    def _take(self, *qualifiers: str) -> bool:
        found = [q for q in qualifiers if q in self._qualifiers]
        self._qualifiers = [q for q in self._qualifiers if q not in found]
        return bool(found)

    def as_total(self) -> None:
        if self._is_on_an_input and not self._is_told:
            self.name, self._number, self._subunit = "pulse_counter", self._subunit, 0
            return
        self._take("forward")
        if self.name.startswith(("cooling_", "reverse_", "exported_")):
            self._take("backward")
        elif self.name == "volume" and self._take("backward"):
            self.name = "reverse_volume"
        elif self.name == "energy" and self._medium in THERMAL_MEDIA:
            self._as_thermal_energy()
        else:
            self._add_prefixes()
        if self._tariff and self.name in ("energy", "volume"):
            self.name, self._number = f"tariff_{self.name}", self._tariff
            self._tariff = 0

    def _as_thermal_energy(self) -> None:
        # Only a meter that says it measures both tells what its other register is.
        if self._take("backward"):
            both = self._medium == "heat_and_cooling"
            self.name = "cooling_energy" if both else "reverse_energy"
        elif self._medium in COOLING_MEDIA and not self._tariff:
            self.name = "cooling_energy"

    def _add_prefixes(self) -> None:
        for qualifier, prefix in _PREFIXES.items():
            if prefix + self.name in TERMS and self._take(qualifier):
                self.name = prefix + self.name

    def as_measurement(self) -> None:
        if self.name == "flow_temperature" and self._medium in WATER_MEDIA:
            self.name = "water_temperature"
        elif self._medium == "electricity":
            self._take("forward")
            self._add_prefixes()
        if (function := function_of(self._record)) in EXTREMES:
            self.name += f"_{function}"

    def as_detail(self) -> None:
        function = function_of(self._record)
        if self._is_told and self.name not in MEASURED_TERMS:
            self._take(*_SETTINGS)
        elif function is Function.MAXIMUM and self.name in MEASURED_TERMS:
            if self._take(*TIME_OF_EXTREME):
                self.name += "_maximum_time"
                return
        elif function is Function.ERROR and self.name in _DURING_ERROR:
            self.name = _DURING_ERROR[self.name]
        elif self.name in DATES and self._qualifiers == ["future"]:
            self.name, self._qualifiers = "next_storage_date", []
        elif len(self._qualifiers) == 1 and self._qualifiers[0] in _SETTINGS:
            self.name = _SETTINGS[self._qualifiers.pop()]
        elif self._is_on_an_input and self.name in _OF_A_COUNTER:
            self.name, self._number = _OF_A_COUNTER[self.name], self._subunit
            self._subunit = 0
        if self._tariff and self._number is None and self.name in _OF_A_TARIFF:
            self.name, self._number = _OF_A_TARIFF[self.name], self._tariff
            self._tariff = 0
        self._take("standard_content")
        if function in EXTREMES:
            self._qualifiers.append(function[:3])

    @property
    def detail(self) -> str:
        text = "".join(filter(str.isprintable, self._record.text or "")).strip()
        parts = [text] * bool(text) + [_short(q) for q in self._qualifiers]
        places = (("T", self._tariff), ("U", self._subunit))
        parts += [f"{tag}{n}" for tag, n in places if n]
        number = "" if self._number is None else f" {self._number}"
        return number + (f" ({', '.join(parts)})" if parts else "")


def _short(qualifier: str) -> str:
    if is_private(qualifier):
        code = bytes.fromhex("ff" + qualifier.partition("_")[2])
        return code.hex(" ").upper()
    return ORDINARY.get(qualifier, qualifier.replace("_", " "))


def label(meant: Meant, medium: str) -> Label:
    """Name a record, leaving its storage number aside."""
    if meant.title:
        function = function_of(meant.record)
        extreme = f" ({function[:3]})" if function in EXTREMES else ""
        return Label(OWN_NAME, meant.title + extreme)
    naming = _Naming(meant, medium)
    kind = kind_of(meant)
    if kind is Kind.DETAIL:
        naming.as_detail()
    elif kind is Kind.MEASUREMENT:
        naming.as_measurement()
    else:
        naming.as_total()
    return Label(naming.name, naming.detail)
