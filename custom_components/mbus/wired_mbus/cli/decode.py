"""`mbus decode`: a saved dump."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
import sys

from ..dumps.dump import MAX_MIB, MAX_SIZE, Dump, decode
from ..link.urls import public_name
from .connection import add_json
from .listing import add_listing_options, own_definitions, show_readouts
from .terminal import CommandError, tell

FILE_HELP = f"a dump or a diagnostics file of up to {MAX_MIB} MiB; - is standard input"


def configure(parser: ArgumentParser) -> None:
    """Declare the command."""
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    add_listing_options(parser)
    add_json(parser)
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> bool:
    definitions = own_definitions(args)
    dump = load(args.file)
    show_readouts(dump.readouts, args, definitions)
    return report_damage(dump) and not definitions.errors


def load(path: str) -> Dump:
    """Decode a file, reading no more of it than shows that it is too large."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            return decode(file.read(MAX_SIZE + 1))
    except OSError as err:
        name = public_name(path) if "://" in path else path
        raise CommandError(f"Cannot read {name}: {err.strerror}.") from None


def report_damage(dump: Dump) -> bool:
    """Say where the dump is damaged, and return whether all of it was understood."""
    for problem in dump.problems:
        tell(f"mbus: {problem}")
    return not dump.problems and not any(
        telegram.problem and not (telegram.encrypted or telegram.application_error)
        for readout in dump.readouts
        for telegram in readout.telegrams
    )
