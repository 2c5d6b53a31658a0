"""`mbus history`: the stored months, from a meter or from a dump."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
import csv
from decimal import Decimal
import io
import os
from pathlib import Path
import sys

from ..link.urls import is_network
from ..master.switching import StillSwitchedError
from ..readout.history import history
from ..readout.readout import Readout
from ..readout.report import history_json, plain, spreadsheet_text
from ..readout.series import Series
from .connection import PORT_HELP, add_meter_options, on_bus, target_of
from .decode import load, report_damage
from .listing import add_definitions, own_definitions, show_title, tell_problems
from .read import counting_telegrams
from .terminal import (
    CommandError,
    can_show,
    printable,
    show,
    show_json,
    show_table,
    tell,
    written,
)

_BAR, _BAR_WIDTH = "█", 30
_HEADING = ("Month", "Stored", "Reading", "Consumption", "")
_CSV_HEADING = "id,name,quantity,unit,month,time,storage,value,consumption"


def configure(parser: ArgumentParser) -> None:
    """Declare the command."""
    parser.add_argument(
        "port",
        metavar="PORT|FILE",
        help=f"with --address or --id, {PORT_HELP}; without, a dump",
    )
    add_meter_options(parser, required=False)
    add_definitions(parser)
    formats = parser.add_mutually_exclusive_group()
    for name, text in (
        ("json", "print one JSON object a meter, with averages, maxima and errors"),
        ("csv", "print one row a reading"),
    ):
        formats.add_argument(f"--{name}", action="store_true", help=text)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> bool:
    definitions = own_definitions(args)

    def show_all(readouts: Sequence[Readout]) -> None:
        _show([readout.with_definitions(definitions) for readout in readouts], args)

    if args.address is not None or args.id is not None:
        try:
            readout = _read(args)
        except StillSwitchedError as err:
            if err.readout:
                show_all([err.readout])
            raise
        show_all([readout])
        return readout.complete and not definitions.errors
    is_device = os.path.exists(args.port) and Path(args.port).is_char_device()
    if is_device or is_network(args.port):
        raise CommandError(
            "To read from a port, name the meter with --address or --id."
        )
    dump = load(args.port)
    show_all(dump.readouts)
    return report_damage(dump) and not definitions.errors


def _read(args: Namespace) -> Readout:
    target = target_of(args)

    async def announce() -> None:
        tell("Switching the meter to its stored months, and back afterwards.")

    with counting_telegrams() as enough:
        return on_bus(
            args,
            lambda master: master.read_history(
                target, before_switch=announce, enough=enough
            ),
        )


def _show(readouts: Sequence[Readout], args: Namespace) -> None:
    if args.csv:
        show(_CSV_HEADING)
    for n, readout in enumerate(readouts):
        if args.json:
            show_json(history_json(readout))
        elif args.csv:
            _show_csv(readout)
        else:
            show_title(readout, first=n == 0)
            _show_tables(readout)
    tell_problems(readouts)


def _show_tables(readout: Readout) -> None:
    past = history(readout)
    for series in past.series:
        show()
        show(f"{series.name} in {series.unit}" if series.unit else series.name)
        show_table(_HEADING, _rows(series), right=("Reading", "Consumption"))
    for note in past.notes:
        show()
        show(note)


def _rows(series: Series) -> list[tuple[str, ...]]:
    block = _BAR if can_show(_BAR, sys.stdout) else "#"
    most = max(reading.consumption or 0 for reading in series.readings) or Decimal(1)
    return [
        (
            reading.month or "undated",
            written(reading.taken) or f"storage {reading.storage}",
            written(reading.value),
            written(reading.consumption),
            block * round(_BAR_WIDTH * (reading.consumption or 0) / most),
        )
        for reading in series.readings
    ]


def _show_csv(readout: Readout) -> None:
    past = history(readout)
    for series in past.series:
        meter = readout.identity.id if readout.identity else None
        texts = [*map(as_text, (meter, series.name, series.quantity, series.unit))]
        for reading in series.readings:
            when = (reading.month, plain(reading.taken), reading.storage)
            numbers = map(written, (reading.value, reading.consumption))
            line = io.StringIO()
            csv.writer(line, lineterminator="").writerow([*texts, *when, *numbers])
            show(line.getvalue())
    for note in past.notes:
        tell(note)


def as_text(cell: str | None) -> str:
    """Make a cell that is safe in a terminal and in a spreadsheet."""
    return spreadsheet_text(printable(cell or ""))
