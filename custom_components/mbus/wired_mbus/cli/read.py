"""`mbus read`: one meter, from its first telegram to its last."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from ..readout.readout import Readout
from ..records.telegram import Telegram
from .connection import PORT_HELP, add_json, add_meter_options, on_bus, target_of
from .listing import add_listing_options, own_definitions, show_readouts
from .terminal import progress_line


def configure(parser: ArgumentParser) -> None:
    """Declare the command."""
    parser.add_argument("port", metavar="PORT", help=PORT_HELP)
    add_meter_options(parser)
    add_listing_options(parser)
    add_json(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> bool:
    definitions = own_definitions(args)
    readout = read_meter(args)
    show_readouts([readout], args, definitions)
    return readout.complete and not definitions.errors


def read_meter(args: Namespace) -> Readout:
    """Read the meter that the options name, counting its telegrams on a terminal."""
    target = target_of(args)
    with progress_line() as update:

        def never_enough(telegrams: Sequence[Telegram]) -> bool:
            update(f"Reading telegram {len(telegrams) + 1}")
            return False

        return on_bus(args, lambda master: master.read(target, enough=never_enough))
