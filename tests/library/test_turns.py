"""Dialogues share a bus: in order, writes first, and whatever is cancelled."""

import asyncio
from itertools import groupby

import pytest

from custom_components.mbus.wired_mbus import PortError, Target
from custom_components.mbus.wired_mbus.link.turns import Turns
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    Sensus,
    SimulatedBus,
)

from .adapter import master_on

pytestmark = pytest.mark.usefixtures("virtual_time")


def three_meters(capture, **settings):
    meters = [
        ReplayMeter(capture[:3], address=n, id=f"0000000{n}", **settings)
        for n in (1, 2, 3)
    ]
    return SimulatedBus(meters, paced=True)


def first_three(telegrams):
    return len(telegrams) == 3


async def test_polls_are_served_whole_and_in_order(capture):
    bus = three_meters(capture)
    async with master_on(bus) as master:
        await asyncio.gather(
            *(master.read(Target(address=n), enough=first_three) for n in (2, 3, 1))
        )
    assert [r.address for r in bus.requests] == [2] * 4 + [3] * 4 + [1] * 4


async def test_a_write_waits_for_the_dialogue_in_progress_but_not_for_the_queue(
    capture,
):
    bus = three_meters(capture)
    bus.meters.append(Sensus(address=9))
    async with master_on(bus) as master:
        polls = asyncio.gather(*(master.read(Target(address=n)) for n in (1, 2, 3)))
        await asyncio.sleep(0.5)
        await master.reset_application(Target(address=9))
        await polls
    addresses = [request.address for request in bus.requests]
    assert [address for address, _ in groupby(addresses)] == [1, 9, 2, 3]


@pytest.mark.parametrize("delay", [0.02, 1.0])
@pytest.mark.parametrize("next_meter", [1, 2])
async def test_a_read_cancelled_at_any_point_leaves_the_bus_usable(
    capture, delay, next_meter
):
    bus = three_meters(capture)
    bus.meters[0].answer_delay = delay
    async with master_on(bus) as master:
        for step in range(40):
            read = asyncio.create_task(master.read(Target(id="00000001")))
            await asyncio.sleep(step * (0.04 + delay / 10))
            read.cancel()
            await asyncio.wait([read])
            readout = await master.read(Target(address=next_meter), enough=first_three)
            assert readout.identity.id == f"0000000{next_meter}"
            assert [f.data[9:] for f in readout.frames] == [
                f.data[9:] for f in capture[:3]
            ]


async def test_nothing_is_sent_into_the_answer_to_a_cancelled_request(capture):
    bus = three_meters(capture)
    async with master_on(bus) as master:
        for step in range(40):
            read = asyncio.create_task(master.read(Target(address=1)))
            await asyncio.sleep(step * 0.03)
            read.cancel()
            await master.read(Target(address=2), enough=first_three)
        assert not master.counts["retries"]


async def test_closing_ends_the_dialogue_in_progress_and_those_that_wait(capture):
    bus = three_meters(capture)
    async with master_on(bus) as master:
        reads = [asyncio.create_task(master.read(Target(address=n))) for n in (1, 2)]
        await asyncio.sleep(0.3)
        await master.close()
        for read in reads:
            with pytest.raises(PortError):
                await read
        assert not bus.connections


@pytest.mark.parametrize("just_as_its_turn_comes", [False, True])
async def test_one_who_stops_waiting_passes_the_turn_on(just_as_its_turn_comes):
    turns, served = Turns(), []

    async def use(name):
        async with turns.take():
            served.append(name)

    async with turns.take():
        leaver, stayer = map(asyncio.create_task, (use("leaver"), use("stayer")))
        await asyncio.sleep(0)
        if not just_as_its_turn_comes:
            leaver.cancel()
    leaver.cancel()
    await stayer
    await use("newcomer")
    assert served == ["stayer", "newcomer"]
