"""`mbus simulate`: its options. The simulator itself loads only when it is run."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..link.frames import BAUD_RATES, DEFAULT_BAUD
from .decode import FILE_HELP

MODELS = ("supercal", "supercal-early", "pollucom", "pollutherm", "pollustat")


def configure(parser: ArgumentParser) -> None:
    """Declare the command."""
    parser.add_argument("files", nargs="*", metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "--model",
        action="append",
        choices=MODELS,
        help="add a meter with advancing values; may be repeated "
        "(default without a FILE: pollucom)",
    )
    place = parser.add_mutually_exclusive_group()
    for name, kind in (("tcp", "a raw gateway"), ("rfc2217", "an RFC 2217 gateway")):
        place.add_argument(
            f"--{name}",
            type=int,
            metavar="PORT",
            help=f"be {kind} on 127.0.0.1, not a pseudo-terminal; 0 picks a free port",
        )
    place.add_argument(
        "--link",
        type=Path,
        metavar="PATH",
        help="link this path to the pseudo-terminal",
    )
    for name, text in (
        ("paced", "answer at the speed of the wire"),
        ("echo", "echo each request, as some adapters do"),
        ("noise", "send noise before each answer"),
    ):
        parser.add_argument(f"--{name}", action="store_true", help=text)
    parser.add_argument(
        "--fault-rate",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="lose, cut or damage this share of the answers, 0 to 1",
    )
    parser.add_argument(
        "--baud",
        type=int,
        default=DEFAULT_BAUD,
        choices=BAUD_RATES,
        metavar="RATE",
        help="the meters' baud rate (default: %(default)s)",
    )
    parser.set_defaults(run=_run)


def _run(args: Namespace) -> bool:
    from .bench import serve

    serve(args)
    return True
