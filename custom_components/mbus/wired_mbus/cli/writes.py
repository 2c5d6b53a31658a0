"""The commands that change a meter."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
import re
import time
from typing import Any

from ..makes import COMMANDS
from ..makes.commands import Command
from ..master.master import Master
from ..master.target import Target
from ..master.writes import WriteResult
from .connection import (
    PORT_HELP,
    add_json,
    add_meter_options,
    on_bus,
    subcode,
    target_of,
)
from .terminal import show, show_json, tell, written

_ALL = "all"


@dataclass(frozen=True)
class WriteVerb:
    """A command that sends one value."""

    summary: str
    name: str
    parse: Callable[[str], Any]
    help: str
    send: Callable[[Master, Target, Any], Awaitable[WriteResult]]
    done: str
    """What to say afterwards, with a place for the value."""

    def configure(self, parser: ArgumentParser) -> None:
        """Declare the command."""
        parser.add_argument("port", metavar="PORT", help=PORT_HELP)
        add_meter_options(parser)
        self._add_value(parser)
        add_json(parser)
        parser.set_defaults(run=self._run)

    def _add_value(self, parser: ArgumentParser) -> None:
        parser.add_argument("value", metavar=self.name, type=self.parse, help=self.help)

    def _send(
        self, master: Master, target: Target, args: Namespace
    ) -> Awaitable[WriteResult]:
        return self.send(master, target, args.value)

    def _run(self, args: Namespace) -> bool:
        target = target_of(args)
        try:
            result = on_bus(args, lambda master: self._send(master, target, args))
        except KeyboardInterrupt:
            tell("mbus: The write may have taken effect. Read or scan to find out.")
            raise
        if args.json:
            now = result.target
            show_json(
                {
                    "value": args.value,
                    "verified": result.verified,
                    "target": {"address": now.address, "id": now.id, "baud": now.baud},
                }
            )
        else:
            show(self.done.format(written(args.value)))
            show(
                "It was read back from the meter."
                if result.verified
                else "It was not read back: the meter acknowledged it and reports no "
                "error, but does not show the result."
            )
            show(f"The meter answers at {result.target}.")
        return True


class _Reset(WriteVerb):
    def _add_value(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--subcode",
            dest="value",
            metavar=self.name,
            type=self.parse,
            help=self.help,
        )


class _SetClock(WriteVerb):
    def _add_value(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "time", nargs="?", metavar=self.name, type=self.parse, help=self.help
        )
        parser.add_argument(
            "--standard-time",
            action="store_true",
            help="take daylight saving off, for a meter that never observes it",
        )

    def _send(
        self, master: Master, target: Target, args: Namespace
    ) -> Awaitable[WriteResult]:
        def clock() -> datetime:
            moment: datetime = args.time or datetime.now()
            if args.standard_time:
                moment = moment.astimezone(timezone(timedelta(seconds=-time.timezone)))
            nearest = moment.replace(tzinfo=None) + timedelta(seconds=30)
            args.value = f"{nearest:%Y-%m-%dT%H:%M}:00"
            return moment

        return self.send(master, target, clock)


def _time(text: str) -> datetime:
    try:
        # A date alone would quietly mean midnight.
        if re.match(r"2\d{3}-?\d\d-?\d\d[Tt ]\d", text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    raise ArgumentTypeError("give a date and a time from 2000 on, as 2026-03-01T14:30")


def _records(text: str) -> str:
    try:
        return bytes.fromhex(re.sub("0[xX]|[,:|-]", " ", text)).hex(" ").upper()
    except ValueError:
        raise ArgumentTypeError('give whole bytes in hex, as "01 FD 1A 01"') from None


def _number_or_all(text: str) -> int | str:
    if text.lower() == _ALL:
        return _ALL
    if not text.isdecimal():
        raise ArgumentTypeError(f"give a number, or {_ALL}")
    return int(text)


def _of_a_make(command: Command) -> WriteVerb:
    takes_all = command.all_code is not None
    return WriteVerb(
        command.summary,
        f"N|{_ALL}" if takes_all else "N",
        _number_or_all if takes_all else int,
        f"0 to {command.highest}" + (f", or {_ALL}" if takes_all else ""),
        lambda master, target, n: master.send_command(
            target, command, None if n == _ALL else n
        ),
        command.done,
    )


WRITES = {
    "set-address": WriteVerb(
        "Change a meter's primary address.",
        "NEW",
        int,
        "a free address, 0 to 250",
        Master.set_address,
        "Primary address set to {}.",
    ),
    "set-baud": WriteVerb(
        "Change a meter's baud rate.",
        "RATE",
        int,
        "the new rate; --baud is the present one",
        Master.set_baud,
        "Baud rate set to {}.",
    ),
    "set-clock": _SetClock(
        "Set a meter's clock, to the nearest minute.",
        "TIME",
        _time,
        "what the clock is to show, as 2026-03-01T14:30 (default: the local time)",
        Master.set_clock,
        "Clock set to {}.",
    ),
    "set-id": WriteVerb(
        "Change a meter's identification number.",
        "NEW",
        str,
        "eight digits",
        Master.set_id,
        "ID set to {}.",
    ),
    "reset": _Reset(
        "Send a meter an application reset.",
        "N",
        subcode,
        "0 to 255, or 0x00 to 0xFF",
        Master.reset_application,
        "Application reset sent.",
    ),
    "write-records": WriteVerb(
        "Send a meter raw data records.",
        "HEX",
        _records,
        "DIF, VIF and data of each record, in quotes",
        lambda master, target, text: master.write_records(target, bytes.fromhex(text)),
        "Records written: {}.",
    ),
    **{name.replace("_", "-"): _of_a_make(c) for name, c in COMMANDS.items()},
}
