"""What definition files say, and all that they say of one meter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from itertools import product
from typing import Any

from ..records.decode import BCD, FLOAT, VARIABLE
from ..records.header import Identity, bit_names
from ..records.model import Record, function_of
from ..records.telegram import Telegram
from .codes import Code, Parts, contains, is_makers, split
from .requests import Interval, Request, Switch
from .terms import ORDINARY, TERMS, UNITS

Numbers = tuple[int, ...]

PLACES = ("subunit", "tariff", "storage")
CODINGS = {
    "float": {FLOAT},
    "bcd": BCD,
    "integer": {1, 2, 3, 4, 6, 7},
    "variable": {VARIABLE},
}
ERROR_FLAGS = split(b"\xfd\x17").parts
_PLAIN = ((), ("standard_content",))
_CORRECTIONS = frozenset({"scale", "unit", "filler", "convert"})


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class MeterMatch:
    """Which meters a family is about. A field that is left empty matches all."""

    manufacturer: tuple[str, ...] = ()
    version: Numbers = ()
    medium: tuple[str, ...] = ()
    id: tuple[str, ...] = ()
    """How the ID begins."""
    sends: tuple["RecordRule", ...] = ()
    """The layout: records that all stand in the first telegram."""
    unless: tuple["RecordRule", ...] = ()
    """Records in the first telegram that contradict the family."""
    maker: str | None = None
    model: str | None = None
    evidence: str | None = None

    def is_by(self, manufacturer: str | None) -> bool:
        """Whether the manufacturer's code fits. A meter without one has ""."""
        return not self.manufacturer or (manufacturer or "") in self.manufacturer

    def covers(
        self, identity: Identity, first: Telegram | None, status_vife: bool = False
    ) -> bool:
        """Whether it fits a meter."""
        if not (
            self.is_by(identity.manufacturer)
            and (not self.version or identity.version in self.version)
            and (not self.medium or identity.medium_name in self.medium)
            and (not self.id or identity.id.startswith(self.id))
        ):
            return False
        records = first.records if first else ()

        def is_sent(rule: RecordRule) -> bool:
            return any(
                rule.covers(r, split(r.vib, status_vife).parts, position, len(records))
                for position, r in enumerate(records, 1)
                if not rule.quantity or r.quantity in rule.quantity
            )

        return all(map(is_sent, self.sends)) and not any(map(is_sent, self.unless))


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class RecordRule:
    """A line of a maker's table: which records, and what it says of them."""

    version: Numbers = ()
    medium: tuple[str, ...] = ()
    code: Parts = ()
    quantity: tuple[str, ...] = ()
    qualifier: str | None = None
    text: tuple[str, ...] = ()
    function: str | None = None
    coding: str | None = None
    size: Numbers = ()
    """How many bytes the value has."""
    subunit: Numbers = ()
    tariff: Numbers = ()
    storage: Numbers = ()
    position: Numbers = ()
    of: Numbers = ()
    """How many records the telegram has."""
    says: Mapping[str, Any] = field(default_factory=dict)
    is_users: bool = False

    @property
    def corrects(self) -> bool:
        """Whether it may change a value or a unit, not only a name."""
        quantity = TERMS[self.says["is"]].quantity if "is" in self.says else None
        converted = quantity in UNITS and self.quantity != (quantity,)
        return converted or not _CORRECTIONS.isdisjoint(self.says)

    def covers(self, record: Record, parts: Parts, position: int, count: int) -> bool:
        """Whether it is about a record, which is at `position` of `count`."""
        return (
            (not self.subunit or record.subunit in self.subunit)
            and (not self.tariff or record.tariff in self.tariff)
            and (not self.code or self._has_its_code_in(parts))
            and (not self.storage or record.storage in self.storage)
            and (not self.position or position in self.position)
            and (not self.of or count in self.of)
            and (not self.text or record.text in self.text)
            and self.function in (None, record.function, function_of(record))
            and self.qualifier in (None, *record.qualifiers)
            and (not self.coding or _coding(record) in CODINGS[self.coding])
            and (not self.size or len(record.data) in self.size)
            and not ("is" in self.says and self._overlooks_a_qualifier(record, parts))
        )

    def _has_its_code_in(self, parts: Parts) -> bool:
        # FF 01 is a phase only after another code. Alone, it is a value of its own.
        follows = (
            "phase" in self.says and "is" not in self.says and is_makers(self.code[0])
        )
        return contains(parts[follows:], self.code)

    def names_all_of(self, parts: Parts) -> bool:
        """Whether it spells out the standard's part of a code, VIFEs and all."""
        return bool(self.text) or (bool(parts) and parts[0] in self.code)

    def _overlooks_a_qualifier(self, record: Record, parts: Parts) -> bool:
        """Whether a qualifier makes it something else, such as an energy's limit."""
        return not self.names_all_of(parts) and any(
            q not in ORDINARY and q != self.qualifier and not is_private(q)
            for q in record.qualifiers
        )


def is_private(qualifier: str) -> bool:
    """Tell the qualifier that holds the maker's own VIFEs."""
    return qualifier.startswith("manufacturer")


