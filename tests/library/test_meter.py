"""Following a meter without Home Assistant."""

import json

import pytest

from custom_components.mbus.wired_mbus import Meter, Target
from custom_components.mbus.wired_mbus.records import telegram
from custom_components.mbus.wired_mbus.simulator import ReplayMeter, SimulatedBus

from .adapter import master_on

pytestmark = pytest.mark.usefixtures("virtual_time")

ENERGY = "energy-instantaneous-s0-t0-u0"
TARGET = Target(address=0)


def telegrams_sent(bus):
    count = sum(request.control & 0x0F == 0x0B for request in bus.requests)
    bus.requests.clear()
    return count


async def test_a_restored_meter_reads_only_as_far_as_is_wanted(capture):
    bus = SimulatedBus([ReplayMeter(capture)])
    async with master_on(bus) as master:
        first = Meter(master, TARGET)
        await first.read_all()
        assert telegrams_sent(bus) == 19

        meter = Meter(master, TARGET)
        await meter.restore(json.loads(json.dumps(first.state())))
        assert meter.channels.keys() == first.channels.keys()
        poll = await meter.poll([ENERGY])

    assert telegrams_sent(bus) == 1
    assert ENERGY in poll.fresh
    assert meter.channels[ENERGY].record.value == 19019


async def test_a_frame_is_decoded_once(capture, monkeypatch):
    decoded = []

    def counting(data, *args, decode=telegram.decode_records, **kwargs):
        decoded.append(data)
        return decode(data, *args, **kwargs)

    async with master_on(SimulatedBus([ReplayMeter(capture)])) as master:
        monkeypatch.setattr(telegram, "decode_records", counting)
        meter = Meter(master, TARGET)
        await meter.read_all()
        await meter.poll([ENERGY])

    assert meter.past().series
    assert len(decoded) == 19 + 1
