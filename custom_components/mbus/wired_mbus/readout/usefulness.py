"""Which sensors a householder wants enabled, unless a definition says otherwise."""

from collections.abc import Iterator, Mapping, Sequence

from ..makes.terms import PHASES, Kind
from ..records.model import Record
from .channel import Channel
from .labels import OWN_NAME, Label

# By what they are, whatever their value.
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
# Where a meter has no sum of its tariffs: the sum's names, and the tariffs'.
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
_EXTREMES = {"power_maximum", "volume_flow_maximum"}


def when_present(name: Label, kind: Kind, record: Record, *, adds_to_own: bool) -> bool:
    """Judge a present value. `adds_to_own` marks a subunit's copy of the meter's own."""
    if name.name == OWN_NAME:
        return True
    if kind is Kind.DETAIL:
        return name.name in _DETAILS and not name.detail
    if kind is Kind.MEASUREMENT:
        # A subunit's power may be reactive, but a voltage or current is what it says.
        doubtful = adds_to_own and record.quantity not in ("voltage", "current")
        minor = name.name in _FOR_ELECTRICIANS or _MINOR.intersection(record.qualifiers)
        return not (minor or doubtful or record.tariff)
    if name.name != "pulse_counter" and (adds_to_own or _is_a_share(record)):
        return False
    if name.name in MAIN_TOTALS and not (record.tariff or record.subunit):
        return True
    return name.name in _TOTALS_ONCE_USED and bool(record.value)


def as_extreme(name: Label) -> bool:
    """Judge a minimum or maximum."""
    return name.name in _EXTREMES and not name.detail


def _is_a_share(record: Record) -> bool:
    return not _PHASES.isdisjoint(record.qualifiers) or "partial" in record.qualifiers


def stand_ins_for_a_main_total(
    found: Mapping[str, Channel], open_to_choice: Sequence[str]
) -> Iterator[str]:
    """Yield the totals to enable, even at zero, where the meter sends no main one."""
    totals = [c for c in found.values() if c.kind in (Kind.TOTAL, Kind.BALANCE)]
    whole = [c for c in totals if not (c.record.subunit or _is_a_share(c.record))]
    sums = {c.label.name for c in whole if not c.record.tariff}
    missing = {name for names, name in _TARIFFS.items() if sums.isdisjoint(names)}
    chosen = [c for c in whole if c.label.name in missing]
    if totals and not chosen and not any(c.useful for c in totals):
        chosen = [c for c in totals if c.label.name == totals[0].label.name]
    yield from (c.key for c in chosen if c.key in open_to_choice)