def _coding(record: Record) -> int | None:
    return record.dib[0] & 0x0F if record.dib else None


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Flags:
    """What the bits of an error record or of the status byte stand for."""

    faults: Mapping[int, str] = field(default_factory=dict)
    notices: Mapping[int, str] = field(default_factory=dict)
    others: str | None = None
    """What the unlisted are: a fault, unless this says notice."""
    mask: int | None = None
    """With a mask, the bits under it are one number, and the tables list its values."""

    def on_top_of(self, earlier: "Flags") -> "Flags":
        """Keep what an earlier table says of the bits that this one leaves out."""
        if self.mask != earlier.mask:
            return self
        own = self.faults.keys() | self.notices.keys()
        faults, notices = (
            {bit: name for bit, name in table.items() if bit not in own}
            for table in (earlier.faults, earlier.notices)
        )
        return replace(
            self,
            faults={**faults, **self.faults},
            notices={**notices, **self.notices},
            others=self.others or earlier.others,
        )

    def names(self, value: int) -> tuple[str, ...]:
        """Name what is set."""
        known = {**self.faults, **self.notices}
        unknown = "notice" if self.others == "notice" else "error"
        if self.mask is None:
            return bit_names(value, known, f"{unknown}_bit")
        value &= self.mask
        return (known.get(value, f"{unknown}_code_{value}"),) if value else ()

    def is_fault(self, name: str) -> bool:
        """Tell a present fault from something that is merely worth knowing."""
        if name in self.notices.values():
            return False
        return name in self.faults.values() or self.others != "notice"

    def name_in(self, record: Record) -> Record:
        """Put the names beside a record's bits, which have no sign."""
        value = record.value
        if record.reason == "invalid_number" or (
            isinstance(value, Decimal) and value < 0
        ):
            value = Decimal(int.from_bytes(record.data, "little"))
        if not isinstance(value, Decimal):
            return record
        return replace(record, value=value, reason=None, names=self.names(int(value)))


_UNNAMED = Flags()


@dataclass(eq=False, kw_only=True)
class Traits:
    """What a family says of a meter as a whole. The last family to say it wins."""

    maker: str | None = None
    measures: str | None = None
    due_date: Numbers = ()
    set_day: int | None = None
    """The storage number that holds the first due date's day, if not its own."""
    sends_next_due_date: bool = False
    """Whether the last due date's value may carry the date of the next."""
    months: Numbers = ()
    interval: Interval | None = None
    status_vife: bool = False
    firmware_bytes: Numbers = ()
    # Only built-in files have the rest.
    profile: str | None = None
    kept_storages: Numbers = ()
    """Storage numbers whose totals were released with a sensor, and so keep one."""
    further_requests: tuple[Request, ...] = ()
    history_switch: Switch | None = None


@dataclass(eq=False, kw_only=True)
class Family(Traits):
    """Meters that share a table."""

    file: str
    is_users: bool
    meters: Sequence[MeterMatch]
    records: Sequence[RecordRule] = ()
    flags: Mapping[Parts, Flags] = field(default_factory=dict)
    status: Flags | None = None


def _last(names: Iterable[str | None]) -> str | None:
    return next(filter(None, reversed(list(names))), None)


class Definition(Traits):
    """All the families that match one meter, merged. A later one wins."""

    def __init__(
        self,
        matches: Sequence[tuple[Family, MeterMatch]],
        inferred: Sequence[RecordRule],
        version: int | None,
        medium: str,
        status_vife: bool,
    ) -> None:
        families = list(dict.fromkeys(family for family, _ in matches))
        super().__init__(status_vife=status_vife)
        for family, trait in product(families, fields(Traits)):
            if value := getattr(family, trait.name):
                setattr(self, trait.name, value)
        self.version = version
        self.files = tuple(dict.fromkeys(family.file for family in families))
        self.maker = _last(match.maker or f.maker for f, match in matches)
        self.model = _last(match.model for _, match in matches)
        self.model_is_users = any(f.is_users and match.model for f, match in matches)
        self.status = _UNNAMED
        for status in filter(None, (f.status for f in families)):
            self.status = status.on_top_of(self.status)
        self.flags: dict[Parts, Flags] = {}
        for code, flags in (item for f in families for item in f.flags.items()):
            self.flags[code] = flags.on_top_of(self.flags.get(code, _UNNAMED))
        of_flags = (
            RecordRule(
                quantity=("manufacturer_specific",),
                code=code,
                says={"is": "error_flags"},
            )
            for code in self.flags
            if code != ERROR_FLAGS
        )
        rules = [
            rule
            for rule in (
                *inferred,
                *of_flags,
                *(r for f in families for r in f.records),
            )
            if (not rule.version or version in rule.version)
            and (not rule.medium or medium in rule.medium)
        ]
        self.corrects = any(rule.corrects for rule in rules)
        self._for_any = [rule for rule in rules if not rule.quantity]
        self._by_quantity = {
            name: [rule for rule in rules if not rule.quantity or name in rule.quantity]
            for name in {name for rule in rules for name in rule.quantity}
        }

    def split(self, vib: bytes) -> Code:
        """Cut a record's code as this make writes it."""
        return split(vib, self.status_vife)

    def flags_of(self, record: Record) -> Flags | None:
        """Return the table of a record that holds error bits."""
        standard = record.quantity == "error_flags" and record.qualifiers in _PLAIN
        parts = ERROR_FLAGS if standard else self.split(record.vib).parts
        return self.flags.get(parts, _UNNAMED if standard else None)

    def rules_for(
        self, record: Record, position: int, count: int
    ) -> tuple[RecordRule, ...]:
        """Return the rules about a record, in the order in which they apply."""
        if not (rules := self._by_quantity.get(record.quantity, self._for_any)):
            return ()
        parts = self.split(record.vib).parts
        return tuple(r for r in rules if r.covers(record, parts, position, count))
