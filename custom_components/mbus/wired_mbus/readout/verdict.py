"""Decide once what each record is. Every later stage reads the verdict.

A record comes here as the standard reads it, which gives its key. The definition's
rules then correct it, and from the result follow its kind (how it behaves over time)
and its role (what it is). An ABB's "energy on subunit 3" keeps the key
`energy-instantaneous-s0-t0-u3`, is corrected to kvarh, and becomes a total in the role
`exported_reactive_energy`. The name for people is derived last, from the role alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from ..makes.definition import Definition, is_private
from ..makes.rules import Says, apply_rules
from ..makes.terms import ORDINARY, Kind
from ..records.model import EXTREMES, Function, Record, function_of
from ..records.telegram import Telegram
from ..records.vif import MEASUREMENTS, TOTALS
from .keys import meaning_key, quantity_of
from .labels import Label, label
from .roles import OWN_NAME, Role, refined

# Whatever a maker's suffix says of these, it cannot make them another quantity.
_UNMISTAKABLE = ("voltage", "current")
_SAME = {"cold_water": "water", "hot_water": "warm_water"}
_NET = ("net_energy", "net_reactive_energy", "net_apparent_energy")


@dataclass(slots=True)
class Verdict:
    """What one record is."""

    key: str
    sent: Record
    """The record before any definition, which the key rests on."""
    record: Record
    """The record as its make means it."""
    says: Says
    """What the definition says of it."""
    kind: Kind
    """The kind of the present value, also for a stored copy or an extreme of it."""
    role: Role
    # True if either the standard or the definition says so. Otherwise, a definition
    # that calls a stored total something else would take its sensor away.
    is_total: bool
    is_extreme: bool
    is_clean: bool
    """Whether its telegram decoded to the end. If not, it may be no record at all."""

    @property
    def label(self) -> Label:
        """Its name, without its storage number."""
        return label(self.role)

    @property
    def is_pulse_counter(self) -> bool:
        """Whether it counts another meter's pulses, also under a user's own name."""
        return "pulse_counter" in (self.role.term, self.says.get("is"))

    @property
    def corrected(self) -> Record:
        """The record as sent, but for a value or unit that would be wrong."""
        sent, record = self.sent, self.record
        is_raw = sent.unit is None or sent.text is not None
        if record is sent or (is_raw and isinstance(record.value, Decimal)):
            return sent
        return replace(
            sent,
            value=record.value,
            reason=(sent if sent.function is Function.ERROR else record).reason,
            unit=sent.unit if is_raw else record.unit,
            resolution=record.resolution,
        )


def classify(
    telegram: Telegram, definition: Definition, medium: str
) -> Iterator[Verdict]:
    """Yield the verdict on each record of a telegram."""
    for sent, record, says in apply_rules(telegram, definition):
        standard, kind = _kind(sent, {}), _kind(record, says)
        # A live value that is sent in a storage keeps its key while it fails.
        failed = sent.storage and record.reason == "value_during_error"
        keyed = replace(sent, function=Function.INSTANTANEOUS) if failed else sent
        yield Verdict(
            meaning_key(keyed),
            sent,
            record,
            says,
            kind,
            _role(record, says, kind, medium),
            is_total=standard.is_total or kind.is_total,
            is_extreme=sent.function in EXTREMES
            and Kind.MEASUREMENT in (standard, kind),
            is_clean=telegram.problem is None,
        )


def add_input_media(verdicts: Sequence[Verdict]) -> None:
    """Note what each pulse input counts, which a late telegram may say."""
    stated = {
        v.sent.subunit: v.sent.names[0]
        for v in verdicts
        if v.sent.quantity == "medium"
        and v.sent.subunit
        and v.sent.names
        and v.is_clean
    }
    for verdict in verdicts if stated else ():
        medium = stated.get(verdict.sent.subunit)
        if medium and verdict.is_pulse_counter and verdict.record.quantity == "volume":
            verdict.role = verdict.role._replace(counts=_SAME.get(medium, medium))


def is_ordinary(record: Record) -> bool:
    """Whether no qualifier turns the value into something else."""
    return all(
        qualifier in ORDINARY
        or (record.quantity in _UNMISTAKABLE and is_private(qualifier))
        for qualifier in record.qualifiers
    )


def _kind(record: Record, says: Says) -> Kind:
    if record.qualifiers and not is_ordinary(record):
        return Kind.DETAIL
    kind: Kind | None = says.get("kind")
    if kind is None:
        # Pulses come whole; a number with decimals on a subunit is a power factor.
        pulses = record.quantity == "dimensionless" and record.resolution == 1
        if record.quantity in TOTALS or (pulses and record.subunit):
            kind = Kind.TOTAL
        elif quantity_of(record) in MEASUREMENTS:
            kind = Kind.MEASUREMENT
    if kind is Kind.MEASUREMENT:
        return kind
    if kind is None or function_of(record) is not Function.INSTANTANEOUS:
        return Kind.DETAIL
    net = "import_minus_export" in record.qualifiers or says.get("is") in _NET
    return Kind.BALANCE if net and kind is Kind.TOTAL else kind


def _role(record: Record, says: Says, kind: Kind, medium: str) -> Role:
    function = function_of(record)
    if "name" in says:
        extreme = (function.value,) if function in EXTREMES else ()
        return Role(OWN_NAME, None, says["name"], extreme)
    role = Role(
        says.get("is", record.quantity),
        says.get("number"),
        "".join(filter(str.isprintable, record.text or "")).strip(),
        record.qualifiers,
        record.tariff,
        record.subunit,
    )
    return refined(role, kind, function, medium, "is" in says)
