"""`mbus scan`: which meters are there, and how to address them."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from ..link.frames import DEFAULT_BAUD
from ..master.master import Master
from ..master.scan import COMMON_BAUD_RATES, Found, ScanResult
from ..readout.report import meter_json
from .connection import PORT_HELP, add_json, add_line_options, on_bus
from .terminal import (
    CommandError,
    in_words,
    progress_line,
    show_json,
    show_table,
    tell,
    written,
)

_HEADING = ("ID", "Maker", "Model", "Medium", "Address", "Baud", "Read with")


def configure(parser: ArgumentParser) -> None:
    """Declare the command."""
    parser.add_argument("port", metavar="PORT", help=PORT_HELP)
    methods = parser.add_mutually_exclusive_group()
    for method, text in (
        ("primary", "try each address"),
        ("secondary", "search by ID"),
    ):
        methods.add_argument(
            f"--{method}", dest="method", action="store_const", const=method, help=text
        )
    parser.add_argument(
        "--thorough", action="store_true", help="take longer, to find odd meters too"
    )
    rates = parser.add_mutually_exclusive_group()
    rates.add_argument(
        "--baud",
        type=int,
        action="append",
        metavar="RATE",
        help=f"search at this rate only; may be repeated (default: {DEFAULT_BAUD}, "
        "and the other common rates if no meter is there)",
    )
    rates.add_argument(
        "--all-rates",
        action="store_true",
        help=f"search at {_listed(COMMON_BAUD_RATES)} baud",
    )
    add_line_options(parser)
    add_json(parser)
    parser.set_defaults(run=_run)


def _listed(bauds: Sequence[int]) -> str:
    return ", ".join(map(str, bauds))


def _run(args: Namespace) -> bool:
    result = on_bus(args, lambda master: _search(master, args))
    if not result.meters and not result.unresolved:
        heard = "The adapter echoes, but no meter" if result.echo else "Nothing"
        suspects = "wiring to the meters" if result.echo else "adapter and the wiring"
        raise CommandError(
            f"No meter found. {heard} answers. Check the {suspects}, or try --thorough."
        )
    if args.json:
        for found in result.meters:
            show_json(
                {
                    "meter": meter_json(found.identity, found.model, found.address),
                    "baud": found.target.baud,
                    "read_by": "id" if found.target.address is None else "address",
                }
            )
    elif result.meters:
        show_table(_HEADING, list(map(_row, result.meters)), right=("Address", "Baud"))
    for place in result.unresolved:
        tell(
            f"mbus: Several meters answer at {place} and cannot be told apart. "
            "Connect them one at a time, and give each its own address or ID."
        )
    return not result.unresolved


async def _search(master: Master, args: Namespace) -> ScanResult:
    chosen = args.baud or (args.all_rates and COMMON_BAUD_RATES)
    bauds = list(dict.fromkeys(chosen or COMMON_BAUD_RATES))
    if not master.can_change_baud or args.wake_up:
        if chosen and len(bauds) > 1:
            tell("A raw TCP gateway or an optical head is searched at one rate only.")
        del bauds[1:]
    result = await _search_at(bauds if chosen else bauds[:1], master, args)
    if chosen or result.meters or result.unresolved or len(bauds) == 1:
        return result
    return await _search_at(bauds[1:], master, args)


async def _search_at(bauds: list[int], master: Master, args: Namespace) -> ScanResult:
    rates = f"{_listed(bauds)} baud" if master.can_change_baud else "the gateway's rate"
    tell(f"Searching at {rates}.")
    with progress_line() as update:
        return await master.scan(
            method=args.method or "auto",
            bauds=bauds,
            thorough=args.thorough,
            timeout=args.timeout,
            progress=lambda done: update(f"{done:.0%}"),
        )


def _row(found: Found) -> tuple[str, ...]:
    identity, target = found.identity, found.target
    options = [
        f"--id {target.id}" if target.address is None else f"--address {target.address}"
    ]
    if target.baud != DEFAULT_BAUD:
        options.append(f"--baud {target.baud}")
    if target.timeout:
        options.append(f"--timeout {target.timeout:g}")
    return (
        identity.id if identity else "",
        written(identity.maker if identity else None),
        written(found.model),
        in_words([identity.medium_name] if identity else []),
        written(found.address),
        str(target.baud),
        " ".join(options),
    )
