"""The list of commands."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence

from . import decode, history, read, scan, simulate, writes
from .terminal import show

_COMMANDS = {
    "decode": ("Decode a hex dump, a log or a diagnostics file.", decode.configure),
    "read": ("Read everything that a meter knows.", read.configure),
    "scan": ("Find the meters on a bus.", scan.configure),
    "history": ("Show a meter's stored months.", history.configure),
    "simulate": ("Serve simulated meters on a port.", simulate.configure),
    **{name: (write.summary, write.configure) for name, write in writes.WRITES.items()},
}


class _ShowVersion(Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        # Slow to import, and needed for nothing else.
        from importlib import metadata

        try:
            show(f"mbus {metadata.version('wired-mbus')}")
        except metadata.PackageNotFoundError:
            show("mbus (not installed as a package)")
        parser.exit()


def parse(argv: Sequence[str]) -> Namespace:
    """Return the arguments. Their `run` carries out the command and tells success."""
    parser = ArgumentParser(
        prog="mbus", description="Read, find and configure wired M-Bus meters."
    )
    parser.add_argument(
        "--version", action=_ShowVersion, nargs=0, help="show the version and exit"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (summary, configure) in _COMMANDS.items():
        configure(commands.add_parser(name, help=summary, description=summary))
    if argv and argv[0] in commands.choices:
        # Only this way may an optional value, such as TIME, follow the options.
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)
