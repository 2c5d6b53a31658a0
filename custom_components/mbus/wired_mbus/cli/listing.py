"""A read-out as a table, or as JSON."""

from collections.abc import Sequence

from ..makes.standard import DATES
from ..readout.names import label
from ..readout.readout import Readout
from ..readout.report import readout_json
from ..records.header import Identity
from ..records.model import Record, in_own_time_unit
from .terminal import in_words, show, show_json, show_table, tell, written

_HEADING = ("Telegram", "Name", "Value", "Unit", "Storage", "Notes")


def describe(identity: Identity | None, model: str | None) -> str:
    """Name a meter as its label does."""
    if identity is None:
        return f"{model or 'Meter'} without an ID"
    product = " ".join(filter(None, (identity.maker, model))) or "Meter"
    return f"{product}, ID {identity.id}, {in_words([identity.medium_name])}"


def show_title(readout: Readout, *, first: bool) -> None:
    """Say whose values follow, and whether some are missing."""
    if not first:
        show()
    address = "" if readout.address is None else f", address {readout.address}"
    show(describe(readout.identity, readout.model) + address)
    if not readout.ended and not readout.failure:
        show("Incomplete: the last telegram says that more follow.")
    elif not readout.complete:
        show("Incomplete: some of the meter's data is missing.")


def tell_problems(readouts: Sequence[Readout]) -> None:
    """Say what could not be read or decoded."""
    for readout in readouts:
        meter = f"Meter {readout.identity.id}: " if readout.identity else ""
        for problem in readout.problems:
            tell(f"mbus: {meter}{problem}")


def show_readouts(readouts: Sequence[Readout], *, as_json: bool) -> None:
    """Print every record of every meter."""
    for n, readout in enumerate(readouts):
        if as_json:
            show_json(readout_json(readout))
        else:
            show_title(readout, first=n == 0)
            _show_records(readout)
    tell_problems(readouts)


def _show_records(readout: Readout) -> None:
    if states := list(dict.fromkeys([*readout.status, *readout.faults])):
        show(f"Status: {in_words(states)}")
    if readout.records:
        show()
        rows = [_row(record, readout) for record in readout.records]
        show_table(_HEADING, rows, right=("Telegram", "Value"))
    for number, telegram in enumerate(readout.telegrams, 1):
        if telegram.problem:
            show(f"Telegram {number}: {telegram.problem}")
        elif telegram.tail:
            data = telegram.tail.hex(" ").upper()
            show(f"Telegram {number}, manufacturer data: {data}")


def _row(record: Record, readout: Readout) -> tuple[str, ...]:
    shown = in_own_time_unit(record)
    stored = readout.storage_dates.get(record.storage)
    return (
        str(record.telegram),
        str(label(record, readout)),
        "-" if shown.value is None else written(shown.value),
        shown.unit or "",
        f"{record.storage or ''}" + (f" ({written(stored)})" if stored else ""),
        _notes(record),
    )


def _notes(record: Record) -> str:
    if record.quantity in DATES and str(record.value).startswith("--"):
        return "every month" if str(record.value).startswith("---") else "every year"
    return in_words([record.reason] if record.reason else record.names)
