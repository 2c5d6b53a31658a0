"""Apply a definition's rows to a record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ..records.model import Function, Record
from ..records.telegram import Telegram
from ..records.vif import KNOWN_TEXT_UNITS, MEASUREMENTS
from .codes import Parts, is_makers, joined
from .conversions import CONVERSIONS
from .definition import Definition, Row, is_private
from .terms import ORDINARY, PHASES, REGISTERS, TERMS, UNITS, Kind

_ONE = Decimal(1)
# A row that says one of these has told what its code and its single numbers stand for.
_EXPLAINING = frozenset({"is", "phase", "register", "kind"})
# Not the storage: only `ignore` may turn a stored value into a present one.
_TELLING = ("subunit", "tariff", "text")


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
        if not (rows := definition.rows_for(record, position, len(records))):
            yield Meant(sent, record)
            continue
        rows, parts = _in_force(rows), definition.split(sent.vib).parts
        own_unit = record.unit if record.text is None else None
        says, changes = _verdict(rows, parts, record.qualifiers, own_unit)
        yield Meant(
            sent,
            _revalued(replace(record, **changes), says, records),
            term=says.get("is"),
            number=_number(rows, sent),
            title=says.get("name"),
            kind=says.get("kind"),
            enabled=says.get("enabled"),
            scale=says.get("scale", _ONE),
        )


def _in_force(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    """A user who says what a record is overrules all that we say of it."""
    if rows[-1].is_users and any(row.is_users and "is" in row.says for row in rows):
        return tuple(row for row in rows if row.is_users)
    return rows


@lru_cache(maxsize=256)
def _verdict(
    rows: tuple[Row, ...], parts: Parts, qualifiers: tuple[str, ...], unit: str | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return all that the rows say, and which fields of the record that changes."""
    says = {key: value for row in rows for key, value in row.says.items()}
    changes: dict[str, Any] = {
        field: None if field == "text" else 0 for field in _explained(rows)
    }
    changes["qualifiers"] = _qualifiers(rows, parts, qualifiers, says.get("phase"))
    if term := TERMS.get(says.get("is", "")):
        says.setdefault("kind", term.kind)
    if term and term.quantity:
        units = UNITS.get(term.quantity, (unit,))
        changes |= {
            "quantity": term.quantity,
            "unit": unit if unit in units else units[0],
        }
    if "unit" in says:
        changes["unit"] = says["unit"]
    return says, changes


def _number(rows: Sequence[Row], sent: Record) -> int | None:
    number = None
    for row in rows:
        number = row.says.get("number", number)
        if place := row.says.get("numbered_by"):
            number = getattr(row, place).index(getattr(sent, place)) + 1
    return number


def _explained(rows: Sequence[Row]) -> Iterator[str]:
    """Yield the fields that said what the record is, and so are not what they seem."""
    for row in rows:
        yield from row.says.get("ignore", ())
        if "numbered_by" in row.says:
            yield row.says["numbered_by"]
        if not _EXPLAINING.isdisjoint(row.says):
            yield from (f for f in _TELLING if len(getattr(row, f)) == 1)
        if "unit" in row.says:
            yield "text"


def _qualifiers(
    rows: Sequence[Row], parts: Parts, sent: tuple[str, ...], phase: str | None
) -> tuple[str, ...]:
    explaining = [row for row in rows if not _EXPLAINING.isdisjoint(row.says)]
    spelled_out = any("is" in r.says and r.names_all_of(parts) for r in explaining)
    named = {row.qualifier for row in explaining}
    kept = [
        qualifier
        for qualifier in sent
        if qualifier not in named
        and not is_private(qualifier)
        and (qualifier in ORDINARY or not spelled_out)
    ]
    kept += [REGISTERS[name] for row in rows for name in row.says.get("register", ())]
    kept += filter(None, [PHASES.get(phase or "")])
    known = {part for row in explaining for part in row.code}
    unknown = [part for part in parts if is_makers(part) and part not in known]
    by_position = any("is" in row.says and row.position for row in rows)
    if unknown and not by_position and any(map(is_private, sent)):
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
    if scale := says.get("scale"):
        value = (
            record.value * scale if isinstance(record.value, Decimal) else record.value
        )
        step = record.resolution and record.resolution * abs(scale)
        record = replace(record, value=value, resolution=step)
    if "convert" in says:
        record = CONVERSIONS[says["convert"]](record, neighbours)
    return record
