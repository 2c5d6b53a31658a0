"""The options that say which port and which meter, and what they stand for."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
import logging
import signal
from typing import TypeVar

from ..errors import AnswerError, InvalidValueError
from ..link.frames import DEFAULT_BAUD
from ..link.wakeup import WAKE_UPS, WakeUp
from ..master.master import Master
from ..master.target import Target
from ..records.header import medium_name
from .terminal import CommandError

PORT_HELP = "a device path, or a socket://, rfc2217:// or esphome:// URL"

_LIBRARY = __name__.rsplit(".", 2)[0]
_PARITIES = {"8N1": False, "8E1": True}
_WAKE_UP_FORMS = (
    f"{', '.join(WAKE_UPS)}, or BYTE,COUNT,FRAMING,PAUSE such as 55,528,8N1,0.06"
)
_SHARED_ID = "If meters share this ID, add the --medium that mbus scan shows."
_NO_RESET = object()
_MEDIA = {medium_name(code): code for code in range(256)}

_Result = TypeVar("_Result")


def add_json(parser: ArgumentParser) -> None:
    """Offer output for scripts."""
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object a meter, one a line"
    )


def add_line_options(parser: ArgumentParser) -> None:
    """Offer what every command on a port takes."""
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="wait longer for a slow meter"
    )
    parser.add_argument(
        "--wake-up",
        type=_wake_up,
        metavar="PRESET",
        help=f"wake an optical port: {_WAKE_UP_FORMS}",
    )
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="log the wire and each decision"
    )


def add_meter_options(parser: ArgumentParser, *, required: bool = True) -> None:
    """Offer the ways to address one meter."""
    meter = parser.add_mutually_exclusive_group(required=required)
    meter.add_argument(
        "--address",
        type=int,
        metavar="N",
        help="the primary address; 251 for a gateway itself, 254 for a lone meter",
    )
    meter.add_argument("--id", type=str.upper, help="the eight digits on the label")
    parser.add_argument(
        "--medium",
        type=_medium,
        help="with --id, for meters that share it: a name such as heat or cooling, "
        "or a code such as 0x0C",
    )
    parser.add_argument(
        "--baud",
        type=int,
        default=DEFAULT_BAUD,
        metavar="RATE",
        help="the meter's baud rate (default: %(default)s)",
    )
    parser.add_argument(
        "--reset-first",
        nargs="?",
        type=subcode,
        default=_NO_RESET,
        metavar="SUBCODE",
        help="send an application reset before reading, as some meters need",
    )
    add_line_options(parser)


def subcode(text: str) -> int:
    """Read a number in decimal, or in hex after 0x."""
    return int(text, 16 if text.lower().startswith("0x") else 10)


def _medium(text: str) -> int:
    name = text.strip().lower().replace("-", "_").replace(" ", "_")
    try:
        return _MEDIA[name] if name in _MEDIA else subcode(text)
    except ValueError:
        raise ArgumentTypeError(
            "give the name that mbus scan shows, or a code such as 4 or 0x0C"
        ) from None


def _wake_up(text: str) -> WakeUp:
    if preset := WAKE_UPS.get(text.lower().replace("-", "_")):
        return preset
    try:
        byte, count, framing, pause = text.split(",")
        return WakeUp(
            byte=int(byte, 16),
            count=int(count),
            parity=_PARITIES[framing.strip().upper()],
            pause=float(pause),
        )
    except InvalidValueError as err:
        raise ArgumentTypeError(str(err)) from None
    except (ValueError, KeyError):
        raise ArgumentTypeError(f"give {_WAKE_UP_FORMS}") from None


def target_of(args: Namespace) -> Target:
    """Return the meter that the options name."""
    if args.medium is not None and args.id is None:
        raise CommandError("--medium tells apart meters with one ID. Give --id too.")
    reset_first = args.reset_first is not _NO_RESET
    return Target(
        address=args.address,
        id=args.id,
        medium=args.medium,
        baud=args.baud,
        timeout=args.timeout,
        reset_first=reset_first,
        reset_subcode=args.reset_first if reset_first else None,
    )


def on_bus(args: Namespace, job: Callable[[Master], Awaitable[_Result]]) -> _Result:
    """Do a job on the port. It opens only once the job's values have been checked."""

    async def run() -> _Result:
        master = Master(args.port, wake_up=args.wake_up)
        _cancel_when_terminated()
        try:
            return await job(master)
        finally:
            await master.close()

    with _wire_log() if args.verbose else nullcontext():
        try:
            return asyncio.run(run())
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None
        except AnswerError as err:
            if err.code == "garbled" and vars(args).get("id") and args.medium is None:
                raise CommandError(f"{err} {_SHARED_ID}") from None
            raise


def _cancel_when_terminated() -> None:
    """End as after Ctrl-C, so that a meter that was switched is switched back."""
    # Windows has no such handlers, and only the main thread may have them.
    with suppress(NotImplementedError, RuntimeError):
        if task := asyncio.current_task():
            task.get_loop().add_signal_handler(signal.SIGTERM, task.cancel)


@contextmanager
def _wire_log() -> Iterator[None]:
    """Show the library's log alone: that of serialx may quote a URL with its key."""
    logger, handler = logging.getLogger(_LIBRARY), logging.StreamHandler()
    handler.setFormatter(
        logging.Formatter("%(asctime)s.%(msecs)03d %(message)s", "%H:%M:%S")
    )
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
