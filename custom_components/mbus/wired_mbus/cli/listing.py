"""A read-out as a table, or as JSON."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from ..makes.dating import DATES
from ..makes.loading import Definitions, load_definitions
from ..readout.missing_totals import lacks_totals
from ..readout.readout import Readout
from ..readout.report import readout_json
from ..readout.sensors import sensors_json
from ..readout.verdict import Verdict
from ..records.header import Identity
from ..records.model import Record, in_own_time_unit
from .sensors import show_sensors
from .terminal import CommandError, in_words, show, show_json, show_table, tell, written

_HEADING = ("Telegram", "Name", "Value", "Unit", "Storage", "Notes")
_NO_TOTALS = (
    "The read-out holds no total. Another program may have left the meter on other "
    "records. An application reset brings them back: use mbus reset, or read with "
    "--reset-first."
)


def add_definitions(parser: ArgumentParser) -> None:
    """Declare the folder of a user's definitions."""
    parser.add_argument(
        "--definitions",
        metavar="DIR",
        type=Path,
        help="a folder of your own meter definitions, which win over the built-in ones",
    )


def add_listing_options(parser: ArgumentParser) -> None:
    """Declare how a read-out is listed."""
    add_definitions(parser)
    parser.add_argument(
        "--sensors",
        action="store_true",
        help="list the sensors that Home Assistant would show, with each record's code",
    )


def own_definitions(args: Namespace) -> Definitions:
    """Load the user's definitions, and say which files are left out."""
    if args.definitions is None:
        return Definitions()
    if not args.definitions.is_dir():
        raise CommandError(f"{args.definitions} is not a folder of definitions.")
    definitions = load_definitions(args.definitions)
    for name, cause in definitions.errors:
        tell(f"mbus: The definition {name} is left out. {cause}")
    if definitions == Definitions():
        tell(f"mbus: There is no .toml file in {args.definitions}.")
    return definitions


def describe(
    identity: Identity | None, model: str | None, maker: str | None = None
) -> str:
    """Name a meter as its label does."""
    if identity is None:
        return f"{model or 'Meter'} without an ID"
    product = " ".join(filter(None, (maker or identity.maker, model))) or "Meter"
    return f"{product}, ID {identity.id}, {in_words([identity.medium_name])}"


def show_title(readout: Readout, *, first: bool) -> None:
    """Say whose values follow, and whether some are missing."""
    if not first:
        show()
    address = "" if readout.address is None else f", address {readout.address}"
    show(describe(readout.identity, readout.model, readout.maker) + address)
    if not readout.ended and not readout.failure:
        show("Incomplete: the last telegram says that more follow.")
    elif not readout.complete:
        show("Incomplete: some of the meter's data is missing.")


def tell_problems(readouts: Sequence[Readout]) -> None:
    """Say what could not be read or decoded, or is missing."""
    for readout in readouts:
        meter = f"Meter {readout.identity.id}: " if readout.identity else ""
        for problem in readout.problems:
            tell(f"mbus: {meter}{problem}")
        if lacks_totals(readout):
            tell(f"mbus: {meter}{_NO_TOTALS}")


def show_readouts(
    readouts: Sequence[Readout], args: Namespace, definitions: Definitions
) -> None:
    """Print every record, or every sensor, of every meter."""
    readouts = [readout.with_definitions(definitions) for readout in readouts]
    for n, readout in enumerate(readouts):
        if args.json:
            show_json((sensors_json if args.sensors else readout_json)(readout))
        else:
            show_title(readout, first=n == 0)
            _show_state(readout)
            (show_sensors if args.sensors else _show_records)(readout)
    tell_problems(readouts)


def _show_state(readout: Readout) -> None:
    if readout.firmware:
        show(f"Firmware: {readout.firmware}")
    states = dict.fromkeys([*readout.status, *readout.faults])
    if present := [name for name in states if name not in readout.notices]:
        show(f"Status: {in_words(present)}")
    if readout.notices:
        show(f"Notices: {in_words(readout.notices)}")


def _show_records(readout: Readout) -> None:
    if readout.records:
        show()
        rows = [_row(verdict, readout) for verdict in readout.verdicts]
        show_table(_HEADING, rows, right=("Telegram", "Value"))
    for number, telegram in enumerate(readout.telegrams, 1):
        if telegram.problem:
            show(f"Telegram {number}: {telegram.problem}")
        elif telegram.tail:
            data = telegram.tail.hex(" ").upper()
            show(f"Telegram {number}, manufacturer data: {data}")


def _row(verdict: Verdict, readout: Readout) -> tuple[str, ...]:
    record = verdict.record
    shown = in_own_time_unit(record)
    stored = readout.storage_dates.get(record.storage)
    return (
        str(record.telegram),
        str(verdict.label),
        "-" if shown.value is None else written(shown.value),
        shown.unit or "",
        f"{record.storage or ''}" + (f" ({written(stored)})" if stored else ""),
        _notes(record),
    )


def _notes(record: Record) -> str:
    if record.quantity in DATES and str(record.value).startswith("--"):
        return "every month" if str(record.value).startswith("---") else "every year"
    return in_words([record.reason] if record.reason else record.names)
