"""Name a record as a person would, and key it by its meaning."""

from typing import NamedTuple

from ..records.model import Function, Record
from ..records.vif import KNOWN_TEXT_UNITS, MEASUREMENTS, TOTALS
from .readout import Readout

# Qualifiers after which a value is still an ordinary reading, with their short forms.
_ORDINARY = {
    "forward": "+",
    "backward": "-",
    "uncorrected": "Vm",
    "base_conditions": "Vb",
    "absolute": "abs",
    "import_minus_export": "net",
    "neutral": "N",
    **{f"phase_l{n}": f"L{n}" for n in (1, 2, 3)},
    **{f"phase_l{a}_l{b}": f"L{a}-L{b}" for a, b in ((1, 2), (2, 3), (3, 1))},
    **{f"quadrant_{n}": f"Q{n}" for n in (1, 2, 3, 4)},
}
# Qualifiers that give a setting a name of its own.
_SETTINGS = {
    "lower_limit": "lower_limit",
    "upper_limit": "upper_limit",
    "per_input_pulse_0": "pulse_weight",
    "per_output_pulse_0": "output_pulse_weight",
}
_ERROR_TIMES = {"on_time", "operating_time"}
_STORED_SUFFIXES = ("_due_date", "_last_month")


class Label(NamedTuple):
    """A name from a fixed list, and the numbers or codes that follow it."""

    name: str
    detail: str = ""
    wanted: bool = False

    def __str__(self) -> str:
        suffix = next((s for s in _STORED_SUFFIXES if self.name.endswith(s)), "")
        name = self.name.removesuffix(suffix).replace("_", " ").capitalize()
        return name + self.detail + suffix.replace("_", " ")


def quantity_of(record: Record) -> str:
    """Return the quantity, also where only a well-known plain-text unit says it."""
    if record.quantity == "plain_text" and record.unit in KNOWN_TEXT_UNITS:
        return KNOWN_TEXT_UNITS[record.unit][0]
    return record.quantity


def is_ordinary(record: Record) -> bool:
    """Whether no qualifier turns the value into something else."""
    return all(qualifier in _ORDINARY for qualifier in record.qualifiers)


def is_total(record: Record) -> bool:
    """Whether the record is a register that counts up, present or stored."""
    # Pulses come whole; a number with decimals on a subunit is a power factor.
    counter = (
        record.quantity == "dimensionless"
        and record.subunit > 0
        and record.resolution == 1
    )
    return (
        (record.quantity in TOTALS or counter)
        and is_ordinary(record)
        and function_of(record) is Function.INSTANTANEOUS
    )


def is_blank(record: Record) -> bool:
    """Whether a stored total is erased memory, which would read as minus one step."""
    return bool(record.data) and not record.data.strip(b"\xff")


def is_measurement(record: Record) -> bool:
    """Whether the record is a measured value, or an extreme of one."""
    return quantity_of(record) in MEASUREMENTS and is_ordinary(record)


def function_of(record: Record) -> Function:
    """Return the function, counting a failed measurement as that measurement."""
    failed = record.reason == "value_during_error"
    return Function.INSTANTANEOUS if failed else record.function


def meaning_key(record: Record, storage: int | None = None) -> str:
    """Key a record by what it means. Entity IDs rest on this: it must never change."""
    parts = [record.quantity]
    if record.quantity == "plain_text":
        parts.append((record.unit or "").encode().hex())
    storage = record.storage if storage is None else storage
    parts += [*record.qualifiers, function_of(record)]
    return "-".join([*parts, f"s{storage}", f"t{record.tariff}", f"u{record.subunit}"])


def label(record: Record, readout: Readout) -> Label:
    """Name a record, leaving its storage number aside."""
    tariff, subunit = record.tariff, record.subunit
    qualifiers = list(record.qualifiers)
    if is_total(record):
        name, number, wanted = readout.profile.name_total(record, readout.medium)
        # What the name already says is left out of the detail.
        if name == "pulse_counter":
            tariff, subunit = (0 if tariff == number else tariff), 0
        elif name.startswith("tariff_") or (wanted and tariff):
            tariff = 0
        if name != "pulse_counter" and record.quantity in ("energy", "volume"):
            qualifiers = [q for q in qualifiers if q not in ("forward", "backward")]
        prefix = f" {number}" if number else ""
        return Label(name, prefix + _detail(qualifiers, tariff, subunit), wanted)
    name, function = quantity_of(record), function_of(record)
    if function is Function.ERROR and name in _ERROR_TIMES:
        name = "error_time"
    elif function is Function.ERROR and name in ("date", "date_time"):
        name = "error_start"
    elif name == "date" and qualifiers == ["future"]:
        name, qualifiers = "next_storage_date", []
    elif len(qualifiers) == 1 and qualifiers[0] in _SETTINGS:
        name = _SETTINGS[qualifiers.pop()]
    elif name == "plain_text":
        qualifiers.insert(0, "".join(filter(str.isprintable, record.unit or "")))
    if function in (Function.MAXIMUM, Function.MINIMUM):
        if is_measurement(record):
            name = f"{name}_{function}"
        else:
            qualifiers.append(function[:3])
    return Label(name, _detail(qualifiers, tariff, subunit))


def _detail(qualifiers: list[str], tariff: int, subunit: int) -> str:
    parts = [_ORDINARY.get(q, q.replace("_", " ")) for q in qualifiers]
    parts += [f"{tag}{n}" for tag, n in (("T", tariff), ("U", subunit)) if n]
    return f" ({', '.join(parts)})" if parts else ""
