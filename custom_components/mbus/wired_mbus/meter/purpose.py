"""What a key stands for, as it is remembered across a change of meter."""

import re
from typing import NamedTuple, Self

from ..makes.terms import Kind
from ..readout.labels import SHORT_FORMS
from ..readout.roles import OWN_NAME, Role
from .state import State

_TARIFF_TOTALS = ("tariff_energy", "tariff_volume")


class Purpose(NamedTuple):
    """What must be equal for one meter's value to continue another's."""

    kind: Kind
    measure: str
    """The device class, whose units convert into each other, or else the unit."""
    role: Role

    @classmethod
    def of(cls, kind: Kind, measure: str | None, role: Role) -> Self:
        """Count a meter's only tariff, which has no number, as tariff 1."""
        if role.term in _TARIFF_TOTALS and role.number is None:
            role = role._replace(number=1)
        # Few meters say what an input counts. The device class tells water from gas.
        return cls(kind, measure or "", role._replace(counts=None))

    @classmethod
    def restore(cls, state: State) -> Self:
        """Read what `state` gave."""
        role = state["role"] | {
            "qualifiers": tuple(state["role"].get("qualifiers", ()))
        }
        return cls(Kind[state["kind"]], state["measure"], Role(**role))

    def state(self) -> State:
        """Return it as JSON data, without the role's defaults."""
        fields = self.role._asdict() | {"qualifiers": list(self.role.qualifiers) or ()}
        role = {k: v for k, v in fields.items() if v != Role._field_defaults.get(k)}
        return {"kind": self.kind.name, "measure": self.measure, "role": role}


# Release 1.1 stored names, such as "STORED|energy_due_date| (L1, T2) #2| 3|energy".
_NAME = re.compile(
    r"(?P<kind>\w+)\|(?P<term>\w+?)"
    r"(?:_(?P<aspect>due_date|last_month|stored|maximum_time|maximum|minimum))?\|"
    r"(?P<words>.*?)(?: \(S(?P<storage>\d+)\))?(?: #(?P<twin>\d+))?"
    r"\|(?: (?P<due_date>\d+))?\|(?P<measure>.*)"
)
_WORDS = re.compile(r"(?: (\d+))?(?: \((.*)\))?")
_OWN_WORDS = re.compile(r"(.*?)(?: \((max|min)\))?")


def from_name(key: str, text: str) -> Purpose:
    """Read the name that release 1.1 stored for a key."""
    name = _NAME.fullmatch(text)
    is_own = name and name["term"] == OWN_NAME
    words = name and (_OWN_WORDS if is_own else _WORDS).fullmatch(name["words"])
    if not (name and words):
        raise ValueError(text)
    counted = ("storage", "twin", "due_date")
    numbers: State = {field: int(name[field]) for field in counted if name[field]}
    texts, qualifiers = [words[1]] if is_own else [], []
    long_forms = {short: long for long, short in SHORT_FORMS.items()}
    for part in words[2].split(", ") if words[2] else ():
        if re.fullmatch(r"[TU]\d+", part):
            numbers["tariff" if part[0] == "T" else "subunit"] = int(part[1:])
        elif re.fullmatch(r"FF( [0-9A-F]{2})*", part):
            qualifiers.append(
                f"manufacturer_{bytes.fromhex(part[2:]).hex()}".strip("_")
            )
        elif part in long_forms or part.replace(" ", "_") in key.split("-"):
            qualifiers.append(long_forms.get(part, part.replace(" ", "_")))
        else:
            texts.append(part)
    number = int(words[1]) if words[1] and not is_own else None
    role = Role(
        name["term"], number, ", ".join(texts), tuple(qualifiers), aspect=name["aspect"]
    )
    return Purpose.of(Kind[name["kind"]], name["measure"], role._replace(**numbers))
