"""Tell what sort of record something is, and key it by its meaning."""

from ..makes.definition import is_private
from ..makes.meaning import Meant
from ..makes.terms import ORDINARY, Kind
from ..records.model import Function, Record, function_of
from ..records.vif import KNOWN_TEXT_UNITS, MEASUREMENTS, TOTALS

SECRETS = frozenset(
    {
        "access_code_user",
        "access_code_operator",
        "access_code_system_operator",
        "access_code_developer",
        "authentication_code",
        "password",
        "security_key",
    }
)
EXTREMES = (Function.MAXIMUM, Function.MINIMUM)
# Whatever a maker's suffix says of these, it cannot make them another quantity.
_UNMISTAKABLE = ("voltage", "current")


def quantity_of(record: Record) -> str:
    """Return the quantity, also where only a well-known plain-text unit says it."""
    if record.quantity == "plain_text" and record.unit in KNOWN_TEXT_UNITS:
        return KNOWN_TEXT_UNITS[record.unit][0]
    return record.quantity


def is_key(record: Record) -> bool:
    """Whether the record holds an encryption key, which is never shown."""
    named = record.text is not None and record.text.strip().lower() == "key"
    return named or record.quantity == "security_key"


def is_ordinary(record: Record) -> bool:
    """Whether no qualifier turns the value into something else."""
    return all(
        qualifier in ORDINARY
        or (record.quantity in _UNMISTAKABLE and is_private(qualifier))
        for qualifier in record.qualifiers
    )


def is_total(record: Record) -> bool:
    """Whether the standard makes the record a register, present or stored."""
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


def is_measurement(record: Record) -> bool:
    """Whether the record is a measured value, or an extreme of one."""
    return quantity_of(record) in MEASUREMENTS and is_ordinary(record)


def kind_of(meant: Meant) -> Kind:
    """Tell how a value behaves, leaving aside that it may be stored or an extreme."""
    record, kind = meant.record, meant.kind
    if kind is None:
        if not is_total(record):
            return Kind.MEASUREMENT if is_measurement(record) else Kind.DETAIL
        kind = Kind.TOTAL
    elif not is_ordinary(record):
        return Kind.DETAIL
    if (
        kind is not Kind.MEASUREMENT
        and function_of(record) is not Function.INSTANTANEOUS
    ):
        return Kind.DETAIL
    net = "import_minus_export" in record.qualifiers or (meant.term or "")[:4] == "net_"
    return Kind.BALANCE if net and kind is Kind.TOTAL else kind


def is_blank(record: Record) -> bool:
    """Whether a stored total is erased memory, which would read as minus one step."""
    return bool(record.data) and not record.data.strip(b"\xff")


def meaning_key(record: Record, storage: int | None = None) -> str:
    """Key a record by what it means. Entity IDs rest on this: it must never change."""
    parts = [record.quantity]
    if record.quantity == "plain_text":
        parts.append((record.unit or "").encode().hex())
    storage = record.storage if storage is None else storage
    parts += [*record.qualifiers, function_of(record)]
    return "-".join([*parts, f"s{storage}", f"t{record.tariff}", f"u{record.subunit}"])
