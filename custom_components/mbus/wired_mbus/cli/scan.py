"""`mbus scan`: which meters are there, and how to address them."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator, Sequence

from ..errors import MESSAGES
from ..link.frames import DEFAULT_BAUD
from ..master.master import Master
from ..master.scan import COMMON_BAUD_RATES, Found, ScanResult, ScanStatus
from ..master.target import Target
from ..readout.report import Json, meter_json, plain
from ..readout.summary import Summary, summary
from ..records.header import medium_name
from .connection import PORT_HELP, add_json, add_line_options, on_bus
from .listing import add_definitions, own_definitions
from .terminal import (
    CommandError,
    in_words,
    progress_line,
    show_json,
    show_table,
    tell,
    written,
)

_HEADING = ("ID", "Maker", "Model", "Medium", "Reading", "Address", "Baud", "Read with")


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
    add_definitions(parser)
    add_json(parser)
    parser.set_defaults(run=_run)


def _listed(bauds: Sequence[int]) -> str:
    return ", ".join(map(str, bauds))


def _run(args: Namespace) -> bool:
    definitions = own_definitions(args)
    result = on_bus(args, lambda master: _search(master, args))
    if not result.meters and not result.incomplete:
        raise CommandError(f"No meter found. {_why_nothing(result, args)}")
    ids = Counter(found.target.id for found in result.meters)
    rows = []
    for found in result.meters:
        shown = summary(found.readout.with_definitions(definitions))
        options = _options(found.target, shares_id=ids[found.target.id] > 1)
        if args.json:
            show_json(_as_json(found, shown, options))
        else:
            rows.append(_row(found, shown, options))
    if rows:
        show_table(_HEADING, rows, right=("Reading", "Address", "Baud"))
    for doubt in _doubts(result):
        tell(f"mbus: {doubt}")
    for limit in _limits(result):
        tell(limit)
    return not result.incomplete and not definitions.errors


def _why_nothing(result: ScanResult, args: Namespace) -> str:
    if args.wake_up:
        return MESSAGES["optical_echo_only" if result.echo else "optical_no_answer"]
    heard = "The adapter echoes, but no meter" if result.echo else "Nothing"
    suspects = "wiring to the meters" if result.echo else "adapter and the wiring"
    return (
        f"{heard} answers. Check the {suspects}, or try --thorough, and --timeout 5 "
        "behind a slow gateway."
    )


def _doubts(result: ScanResult) -> Iterator[str]:
    for place in result.unresolved:
        yield (
            f"Several meters answer at {place} and cannot be told apart. "
            "Connect them one at a time, and give each its own address or ID."
        )
    if "late_answers" in result.incomplete:
        yield (
            "The result may be incomplete, since answers kept coming late. Search "
            f"with --timeout {result.timeout:g}, or make the gateway transparent."
        )
    if "lost_answers" in result.incomplete:
        yield (
            "The result may be incomplete, since a meter answers that could not be "
            "singled out. Search with --thorough, or with a longer --timeout."
        )


def _limits(result: ScanResult) -> Iterator[str]:
    """Say which meters this search could not have noticed."""
    if result.only_ids:
        yield (
            "Only IDs were asked. A meter that cannot be selected by its ID is found "
            "with --primary or --thorough."
        )
        return
    for address, count in Counter(found.address for found in result.meters).items():
        if count > 1:
            yield (
                f"Only IDs tell the meters at address {address} apart. One there that "
                "no ID selects alone shows once the others have their own addresses."
            )


async def _search(master: Master, args: Namespace) -> ScanResult:
    chosen = args.baud or (args.all_rates and COMMON_BAUD_RATES)
    bauds = list(dict.fromkeys(chosen or COMMON_BAUD_RATES))
    if not master.can_change_baud or args.wake_up:
        if chosen and len(bauds) > 1:
            tell("A raw TCP gateway or an optical head is searched at one rate only.")
        del bauds[1:]
    result = await _search_at(bauds if chosen else bauds[:1], master, args)
    if chosen or result.meters or result.incomplete or len(bauds) == 1:
        return result
    return await _search_at(bauds[1:], master, args)


async def _search_at(bauds: list[int], master: Master, args: Namespace) -> ScanResult:
    rates = f"{_listed(bauds)} baud" if master.can_change_baud else "the gateway's rate"
    tell(f"Searching at {rates}.")
    with progress_line() as update:
        share, state = 0.0, ""

        def progress(done: float) -> None:
            nonlocal share
            share = done
            update(f"{share:.0%}{state}")

        def status(now: ScanStatus) -> None:
            nonlocal state
            rate = f", at {now.baud} baud" if master.can_change_baud else ""
            state = f", {now.found} found{rate}"
            progress(share)

        return await master.scan(
            method=args.method or "auto",
            bauds=bauds,
            thorough=args.thorough,
            timeout=args.timeout,
            progress=progress,
            status=status,
        )


def _options(target: Target, *, shares_id: bool) -> list[str]:
    """Return what makes another command reach this meter alone."""
    options = ["--address", str(target.address)]
    if target.address is None:
        options = ["--id", str(target.id)]
        if shares_id and target.medium is not None:
            options += ["--medium", medium_name(target.medium)]
    if target.baud != DEFAULT_BAUD:
        options += ["--baud", str(target.baud)]
    if target.timeout:
        options += ["--timeout", f"{target.timeout:g}"]
    return options


def _as_json(found: Found, shown: Summary, options: list[str]) -> Json:
    reading = {
        "name": str(shown.label),
        "value": plain(shown.value),
        "unit": shown.unit,
    }
    return {
        "meter": meter_json(found.identity, shown.model, found.address),
        "baud": found.target.baud,
        "read_by": "id" if found.target.address is None else "address",
        "read_with": options,
        "summary": str(shown),
        "reading": None if shown.value is None else reading,
    }


def _row(found: Found, shown: Summary, options: list[str]) -> tuple[str, ...]:
    return (
        written(shown.id),
        written(shown.maker),
        written(shown.model),
        in_words([shown.medium] if found.identity else []),
        "" if shown.value is None else f"{shown.value:,f} {shown.unit or ''}".strip(),
        written(found.address),
        str(found.target.baud),
        " ".join(options),
    )
