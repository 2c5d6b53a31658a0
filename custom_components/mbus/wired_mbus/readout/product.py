"""Maker, model and firmware, from a definition or in the meter's own words."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from ..makes.definition import Definition, Numbers
from ..records.model import Value
from .verdict import Verdict

_LONGEST = 64


def _as_text(value: Value) -> str | None:
    text = f"{value:f}" if isinstance(value, Decimal) else str(value or "")
    return "".join(filter(str.isprintable, text)).strip()[:_LONGEST] or None


def _own(verdicts: Iterable[Verdict], quantity: str) -> Iterator[Value]:
    for verdict in verdicts:
        record = verdict.record
        is_part = verdict.sent.subunit or record.storage or record.tariff
        if record.quantity == quantity and not is_part:
            yield record.value


def spelled_out(verdicts: Iterable[Verdict], quantity: str) -> str | None:
    """Return a record's text. A number in its place is a code, and names nothing."""
    value = next(_own(verdicts, quantity), None)
    return _as_text(value) if isinstance(value, str) else None


def model(verdicts: Sequence[Verdict], definition: Definition) -> str | None:
    """Prefer the record that a definition calls the model, then the definition."""
    told = [v for v in verdicts if v.says.get("is") == "model_version"]
    return (
        (None if definition.model_is_users else spelled_out(told, "model_version"))
        or definition.model
        or spelled_out(verdicts, "model_version")
        or spelled_out(verdicts, "parameter_set")
    )


def firmware(verdicts: Sequence[Verdict], tail: bytes, places: Numbers) -> str | None:
    """Find the firmware's version at `places` in the maker's data, or in a record."""
    if places and max(places) < len(tail):
        return ".".join(f"{tail[n]:02x}" for n in places).removeprefix("0")
    found = [*_own(verdicts, "firmware_version"), *_own(verdicts, "software_version")]
    return _as_text(found[0]) if found else None
