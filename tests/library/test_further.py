"""What a make sends only on request: Eastron's live values, and the T230's months."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.mbus.wired_mbus import (
    WAKE_UPS,
    InvalidValueError,
    Target,
    WriteError,
)
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.simulator import Quirks, Sensus, SimulatedBus

from .adapter import Adapter, after_request, master_on, on_the_wire, through
from .handmade import eastron, t230

pytestmark = pytest.mark.usefixtures("wire_time")

METER = Target(address=5)
BOTH_WAYS = pytest.mark.parametrize("target", [METER, Target(id="12345678")], ids=str)


def commands(bus):
    """Return each SND_UD but the selections, from its CI on."""
    sent = (r for r in bus.requests if isinstance(r, LongFrame) and r.ci != 0x52)
    return [bytes([r.ci, *r.data]).hex(" ").upper() for r in sent]


@BOTH_WAYS
async def test_an_eastron_is_asked_for_its_live_values(target):
    async with master_on(bus := SimulatedBus([eastron()])) as master:
        readout = await master.read(target)
    live = readout.telegrams[1].records[0]
    assert (live.quantity, float(live.value), live.telegram) == ("voltage", 230.12, 2)
    assert readout.complete
    if target is METER:
        assert on_the_wire(bus)[-1] == "68 03 03 68 53 05 B1 09 16"


async def test_a_poll_that_has_enough_makes_no_further_request():
    async with master_on(bus := SimulatedBus([eastron()])) as master:
        readout = await master.read(METER, enough=lambda got: True)
    assert (commands(bus), readout.ended, readout.failure) == ([], False, None)


@pytest.mark.parametrize("reaction", ["silence", "E5", "ordinary telegram"])
async def test_a_meter_without_the_request_keeps_its_values_and_costs_little(reaction):
    meter = eastron(on_write="lose_ack" if reaction == "silence" else "obey")
    answers, meter.further = meter.further, {}
    if reaction == "ordinary telegram":
        meter.further = dict.fromkeys(answers, meter.frames[0])
    async with master_on(bus := SimulatedBus([meter])) as master:
        for asked in (2, 3, 4):
            readout = await master.read(METER)
            assert (len(readout.telegrams), readout.complete) == (1, False)
            assert readout.failure.code == "further_unanswered"
            assert commands(bus) == ["B1"] * asked
        meter.further = answers
        assert (await master.read(METER)).complete


async def test_an_ordinary_read_never_switches():
    async with master_on(bus := SimulatedBus([t230()])) as master:
        readout = await master.read(METER)
        await master.scan(bauds=[2400])
    assert (len(readout.telegrams), readout.complete, commands(bus)) == (1, True, [])


@BOTH_WAYS
@pytest.mark.parametrize("push_gap", [None, 0.05])
@pytest.mark.parametrize("left_switched", [False, True])
async def test_history_switches_on_and_back(target, push_gap, left_switched):
    meter = t230(left_switched=left_switched, quirks=Quirks(push_gap=push_gap))
    bus, noted = SimulatedBus([meter], paced=True), []

    async def note():
        noted.append(commands(bus))

    async with master_on(bus) as master:
        readout = await master.read_history(target, before_switch=note)
    assert (len(readout.telegrams), readout.complete) == (7, True)
    assert (noted, commands(bus), len(meter.frames)) == ([[]], ["50 00", "50"], 1)


async def test_history_is_read_through_a_drowsy_optical_port():
    quirks = Quirks(push_gap=0.05, wake_up_bytes=200, stays_awake=0, drowsy=5)
    adapter = Adapter(SimulatedBus([meter := t230(quirks=quirks)], paced=True))
    async with through(adapter, wake_up=WAKE_UPS["landis_gyr_t230"]) as master:
        readout = await master.read_history(Target(address=254))
    assert (len(readout.telegrams), len(meter.frames)) == (7, 1)


async def test_the_history_of_another_meter_writes_nothing():
    async with master_on(bus := SimulatedBus([Sensus(address=5)])) as master:
        readout = await master.read_history(METER, before_switch=pytest.fail)
        await master.switch_back(METER)
    assert (len(readout.telegrams), commands(bus)) == (19, [])


@pytest.mark.parametrize("push_gap", [None, 0.05])
async def test_a_read_that_is_cancelled_at_any_moment_switches_back(push_gap):
    for step in range(16):
        meter = t230(quirks=Quirks(push_gap=push_gap))
        async with master_on(SimulatedBus([meter], paced=True)) as master:
            read = asyncio.create_task(master.read_history(METER))
            await asyncio.sleep(step * 0.23)
            read.cancel()
            await asyncio.wait([read])
        assert len(meter.frames) == 1, step


async def test_a_connection_that_breaks_in_the_months_leaves_no_meter_switched():
    bus = SimulatedBus([meter := t230()], paced=True)
    after_request(bus, 6, bus.drop_in_next_answer)
    async with master_on(bus) as master:
        assert len((await master.read_history(METER)).telegrams) == 7
    assert len(meter.frames) == 1


async def test_a_meter_that_does_not_come_back_is_reported_and_healed_later():
    bus = SimulatedBus([meter := t230()])
    after_request(bus, 6, lambda: setattr(meter, "silent", True))
    async with master_on(bus) as master:
        with pytest.raises(WriteError) as caught:
            await master.read_history(METER)
        assert caught.value.code == "still_switched"
        assert len(caught.value.readout.telegrams) == 2
        meter.silent = False
        before = commands(bus)
        for _ in range(2):
            await master.switch_back(replace(METER, reset_first=True, reset_subcode=0))
    assert (commands(bus), len(meter.frames)) == ([*before, "50"], 1)


async def test_address_254_is_not_switched_on_a_shared_bus():
    bus = SimulatedBus([t230(), other := Sensus(address=6)])
    async with master_on(bus) as master:
        await master.read(Target(address=6))
        other.silent = True
        with pytest.raises(InvalidValueError):
            await master.read_history(Target(address=254))
    assert commands(bus) == []
