"""Reads and searches in real time, over a pseudo-terminal paced at 2400 baud."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from dataclasses import replace
import random
import time

from custom_components.mbus.wired_mbus import WAKE_UPS, Master, Target
from custom_components.mbus.wired_mbus.link.frames import CI_SELECT, LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    SimulatedBus,
    SimulatedMeter,
    Supercal,
    serve_pty,
)

from . import CAPTURE
from .figures import Figure

_BYTE = 11 / 2400
_ANSWER_DELAY = 0.02
_SHORT_FRAME, _SELECTION, _ACK = 5, 17, 1
# What the standard makes a master wait for an answer that does not come.
_UNANSWERED = _SHORT_FRAME * _BYTE + 330 / 2400 + 0.05
_FRAMES = [s.frame for s in split_frames(CAPTURE) if isinstance(s.frame, LongFrame)]
_OPTICAL_TARGET = 10
_FIRST_ID = 63940045
_TOTALS = bytes.fromhex("0C 06 19 90 01 00 0C 13 19 11 62 01")
_ZERO_TOTALS = bytes.fromhex("0C 06 00 00 00 00 0C 13 00 00 00 00")

SEARCH_TARGETS = {
    (1, "run"): 1.9,
    (11, "run"): 17,
    (11, "scattered"): 20,
    (40, "run"): 47,
    (40, "scattered"): 72,
}
"""The seconds for a number of meters, by how their IDs lie."""


async def _read(
    work: str,
    meter: SimulatedMeter,
    telegrams: int,
    limit: float,
    *,
    by_id: bool = False,
    unanswered: int = 0,
) -> Figure:
    target = Target(id=meter.identity.id) if by_id else Target(address=meter.address)
    async with serve_pty(SimulatedBus([meter], paced=True)) as path, Master(path) as m:
        began = time.perf_counter()
        readout = await m.read(target, enough=lambda got: len(got) >= telegrams)
        seconds = time.perf_counter() - began
    octets = (_SELECTION if by_id else _SHORT_FRAME) + _ACK
    octets += sum(_SHORT_FRAME + len(bytes(frame)) for frame in readout.frames)
    floor = octets * _BYTE + (1 + telegrams) * _ANSWER_DELAY + unanswered * _UNANSWERED
    return Figure(
        work,
        f"{seconds:.2f} s, {seconds / floor:.3f} times {floor:.2f} s",
        f"at most {limit}",
        len(readout.frames) == telegrams and seconds / floor <= limit,
    )


def pollucoms(numbers: Iterable[int], *, new: bool = False) -> list[ReplayMeter]:
    """Build meters on address 0 that send the first telegram of the capture."""
    first = _FRAMES[0]
    if new:
        first = replace(first, data=first.data.replace(_TOTALS, _ZERO_TOTALS))
    return [ReplayMeter([first], id=f"{number:08}") for number in sorted(numbers)]


async def _search(count: int, layout: str) -> Figure:
    meters = pollucoms(
        range(_FIRST_ID, _FIRST_ID + count)
        if layout == "run"
        else random.Random(count).sample(range(10**8), count)
    )
    bus, limit = SimulatedBus(meters, paced=True), SEARCH_TARGETS[count, layout]
    async with serve_pty(bus) as path:
        began = time.perf_counter()
        async with Master(path) as master:
            result = await master.scan(method="secondary", bauds=[2400])
        seconds = time.perf_counter() - began
    probes = sum(isinstance(r, LongFrame) and r.ci == CI_SELECT for r in bus.requests)
    exact = [f.target.id for f in result.meters] == [m.identity.id for m in meters]
    return Figure(
        f"Search, {count}, {layout}",
        f"{seconds:.2f} s, {probes} probes, {len(result.meters)} found",
        f"at most {limit} s",
        exact and seconds <= limit,
    )


async def _optical_read() -> Figure:
    """Time the first read, when nothing is known yet of the meter's habits."""
    quirks = Quirks(wake_up_bytes=500, ignores_restart=True, sleeps_after_answer=True)
    only = replace(_FRAMES[0], data=_FRAMES[0].data.removesuffix(b"\x1f"))
    bus = SimulatedBus([ReplayMeter([only], quirks=quirks)], paced=True, echo=True)
    async with serve_pty(bus) as path, Master(path, wake_up=WAKE_UPS["standard"]) as m:
        began = time.perf_counter()
        readout = await m.read(Target(address=254))
        seconds = time.perf_counter() - began
    return Figure(
        "First read, optical meter that ignores SND_NKE",
        f"{seconds:.2f} s",
        f"under {_OPTICAL_TARGET} s",
        readout.complete and seconds < _OPTICAL_TARGET,
    )


async def _reads() -> list[Figure]:
    return [
        await _read("Full read, PolluCom", ReplayMeter(_FRAMES), 19, 1.05),
        await _read("Routine poll, PolluCom", ReplayMeter(_FRAMES), 2, 1.1),
        await _read("Routine poll, Supercal", Supercal(sleeps=False), 3, 1.1),
        await _read(
            "Routine poll, PolluCom by ID",
            ReplayMeter(_FRAMES),
            2,
            1.1,
            by_id=True,
            unanswered=1,
        ),
        await _read(
            "Routine poll, sleeping Supercal", Supercal(), 3, 1.1, unanswered=1
        ),
        await _optical_read(),
    ]


async def measure() -> AsyncIterator[Figure]:
    """Use a bus for each search, all at once: they spend their time waiting."""
    searches = asyncio.gather(*(_search(*bus) for bus in SEARCH_TARGETS))
    for figure in [*await _reads(), *await searches]:
        yield figure
