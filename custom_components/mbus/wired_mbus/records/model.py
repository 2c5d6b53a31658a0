"""What a meter says, one record at a time."""

from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from enum import StrEnum

Value = Decimal | str | date | time | None

TIME_UNITS = {1: "s", 60: "min", 3600: "h", 86400: "d"}


class Function(StrEnum):
    """The DIF's function field, in the order of its codes."""

    INSTANTANEOUS = "instantaneous"
    MAXIMUM = "maximum"
    MINIMUM = "minimum"
    ERROR = "error"


EXTREMES = (Function.MAXIMUM, Function.MINIMUM)


class NoValueError(Exception):
    """A data field that holds no value. The argument is the reason."""


# Treat it as frozen. It is not declared so, since that doubles the time to build one.
@dataclass(unsafe_hash=True, slots=True, kw_only=True)
class Record:
    """One value and what it means."""

    quantity: str
    value: Value
    unit: str | None = None
    function: Function = Function.INSTANTANEOUS
    storage: int = 0
    tariff: int = 0
    subunit: int = 0
    qualifiers: tuple[str, ...] = ()
    reason: str | None = None
    """Why the value is None."""
    resolution: Decimal | None = None
    """The step of the value, in its unit. Floats have none."""
    names: tuple[str, ...] = ()
    """What a code or the bits that are set stand for."""
    text: str | None = None
    """The meter's own words for a plain-text unit, also where a VIFE replaces it."""
    telegram: int = 1
    dib: bytes = b""
    vib: bytes = b""
    data: bytes = b""


def in_own_time_unit(record: Record) -> Record:
    """Restate seconds in the minutes, hours or days that the meter counts."""
    step = record.resolution
    if record.unit != "s" or step is None or step not in TIME_UNITS:
        return record
    value = record.value / step if isinstance(record.value, Decimal) else record.value
    return replace(
        record, value=value, unit=TIME_UNITS[int(step)], resolution=Decimal(1)
    )


def is_present(record: Record, quantity: str) -> bool:
    """Tell the meter's own, unqualified, present record of a quantity."""
    return (
        record.quantity == quantity
        and record.function is Function.INSTANTANEOUS
        and not (record.storage or record.tariff or record.subunit or record.qualifiers)
    )


def function_of(record: Record) -> Function:
    """Return the function, counting a failed measurement as that measurement."""
    failed = record.reason == "value_during_error"
    return Function.INSTANTANEOUS if failed else record.function
