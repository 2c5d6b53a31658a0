"""What is wrong with a meter now, and what is merely worth knowing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..makes.definition import Definition, Flags
from ..makes.meaning import Meant
from ..records.header import status_names
from ..records.model import Record
from .names import meaning_key, quantity_of

_FLOW, _RETURN = "flow_temperature", "return_temperature"
TEMPERATURES = (_FLOW, _RETURN, "external_temperature")
# What calculators send for a sensor that is shorted, missing or open.
_FILLER_DEGREES = (0, 180, 185)
_HARMLESS = frozenset({"power_low", "battery_low", "battery_critical"})
# The measurements that a fault makes worthless.
_SPOILS = {
    **{
        f"{temperature}_sensor{how}": (temperature, "power")
        for temperature in (_FLOW, _RETURN)
        for how in ("", "_open", "_shorted")
    },
    **dict.fromkeys(("flow_measurement", "air_in_pipe"), ("volume_flow", "power")),
}


@dataclass(frozen=True, slots=True)
class Condition:
    """A meter's faults and notices, by name."""

    faults: tuple[str, ...]
    notices: tuple[str, ...]
    telegrams: int
    """How many telegrams it takes to know them."""

    def vet(self, record: Record) -> Record:
        """Take the value from a present measurement that is only a fault's filler."""
        if record.value is None or not set(self.faults) - _HARMLESS:
            return record
        spoilt = any(record.quantity in _SPOILS.get(name, ()) for name in self.faults)
        if record.quantity in TEMPERATURES:
            is_filler = spoilt or record.value in _FILLER_DEGREES
        else:
            is_filler = spoilt and record.value == 0
        return (
            replace(record, value=None, reason="sensor_fault") if is_filler else record
        )


def may_be_spoilt(record: Record, definition: Definition) -> bool:
    """Whether a measurement can be believed only together with the faults."""
    tables = (definition.status, *definition.flags.values())
    return record.quantity in TEMPERATURES or any(
        record.quantity in _SPOILS.get(name, ())
        for flags in tables
        for name in flags.faults.values()
    )


def named_status(status: int, flags: Flags) -> tuple[str, ...]:
    """Name a status byte's bits, with the make's names for its own."""
    return status_names(status, {} if flags.mask else {**flags.faults, **flags.notices})


def condition(
    status: int, meanings: Iterable[Meant], definition: Definition
) -> Condition:
    """Sort what the status byte and the records report."""
    is_fault = dict(_in_status(status, definition.status))
    failed: dict[str, bool] = {}
    first_sent: dict[str, int] = {}
    for meant in meanings:
        if (sent := meant.sent).storage:
            continue
        if flags := definition.flags_of(sent):
            first_sent.setdefault(meaning_key(sent), sent.telegram)
            for name in sent.names:
                is_fault[name] = is_fault.get(name, False) or flags.is_fault(name)
        elif sent.reason == "value_during_error":
            # Meters mark a tariff or an input that is not in use in the same way.
            name = f"{quantity_of(sent)}_invalid"
            in_use = not (meant.record.tariff or meant.record.subunit)
            failed[name] = failed.get(name, False) or in_use
    # The status byte sums up the flags, and then means no more than they do.
    others = [fault for name, fault in is_fault.items() if name != "temporary_error"]
    if (
        "temporary_error" in is_fault
        and others
        and not any([*others, *failed.values()])
    ):
        is_fault["temporary_error"] = False
    is_fault |= failed
    return Condition(
        tuple(name for name, fault in is_fault.items() if fault),
        tuple(name for name, fault in is_fault.items() if not fault),
        max(first_sent.values(), default=1),
    )


def _in_status(status: int, flags: Flags) -> Iterator[tuple[str, bool]]:
    for name in named_status(status, flags):
        # Unless a definition names them, the maker's own bits may mean anything.
        if name != "busy" and not name.startswith("manufacturer_bit"):
            yield name, flags.is_fault(name)
    value = status & (flags.mask or 0)
    if name := {**flags.faults, **flags.notices}.get(value, "") if value else "":
        yield name, flags.is_fault(name)
