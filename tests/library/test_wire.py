"""Reads end whole and right on a wire that echoes, delays, garbles and breaks."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.mbus.wired_mbus import AnswerError, PortError, Target
from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    ReplayMeter,
    SimulatedBus,
    WholeFrames,
)

from .adapter import PATH, URL, Adapter, after_request, master_on, now, through

pytestmark = pytest.mark.usefixtures("wire_time")

ID = "63940045"
METER = Target(address=0)
BOTH_WAYS = pytest.mark.parametrize("target", [METER, Target(id=ID)], ids=str)
REPORTED_DELAYS = pytest.mark.parametrize("delay", [0.3, 1, 2])


def records_of(frames):
    return [frame.data[12:] for frame in frames]


def first(count):
    return lambda telegrams: len(telegrams) == count


@BOTH_WAYS
@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize(
    "noise",
    [b"", CAPTURE_NOISE, b"\x10", b"\xe5\x00", b"\x68" * 4, b"\x68\xf0\xf0\x68"],
)
async def test_echo_and_noise_cost_no_retry(capture, target, echo, noise):
    bus = SimulatedBus([ReplayMeter(capture)], paced=True, echo=echo, noise=noise)
    async with master_on(bus) as master:
        assert (await master.read(target)).frames == capture
        assert not master.counts["retries"]


@pytest.mark.parametrize("gap", [0.05, 0.2, 0.5])
async def test_an_answer_may_come_in_pieces(capture, gap):
    bus = SimulatedBus([ReplayMeter(capture[-2:])], paced=True)
    bus.piece_gap = gap
    async with master_on(bus) as master:
        readout = await master.read(Target(address=0, timeout=0.6 * (gap > 0.2)))
    assert readout.frames == capture[-2:]


@BOTH_WAYS
@REPORTED_DELAYS
@pytest.mark.parametrize("echo", [False, True])
async def test_a_slow_meter_that_answers_every_retry_is_read_whole(
    capture, target, delay, echo
):
    bus = SimulatedBus(
        [ReplayMeter(capture, answer_delay=delay)], paced=True, echo=echo
    )
    async with master_on(bus) as master:
        for _ in range(2):
            readout = await master.read(target)
            assert records_of(readout.frames) == records_of(capture)
            assert readout.complete


@REPORTED_DELAYS
@pytest.mark.parametrize("noise", [b"", CAPTURE_NOISE])
async def test_a_meter_that_slows_down_in_mid_read_is_not_thought_to_repeat(
    capture, delay, noise
):
    meter = ReplayMeter(capture)
    bus = SimulatedBus([meter], paced=True, noise=noise)
    after_request(bus, 3, lambda: setattr(meter, "answer_delay", delay))
    async with master_on(bus) as master:
        assert (await master.read(METER)).frames == capture


async def test_a_retry_after_a_crackle_is_not_thought_to_be_a_repeat(capture):
    meter = ReplayMeter(capture)
    bus = SimulatedBus([meter], paced=True)
    after_request(bus, 3, lambda: setattr(meter, "answer_delay", 0.6))
    after_request(
        bus, 4, lambda: bus.connections[0].answer(b"\xff", 0, then_drop=False)
    )
    async with master_on(bus) as master:
        assert (await master.read(METER)).frames == capture


@REPORTED_DELAYS
async def test_a_timeout_that_the_user_sets_spares_the_retries(capture, delay):
    bus = SimulatedBus([ReplayMeter(capture, answer_delay=delay)], paced=True)
    async with master_on(bus) as master:
        assert (await master.read(Target(address=0, timeout=delay + 0.1))).complete
    assert len(bus.requests) == 20


@pytest.mark.parametrize("delay", [0.3, 1, 2, 2.9, 6])
@pytest.mark.parametrize("by_id", [False, True])
async def test_a_late_answer_is_never_the_next_meters(capture, delay, by_id):
    slow = ReplayMeter(capture[3:], address=1, id="11111111")
    bus = SimulatedBus([slow, ReplayMeter(capture, address=2)], paced=True)
    one, two = (
        (Target(id="11111111"), Target(id=ID))
        if by_id
        else (Target(address=1), Target(address=2))
    )
    after_request(bus, 2 + by_id, lambda: setattr(slow, "answer_delay", delay))
    async with master_on(bus) as master:
        _, readout = await asyncio.gather(
            master.read(one, enough=first(2)), master.read(two)
        )
    assert readout.frames == [replace(frame, address=2) for frame in capture]


@REPORTED_DELAYS
async def test_a_late_e5_does_not_make_an_absent_meter_look_present(capture, delay):
    bus = SimulatedBus([ReplayMeter(capture, answer_delay=delay)], paced=True)
    async with master_on(bus) as master:
        await master.read(METER, enough=first(1))
        with pytest.raises(AnswerError):
            await master.read(Target(address=7))
    assert [r.control for r in bus.requests if r.address == 7] == [0x40] * 4 + [0x7B]


@BOTH_WAYS
@pytest.mark.parametrize("messy", [False, True])
async def test_with_a_fifth_of_the_answers_spoilt_reads_end_whole_and_right(
    capture, target, messy
):
    retries = 0
    for seed in range(25):
        bus = SimulatedBus([ReplayMeter(capture)], fault_rate=0.2, seed=seed)
        if messy:
            bus.paced, bus.echo, bus.noise = seed < 5, True, CAPTURE_NOISE
        async with master_on(bus) as master:
            readout = await master.read(target)
            retries += master.counts["retries"]
        assert (readout.frames, readout.complete) == (capture, True)
    assert retries > 25 * 19 * 0.15


@pytest.mark.parametrize("target", [METER, Target(id=ID, medium=4)], ids=str)
@pytest.mark.parametrize(
    ("fault", "code"),
    [(None, "no_answer"), ("echo", "echo_only"), ("garbage", "garbled")],
)
async def test_silence_echo_and_garbage_are_told_apart(target, fault, code):
    bus = SimulatedBus(paced=True)
    if fault:
        setattr(bus, fault, True)
    async with master_on(bus) as master:
        with pytest.raises(AnswerError) as caught:
            await master.read(target)
    assert caught.value.code == code


async def test_two_meters_on_one_address_are_garbled(capture):
    meters = [ReplayMeter(capture), ReplayMeter(capture, id="12345678")]
    async with master_on(SimulatedBus(meters)) as master:
        with pytest.raises(AnswerError, match="Several meters may share"):
            await master.read(METER)


async def test_endless_noise_does_not_hold_the_bus_for_ever():
    bus = SimulatedBus(paced=True)
    async with master_on(bus) as master:
        await master.open()
        bus.connections[0].answer(b"\x00" * 30_000, 0, then_drop=False)
        began = now()
        with pytest.raises(AnswerError, match="garbled"):
            await master.read(METER)
    assert now() - began < 100


async def test_meters_at_different_speeds_share_a_bus(capture):
    rates = {1: 300, 2: 9600, 3: 2400, 4: 38400}
    meters = [ReplayMeter(capture[-2:], address=n, baud=b) for n, b in rates.items()]
    async with master_on(SimulatedBus(meters, paced=True)) as master:
        for address, baud in rates.items():
            assert (await master.read(Target(address=address, baud=baud))).complete
        assert not master.counts["retries"]


async def test_a_dead_meter_costs_seconds_and_the_next_is_read(capture):
    async with master_on(SimulatedBus([ReplayMeter(capture)], paced=True)) as master:
        began = now()
        with pytest.raises(AnswerError):
            await master.read(Target(address=7))
        assert now() - began < 6
        assert (await master.read(METER)).complete


async def test_a_read_takes_hardly_longer_than_its_bytes(capture):
    async with master_on(SimulatedBus([ReplayMeter(capture)], paced=True)) as master:
        readout = await master.read(METER)
    octets = 20 * 5 + 1 + sum(len(bytes(frame)) for frame in capture)
    assert 1 < readout.seconds / (octets * 11 / 2400 + 20 * 0.02) < 1.02


async def test_one_connection_serves_all_and_reopens_unaided(capture):
    adapter = Adapter(bus := SimulatedBus([ReplayMeter(capture)], paced=True))
    async with through(adapter) as master:
        await master.read(METER)
        await master.read(METER)
        assert adapter.openings == 1
        bus.drop_connections()
        assert (await master.read(METER)).complete
        after_request(bus, 5, bus.drop_in_next_answer)
        assert records_of((await master.read(METER)).frames) == records_of(capture)
        assert adapter.openings == 3


async def test_a_gateway_that_keeps_dropping_is_reported(capture):
    adapter = Adapter(SimulatedBus([ReplayMeter(capture)]), errors={"write": OSError()})
    async with through(adapter) as master:
        with pytest.raises(PortError) as caught:
            await master.read(METER)
    assert (caught.value.code, adapter.openings) == ("connection_lost", 2)


async def test_a_connection_that_looks_open_but_stays_mute_is_replaced(
    capture, virtual_time
):
    adapter = Adapter(bus := SimulatedBus([ReplayMeter(capture)]))
    async with through(adapter) as master:
        await master.read(METER)
        bus.connections[0].receive = lambda *_: None
        await virtual_time.advance(900)
        with pytest.raises(AnswerError):
            await master.read(METER)
        assert (await master.read(METER)).complete


@BOTH_WAYS
@pytest.mark.parametrize("port", [PATH, URL])
@pytest.mark.parametrize("queues", [True, False])
@pytest.mark.parametrize(("busy", "latency"), [(0.3, 0), (2, 0), (0.5, 0.4)])
async def test_a_gateway_that_holds_telegrams_back_mixes_up_no_meters(
    capture, target, port, queues, busy, latency
):
    gateway = WholeFrames(timeout=busy, latency=latency, queues=queues)
    other = ReplayMeter(capture[-2:], address=1, id="11111111")
    bus = SimulatedBus([ReplayMeter(capture), other], paced=True, gateway=gateway)
    async with through(Adapter(bus), port) as master:
        readout = await master.read(target)
        assert (await master.read(Target(id="11111111"))).complete
    assert records_of(readout.frames) == records_of(capture)


async def test_over_a_network_a_longest_frame_is_waited_for(capture):
    bus = SimulatedBus([ReplayMeter(capture)], paced=True, gateway=WholeFrames())
    async with master_on(bus) as master:
        assert (await master.read(METER)).complete
    assert len(bus.requests) == 20
