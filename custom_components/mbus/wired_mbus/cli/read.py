"""`mbus read`: one meter, from its first telegram to its last."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..master.dialogue import Enough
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
    target = target_of(args)
    with counting_telegrams() as enough:
        readout = on_bus(args, lambda master: master.read(target, enough=enough))
    show_readouts([readout], args, definitions)
    return readout.complete and not definitions.errors


@contextmanager
def counting_telegrams() -> Iterator[Enough]:
    """Yield a check that never stops a read, and shows on a terminal how far it is."""
    with progress_line() as update:

        def never_enough(telegrams: Sequence[Telegram]) -> bool:
            update(f"Reading telegram {len(telegrams) + 1}")
            return False

        yield never_enough
