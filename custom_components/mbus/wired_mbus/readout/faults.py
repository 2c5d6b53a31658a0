"""What is wrong with a meter now, and what is merely worth knowing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..makes.definition import Definition, Flags
from ..records.header import status_names
from ..records.model import Record
from .causes import ALARMS
from .keys import quantity_of
from .verdict import Verdict

_FLOW, _RETURN = "flow_temperature", "return_temperature"
TEMPERATURES = (_FLOW, _RETURN, "external_temperature")
# What calculators send for a sensor that is shorted, missing or open.
_FILLER_DEGREES = (0, 180, 185)
# Meters set this whenever a flag is set, and then it means no more than the flags do.
_SUMMARY = "temporary_error"
# The measurements that a fault makes worthless.
_SPOILS = {
    **{
        f"{temperature}_sensor{how}": (temperature, "power")
        for temperature in (_FLOW, _RETURN)
        for how in ("", "_open", "_shorted")
    },
    **dict.fromkeys(
        ("flow_measurement", "flow_sensor", "air_in_pipe", "reverse_flow"),
        ("volume_flow", "power"),
    ),
}


@dataclass(frozen=True, slots=True)
class Condition:
    """A meter's faults and notices, by name."""

    faults: tuple[str, ...]
    notices: tuple[str, ...]
    telegrams: int
    """How many telegrams it takes to know them."""
    tables: tuple[Flags, ...]
    """What the bits mean in the status byte and in the records that the meter sends."""

    @property
    def fault_names(self) -> tuple[str, ...]:
        """The faults that the meter's definition says it can report."""
        return tuple(name for flags in self.tables for name in flags.faults.values())

    @property
    def alarms(self) -> list[str]:
        """Those of ALARMS that it can raise."""
        notices = (name for flags in self.tables for name in flags.notices.values())
        known = {*self.fault_names, *notices}
        return [alarm for alarm, names in ALARMS.items() if names & known]

    def vet(self, record: Record) -> Record:
        """Take the value from a present measurement that is only a fault's filler."""
        if record.value is None or not set(self.faults) - ALARMS["battery"]:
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
    status: int, verdicts: Iterable[Verdict], definition: Definition
) -> Condition:
    """Sort what the status byte and the records report."""
    reports = list(_in_status(status, definition.status))
    has_flags = any(name != _SUMMARY for name, _ in reports)
    first_sent: dict[str, int] = {}
    tables = [definition.status]
    for verdict in verdicts:
        if (sent := verdict.sent).storage:
            continue
        if flags := definition.flags_of(sent):
            tables.append(flags)
            first_sent.setdefault(verdict.key, sent.telegram)
            reports += [(name, flags.is_fault(name)) for name in sent.names]
            has_flags |= bool(sent.names)
        elif sent.reason == "value_during_error":
            # Meters mark a tariff or an input that is not in use in the same way.
            in_use = not (verdict.record.tariff or verdict.record.subunit)
            reports.append((f"{quantity_of(sent)}_invalid", in_use))
    faults = tuple(dict.fromkeys(name for name, is_fault in reports if is_fault))
    if has_flags and faults == (_SUMMARY,):
        faults = ()
    notices = tuple(dict.fromkeys(name for name, _ in reports if name not in faults))
    return Condition(
        faults, notices, max(first_sent.values(), default=1), tuple(tables)
    )


def _in_status(status: int, flags: Flags) -> Iterator[tuple[str, bool]]:
    for name in named_status(status, flags):
        # Unless a definition names them, the maker's own bits may mean anything.
        if name != "busy" and not name.startswith("manufacturer_bit"):
            yield name, flags.is_fault(name)
    value = status & (flags.mask or 0)
    if name := {**flags.faults, **flags.notices}.get(value, "") if value else "":
        yield name, flags.is_fault(name)
