"""Apply a definition's rules to the records of a telegram.

All rules that fit a record apply, and a later one wins. A rule that says what a record
is has thereby explained the code, subunit or tariff by which it picked the record. So
`{ subunit = 1, phase = "L1" }` turns "power on subunit 1" into "power of L1".
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ..records.model import Function, Record
from ..records.telegram import Telegram
from ..records.vif import KNOWN_TEXT_UNITS, MEASUREMENTS
from .codes import Parts, is_makers, joined
from .conversions import CONVERSIONS
from .definition import Definition, RecordRule, is_private
from .terms import ORDINARY, PHASES, REGISTERS, TERMS, UNITS

Says = Mapping[str, Any]

# The keys with which a rule says what a record is.
_EXPLAINING = frozenset({"is", "phase", "register", "kind"})
# Such a rule clears these fields if it picked the record by them. It leaves the storage
# number, since only `ignore` may turn a stored value into a present one.
_CLEARED = ("subunit", "tariff", "text")


def apply_rules(
    telegram: Telegram, definition: Definition
) -> Iterator[tuple[Record, Record, Says]]:
    """Yield each record as it is sent, as it is meant, and all that is said of it."""
    records = telegram.records
    for position, sent in enumerate(records, 1):
        record = sent
        if sent.quantity == "plain_text" and sent.unit in KNOWN_TEXT_UNITS:
            quantity, unit = KNOWN_TEXT_UNITS[sent.unit]
            record = replace(sent, quantity=quantity, unit=unit, text=None)
        if not (rules := definition.rules_for(record, position, len(records))):
            yield sent, record, {}
            continue
        rules, parts = _in_force(rules), definition.split(sent.vib).parts
        own_unit = record.unit if record.text is None else None
        says, changes = _merged(rules, parts, record.qualifiers, own_unit)
        record = _revalued(replace(record, **changes), says, records)
        yield sent, record, says | {"number": _number(rules, sent)}


def _in_force(rules: tuple[RecordRule, ...]) -> tuple[RecordRule, ...]:
    """A user who says what a record is overrules all that we say of it."""
    if rules[-1].is_users and any(
        rule.is_users and "is" in rule.says for rule in rules
    ):
        return tuple(rule for rule in rules if rule.is_users)
    return rules


@lru_cache(maxsize=256)
def _merged(
    rules: tuple[RecordRule, ...],
    parts: Parts,
    qualifiers: tuple[str, ...],
    unit: str | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return all that the rules say, and which fields of the record that changes."""
    says = {key: value for rule in rules for key, value in rule.says.items()}
    changes: dict[str, Any] = {
        field: None if field == "text" else 0 for field in _explained(rules)
    }
    changes["qualifiers"] = _qualifiers(rules, parts, qualifiers, says.get("phase"))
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


def _number(rules: Sequence[RecordRule], sent: Record) -> int | None:
    number = None
    for rule in rules:
        number = rule.says.get("number", number)
        if place := rule.says.get("numbered_by"):
            number = getattr(rule, place).index(getattr(sent, place)) + 1
    return number


def _explained(rules: Sequence[RecordRule]) -> Iterator[str]:
    """Yield the fields that the rules explain, which are then cleared."""
    for rule in rules:
        yield from rule.says.get("ignore", ())
        if "numbered_by" in rule.says:
            yield rule.says["numbered_by"]
        if not _EXPLAINING.isdisjoint(rule.says):
            yield from (f for f in _CLEARED if len(getattr(rule, f)) == 1)
        if "unit" in rule.says:
            yield "text"


def _qualifiers(
    rules: Sequence[RecordRule], parts: Parts, sent: tuple[str, ...], phase: str | None
) -> tuple[str, ...]:
    explaining = [rule for rule in rules if not _EXPLAINING.isdisjoint(rule.says)]
    spelled_out = any("is" in r.says and r.names_all_of(parts) for r in explaining)
    named = {rule.qualifier for rule in explaining}
    kept = [
        qualifier
        for qualifier in sent
        if qualifier not in named
        and not is_private(qualifier)
        and (qualifier in ORDINARY or not spelled_out)
    ]
    kept += [
        REGISTERS[name] for rule in rules for name in rule.says.get("register", ())
    ]
    kept += filter(None, [PHASES.get(phase or "")])
    known = {part for rule in explaining for part in rule.code}
    unknown = [part for part in parts if is_makers(part) and part not in known]
    by_position = any("is" in rule.says and rule.position for rule in rules)
    if unknown and not by_position and any(map(is_private, sent)):
        kept.append(f"manufacturer_{joined(unknown)[1:].hex()}")
    return tuple(dict.fromkeys(kept))


def _revalued(
    record: Record, says: dict[str, Any], neighbours: Sequence[Record]
) -> Record:
    if record.value in says.get("filler", ()):
        record = replace(record, value=None, reason="filler")
    # The decoder could not tell a failed measurement that is sent in a storage.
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
