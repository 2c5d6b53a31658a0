"""Which sensors a householder wants enabled, unless a definition says otherwise."""

from collections.abc import Iterator, Mapping, Sequence

from ..makes.terms import COOLING_MEDIA, PHASES, THERMAL_MEDIA, Kind
from ..records.model import Record
from .channel import Channel
from .roles import OWN_NAME, Role
from .verdict import Verdict

# These are enabled even while they stand at zero.
MAIN_TOTALS = (
    "energy",
    "cooling_energy",
    "volume",
    "heat_cost_units",
    "mass",
    "exported_energy",
    "reverse_energy",
    "cooling_volume",
)
_TOTALS_ONCE_USED = {"pulse_counter", "reverse_volume", "tariff_energy", *MAIN_TOTALS}
# If a meter sends none of the sums on the left, its tariffs on the right stand in.
_TARIFFS = {
    ("energy", "cooling_energy"): "tariff_energy",
    ("exported_energy",): "exported_energy",
    ("volume",): "tariff_volume",
}
_FOR_ELECTRICIANS = {
    "apparent_power",
    "counter_rate",
    "demand",
    "exported_reactive_power",
    "frequency",
    "power_factor",
    "reactive_power",
}
_PHASES = set(PHASES.values())
_MINOR = (_PHASES - {"phase_l1", "phase_l2", "phase_l3"}) | {
    "mean",
    "mean_1h",
    "mean_24h",
}
_DETAILS = {"on_time", "operating_time", "error_time", "battery_remaining"}


def when_present(verdict: Verdict, *, adds_to_own: bool) -> bool:
    """Judge a present value. `adds_to_own` marks a subunit's copy of the meter's own."""
    term, record = verdict.role.term, verdict.record
    if term == OWN_NAME:
        return True
    if verdict.kind is Kind.DETAIL:
        return term in _DETAILS and verdict.role.is_plain
    if verdict.kind is Kind.MEASUREMENT:
        # A subunit's power may be reactive, but a voltage or current is what it says.
        doubtful = adds_to_own and record.quantity not in ("voltage", "current")
        minor = term in _FOR_ELECTRICIANS or _MINOR.intersection(record.qualifiers)
        return not (minor or doubtful or record.tariff)
    if term != "pulse_counter" and (adds_to_own or _is_a_share(record)):
        return False
    if term in MAIN_TOTALS and not (record.tariff or record.subunit):
        return True
    return term in _TOTALS_ONCE_USED and bool(record.value)


def as_extreme(role: Role) -> bool:
    """Judge a minimum or maximum."""
    return role in (Role(term, aspect="maximum") for term in ("power", "volume_flow"))


def when_stored(role: Role, medium: str) -> bool:
    """Judge a stored total. Only the one that is billed is wanted."""
    if medium in THERMAL_MEDIA:
        return role == Role("cooling_energy" if medium in COOLING_MEDIA else "energy")
    return role in map(Role, ("energy", "volume", "mass", "heat_cost_units"))


def _is_a_share(record: Record) -> bool:
    return not _PHASES.isdisjoint(record.qualifiers) or "partial" in record.qualifiers


def stand_ins_for_a_main_total(
    found: Mapping[str, Channel], open_to_choice: Sequence[str]
) -> Iterator[str]:
    """Yield the totals to enable, even at zero, where the meter sends no main one."""
    totals = [c for c in found.values() if c.kind.is_total]
    whole = [c for c in totals if not (c.record.subunit or _is_a_share(c.record))]
    sums = {c.role.term for c in whole if not c.record.tariff}
    missing = {term for terms, term in _TARIFFS.items() if sums.isdisjoint(terms)}
    chosen = [c for c in whole if c.role.term in missing]
    if totals and not chosen and not any(c.useful for c in totals):
        chosen = [c for c in totals if c.role.term == totals[0].role.term]
    yield from (c.key for c in chosen if c.key in open_to_choice)
