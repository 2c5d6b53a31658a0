"""Following a meter without Home Assistant."""

from datetime import date
import json

import pytest

from custom_components.mbus.wired_mbus import Meter, Target
from custom_components.mbus.wired_mbus.records import telegram
from custom_components.mbus.wired_mbus.simulator import ReplayMeter, SimulatedBus

from .adapter import master_on
from .handmade import WATER, dib, int32, read, type_g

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


async def test_months_below_zero_stay_out_of_the_book():
    months = [(date(2025, 11, 30), 99_999_995), (date(2025, 12, 31), 782)]
    stored = " ".join(
        f"{dib(0x02, n)} 6C {type_g(day)} {dib(0x04, n)} 13 {int32(litres)}"
        for n, (day, litres) in enumerate(months, 2)
    )
    frames = read(f"04 13 {int32(900)} {stored}", meter=WATER).frames
    async with master_on(SimulatedBus([ReplayMeter(frames, address=0)])) as master:
        meter = Meter(master, TARGET)
        await meter.read_all()

    (book,) = meter.books.values()
    assert [value for run in book.runs for value in run.values] == [0.782, 0.9]
