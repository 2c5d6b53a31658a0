"""Searches on a clock that skips the waiting: are they complete, and how long?"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from random import Random
from statistics import median

from custom_components.mbus.wired_mbus import Master
from custom_components.mbus.wired_mbus.simulator import SimulatedBus, SimulatedMeter
from tests.virtual_time import run_virtual

from . import seeded
from .figures import Figure
from .wire import SEARCH_TARGETS, pollucoms

_BUSES = 150
_TIMED_BUSES = 30


async def _search(meters: Sequence[SimulatedMeter], *, paced: bool) -> float | None:
    """Return the seconds on the wire, or None unless exactly these meters are found."""
    clock = asyncio.get_running_loop().time
    async with Master(await SimulatedBus(meters, paced=paced).connect()) as master:
        began = clock()
        result = await master.scan(method="secondary")
    found = [meter.target.id for meter in result.meters]
    exact = found == sorted(meter.identity.id for meter in meters)
    return clock() - began if exact and not result.incomplete else None


async def _completeness(state: str) -> Figure:
    buses = [
        seeded.meters(seed, layout, state)
        for layout in seeded.LAYOUTS
        for seed in range(_BUSES)
    ]
    wrong = sum([await _search(bus, paced=False) is None for bus in buses])
    return Figure(
        f"Completeness, {state} meters",
        f"{len(buses)} buses, {sum(map(len, buses))} meters, {wrong} wrong",
        "none wrong",
        not wrong,
    )


async def _spread(count: int, layout: str, *, new: bool) -> Figure:
    """New meters get no time limit: each could hide another, and is checked in full."""
    buses = (seeded.LAYOUTS[layout](Random(n), count) for n in range(_TIMED_BUSES))
    times = [await _search(pollucoms(ids, new=new), paced=True) for ids in buses]
    seconds = [time for time in times if time is not None]
    limit = SEARCH_TARGETS[count, layout]
    return Figure(
        f"Search over a network, {count} {'new' if new else 'used'}, {layout}",
        f"median {median(seconds):.1f} s, slowest {max(seconds):.1f} s",
        "all found" if new else f"all found, median at most {limit} s",
        len(seconds) == len(times) and (new or median(seconds) <= limit),
    )


async def measure() -> AsyncIterator[Figure]:
    """Give each row a loop of its own, since this one runs in real time."""
    for state in seeded.STATES:
        yield await asyncio.to_thread(run_virtual, _completeness(state))
    for new in (False, True):
        for count, layout in SEARCH_TARGETS:
            yield await asyncio.to_thread(run_virtual, _spread(count, layout, new=new))
