"""Maker, model and firmware, from a definition or in the meter's own words."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from ..makes.definition import Definition
from ..makes.meaning import Meant
from ..records.model import Value
from ..records.telegram import Telegram

_LONGEST = 64


def _as_text(value: Value) -> str | None:
    text = f"{value:f}" if isinstance(value, Decimal) else str(value or "")
    return "".join(filter(str.isprintable, text)).strip()[:_LONGEST] or None


def _own(meanings: Iterable[Meant], quantity: str) -> Meant | None:
    return next(
        (
            meant
            for meant in meanings
            if (record := meant.record).quantity == quantity
            and not (meant.sent.subunit or record.storage or record.tariff)
        ),
        None,
    )


def spelled_out(meanings: Iterable[Meant], quantity: str) -> str | None:
    """Return a record's text. A number in its place is a code, and names nothing."""
    meant = _own(meanings, quantity)
    value = meant.record.value if meant else None
    return _as_text(value) if isinstance(value, str) else None


def model(meanings: Sequence[Meant], definition: Definition) -> str | None:
    """Prefer the record that a definition calls the model, then the definition."""
    told = [meant for meant in meanings if meant.term == "model_version"]
    return (
        (None if definition.model_is_users else spelled_out(told, "model_version"))
        or definition.model
        or spelled_out(meanings, "model_version")
        or spelled_out(meanings, "parameter_set")
    )


def firmware(
    meanings: Sequence[Meant], telegrams: Sequence[Telegram], definition: Definition
) -> str | None:
    """Find the firmware's version in the records, or in the maker's data."""
    places, tail = definition.firmware_bytes, telegrams[0].tail if telegrams else b""
    if places and max(places) < len(tail):
        return ".".join(f"{tail[n]:02x}" for n in places).removeprefix("0")
    meant = _own(meanings, "firmware_version") or _own(meanings, "software_version")
    return _as_text(meant.record.value) if meant else None
