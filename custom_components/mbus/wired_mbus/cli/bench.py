"""Put simulated meters on a bus, and serve it until told to stop."""

from argparse import Namespace
import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, suppress
from functools import partial
from itertools import count
import os
import signal
import sys

from ..errors import DecodeError, check_range
from ..link.frames import MAX_PRIMARY
from ..makes import profile_for
from ..simulator import (
    CAPTURE_NOISE,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    SimulatedMeter,
    Supercal,
    serve_pty,
    serve_rfc2217,
    serve_tcp,
)
from .decode import load, report_damage
from .listing import describe
from .terminal import CommandError, show, tell

_Build = Callable[..., SimulatedMeter]

_MODELS: dict[str, _Build] = {
    "supercal": Supercal,
    "supercal-early": partial(Supercal, version=0x0D),
    "pollucom": partial(Sensus, model="PolluCom E"),
    "pollutherm": partial(Sensus, model="PolluTherm"),
    "pollustat": partial(Sensus, model="PolluStat E"),
}


def serve(args: Namespace) -> None:
    """Print the port, and answer on it until SIGINT or SIGTERM."""
    check_range("The fault rate", args.fault_rate, 0, 1)
    check_range("The TCP port", args.tcp or args.rfc2217 or 0, 0, 65535)
    builds = [build for path in args.files for build in _replays(path)]
    builds += [_MODELS[name] for name in args.model or ()]
    bus = SimulatedBus(
        _meters(builds or [_MODELS["pollucom"]], args.baud),
        paced=args.paced,
        echo=args.echo,
        noise=CAPTURE_NOISE if args.noise else b"",
        fault_rate=args.fault_rate,
        baud=args.baud,
    )
    asyncio.run(_serve(bus, args))


def _replays(path: str) -> list[_Build]:
    try:
        dump = load(path)
    except DecodeError as err:
        raise CommandError(f"{path}: {err}") from None
    report_damage(dump)
    if not dump.readouts:
        raise CommandError(f"{path} holds no whole telegram to replay.")
    return [partial(ReplayMeter.of, readout) for readout in dump.readouts]


def _meters(builds: Sequence[_Build], baud: int) -> list[SimulatedMeter]:
    """Build the meters. Where addresses or IDs clash, the first keeps its own."""
    check_range("The number of meters", len(builds), 1, MAX_PRIMARY)
    wanted = [build(baud=baud) for build in builds]
    addresses = {meter.address for meter in wanted}
    ids = {meter.identity.id for meter in wanted}
    free_addresses = (n for n in count(1) if n not in addresses)
    free_ids = (str(n) for n in count(10_000_001) if str(n) not in ids)
    meters: list[SimulatedMeter] = []
    for build, meter in zip(builds, wanted, strict=True):
        if any(meter.identity.id == other.identity.id for other in meters):
            meter = build(baud=baud, id=next(free_ids))
        if any(meter.address == other.address for other in meters):
            meter.address = next(free_addresses)
        meters.append(meter)
    return meters


def _server(bus: SimulatedBus, args: Namespace) -> AbstractAsyncContextManager[str]:
    if args.tcp is not None:
        return serve_tcp(bus, args.tcp)
    if args.rfc2217 is not None:
        return serve_rfc2217(bus, args.rfc2217)
    if not hasattr(os, "openpty"):
        raise CommandError("This system has no pseudo-terminals. Use --tcp 0.")
    return serve_pty(bus, args.link and args.link.absolute())


async def _serve(bus: SimulatedBus, args: Namespace) -> None:
    stop = asyncio.Event()
    # Windows has no such handlers; there Ctrl-C cancels this task.
    with suppress(NotImplementedError):
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        try:
            port = await stack.enter_async_context(_server(bus, args))
        except OSError as err:
            place = args.link or "that port"
            reason = os.strerror(err.errno or 0)
            raise CommandError(
                f"Cannot serve on {place}: {reason}. Choose another."
            ) from None
        show(port)
        sys.stdout.flush()
        for meter in bus.meters:
            model = profile_for(meter.identity, ()).definition.model
            tell(f"Address {meter.address}: {describe(meter.identity, model)}")
        await stop.wait()
