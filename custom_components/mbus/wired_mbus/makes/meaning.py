"""Apply a definition's rows to a record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ..records.model import Function, Record
from ..records.telegram import Telegram
from ..records.vif import KNOWN_TEXT_UNITS, MEASUREMENTS
from .codes import Parts, is_makers, joined
from .conversions import CONVERSIONS
from .definition import PLACES, Definition, Row, is_private
from .terms import ORDINARY, PHASES, REGISTERS, TERMS, UNITS, Kind

_ONE = Decimal(1)
# A row that says one of these has told what its code and its single numbers stand for.
_EXPLAINING = frozenset({"is", "phase", "register", "kind"})


@dataclass(slots=True)
class Meant:
    """A record as its make means it."""

    sent: Record
    """What the key rests on."""
    record: Record
    """As the standard would have said it, without the numbers that meant other things."""
    term: str | None = None
    number: int | None = None
    title: str | None = None
    """A user's own name for it."""
    kind: Kind | None = None
    enabled: bool | None = None
    scale: Decimal = _ONE

    @property
    def corrected(self) -> Record:
        """The record as sent, but for a value or unit that would be wrong."""
        sent, record = self.sent, self.record
        if record is sent:
            return sent
        is_raw = sent.unit is None or sent.text is not None
        if is_raw and isinstance(record.value, Decimal):
            return sent
        return replace(
            sent,
            value=record.value,
            reason=record.reason
            if sent.function is not Function.ERROR
            else sent.reason,
            unit=sent.unit if is_raw else record.unit,
            resolution=record.resolution,
        )


def meanings(telegram: Telegram, definition: Definition) -> Iterator[Meant]:
    """Yield what each record of a telegram means."""
    records = telegram.records
    for position, sent in enumerate(records, 1):
        record = sent
        if sent.quantity == "plain_text" and sent.unit in KNOWN_TEXT_UNITS:
            quantity, unit = KNOWN_TEXT_UNITS[sent.unit]
            record = replace(sent, quantity=quantity, unit=unit, text=None)
        if rows := list(definition.rows_for(record, position, len(records))):
            parts = definition.split(sent.vib).parts
            yield _apply(_in_force(rows), sent, record, parts, records)
        else:
            yield Meant(sent, record)


def _in_force(rows: list[Row]) -> list[Row]:
    """A user who says what a record is overrules all that we say of it."""
    if any(row.is_users and "is" in row.says for row in rows):
        return [row for row in rows if row.is_users]
    return rows


def _apply(
    rows: Sequence[Row],
    sent: Record,
    record: Record,
    parts: Parts,
    neighbours: Sequence[Record],
) -> Meant:
    says = {key: value for row in rows for key, value in row.says.items()}
    term = TERMS.get(says.get("is", ""))
    number = says.get("number")
    for row in rows:
        if place := row.says.get("numbered_by"):
            number = getattr(row, place).index(getattr(sent, place)) + 1
    record = replace(
        record,
        qualifiers=_qualifiers(rows, record, parts, says),
        **{place: None if place == "text" else 0 for place in _explained(rows)},  # type: ignore[arg-type]
    )
    if term and term.quantity:
        units = UNITS.get(term.quantity)
        unit = record.unit if sent.text is None else None
        unit = units[0] if units and unit not in units else unit
        record = replace(record, quantity=term.quantity, unit=unit)
    return Meant(
        sent,
        _revalued(record, says, neighbours),
        term=says.get("is"),
        number=number,
        title=says.get("name"),
        kind=says.get("kind") or (term.kind if term else None),
        enabled=says.get("enabled"),
        scale=says.get("scale", _ONE),
    )


def _explained(rows: Sequence[Row]) -> Iterator[str]:
    """Yield the fields that said what the record is, and so are not what they seem."""
    for row in rows:
        yield from row.says.get("ignore", ())
        if "numbered_by" in row.says:
            yield row.says["numbered_by"]
        if not _EXPLAINING.isdisjoint(row.says):
            yield from (p for p in (*PLACES, "text") if len(getattr(row, p)) == 1)
        if "unit" in row.says and "name" in row.says:
            yield "text"


def _qualifiers(
    rows: Sequence[Row], record: Record, parts: Parts, says: dict[str, Any]
) -> tuple[str, ...]:
    explaining = [row for row in rows if not _EXPLAINING.isdisjoint(row.says)]
    spelled_out = any("is" in r.says and r.names_all_of(parts) for r in explaining)
    named = {row.qualifier for row in explaining}
    kept = [
        qualifier
        for qualifier in record.qualifiers
        if qualifier not in named
        and not is_private(qualifier)
        and (qualifier in ORDINARY or not spelled_out)
    ]
    kept += [REGISTERS[name] for row in rows for name in row.says.get("register", ())]
    if phase := PHASES.get(says.get("phase", "")):
        kept.append(phase)
    known = {part for row in explaining for part in row.code}
    unknown = [part for part in parts if is_makers(part) and part not in known]
    by_position = any("is" in row.says and row.position for row in rows)
    if unknown and not by_position and any(map(is_private, record.qualifiers)):
        kept.append(f"manufacturer_{joined(unknown)[1:].hex()}")
    return tuple(dict.fromkeys(kept))


def _revalued(
    record: Record, says: dict[str, Any], neighbours: Sequence[Record]
) -> Record:
    if record.value in says.get("filler", ()):
        record = replace(record, value=None, reason="filler")
    # Only now is it known to be a present measurement, such as an average not yet ready.
    failed = record.function is Function.ERROR and record.quantity in MEASUREMENTS
    if failed and not record.storage and ORDINARY.keys() >= set(record.qualifiers):
        record = replace(record, value=None, reason="value_during_error")
    if "unit" in says:
        record = replace(record, unit=says["unit"])
    if scale := says.get("scale"):
        value = (
            record.value * scale if isinstance(record.value, Decimal) else record.value
        )
        step = record.resolution and record.resolution * abs(scale)
        record = replace(record, value=value, resolution=step)
    if "convert" in says:
        record = CONVERSIONS[says["convert"]](record, neighbours)
    return record
