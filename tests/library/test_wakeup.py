"""An optical head wakes the meter with the bytes, parity and pause that it needs."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.mbus.wired_mbus import (
    WAKE_UPS,
    AnswerError,
    InvalidValueError,
    Master,
    Target,
    WakeUp,
)
from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    SimulatedBus,
)

from .adapter import Adapter, through

pytestmark = pytest.mark.usefixtures("wire_time")

METER = Target(address=254)
PATTERNS = WAKE_UPS | {"custom": WakeUp(byte=0xAA, count=50, pause=1)}


def head(capture, wake_up_bytes=132, **settings):
    quirks = Quirks(wake_up_bytes=wake_up_bytes, button_window=3600)
    meter = ReplayMeter(capture[-2:], quirks=quirks)
    return Adapter(SimulatedBus([meter], paced=True, **settings))


def wake_ups(adapter):
    return [written for written in adapter.written if len(written.data) > 20]


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize(
    ("name", "pattern", "parity", "shortest", "longest"),
    [
        ("standard", b"\x55" * round(2.2 * 240), "NONE", 11 / 2400, 330 / 2400),
        ("pollucom_e", b"\x55" * 132, "EVEN", 0.13, 0.35),
        ("pollucom_f", b"\x55" * 530, "NONE", 0.35, 0.35),
        ("landis_gyr_t230", b"\x00" * 240, "EVEN", 0, 0),
        ("custom", b"\xaa" * 50, "NONE", 1, 1),
    ],
    ids=PATTERNS,
)
async def test_each_pattern_is_sent_as_documented(
    capture, echo, name, pattern, parity, shortest, longest
):
    adapter = head(capture, len(pattern), echo=echo)
    async with through(adapter, wake_up=PATTERNS[name]) as master:
        assert (await master.read(METER)).complete
    wake_up, *requests = adapter.written
    assert wake_up[1:] == (pattern, 2400, parity)
    left = wake_up.at + len(pattern) * (10 if parity == "NONE" else 11) / 2400
    assert shortest - 0.001 <= requests[0].at - left <= longest + 0.001
    assert [request[2:] for request in requests] == [(2400, "EVEN")] * 3


async def test_the_pause_starts_when_a_slow_adapter_has_sent_the_last_byte(capture):
    adapter = head(capture)
    adapter.extra_drain = 1.0
    async with through(adapter, wake_up=WAKE_UPS["pollucom_e"]) as master:
        await master.read(METER)
    wake_up, request, *_ = adapter.written
    assert 0.13 <= request.at - (wake_up.at + 1.0) <= 0.35


async def test_a_port_that_cannot_tell_when_it_has_sent_is_timed(capture):
    adapter = head(capture)
    adapter.errors["drain"] = OSError()
    async with through(adapter, wake_up=WAKE_UPS["pollucom_e"]) as master:
        assert (await master.read(METER)).complete


async def test_the_meter_is_woken_once_for_each_poll(capture, virtual_time):
    adapter = head(capture)
    async with through(adapter, wake_up=WAKE_UPS["standard"]) as master:
        for polls in (1, 2):
            assert (await master.read(Target(id="63940045"))).complete
            assert len(wake_ups(adapter)) == polls
            await virtual_time.advance(900)


async def test_without_the_wake_up_or_the_button_the_meter_stays_silent(
    capture, virtual_time
):
    adapter = head(capture)
    async with through(adapter) as master:
        with pytest.raises(AnswerError):
            await master.read(METER)
    async with through(adapter, wake_up=WAKE_UPS["pollucom_e"]) as master:
        await master.read(METER)
        await virtual_time.advance(3601)
        with pytest.raises(AnswerError):
            await master.read(METER)
        adapter.bus.meters[0].press_button()
        assert (await master.read(METER)).complete


async def test_a_wake_up_that_was_missed_is_repeated(capture):
    adapter = head(capture)
    meter = adapter.bus.meters[0]
    meter.baud = 300
    asyncio.get_running_loop().call_later(0.5, setattr, meter, "baud", 2400)
    async with through(adapter, wake_up=WAKE_UPS["pollucom_e"]) as master:
        assert (await master.read(METER)).complete
    assert len(wake_ups(adapter)) == 2


@pytest.mark.parametrize("name", WAKE_UPS)
async def test_the_echo_of_a_wake_up_is_no_garbled_answer(name):
    bus = SimulatedBus(paced=True, echo=True)
    # Far enough behind for the end of the echo to come after the request.
    adapter = Adapter(bus)
    async with through(adapter, wake_up=WAKE_UPS[name]) as master:
        await master.open()
        connection, loop = bus.connections[0], asyncio.get_running_loop()
        receive = connection.receive
        connection.receive = lambda *args: loop.call_later(0.04, receive, *args)
        with pytest.raises(AnswerError) as caught:
            await master.read(METER)
    assert caught.value.code == "echo_only"


async def test_after_a_cancelled_wake_up_the_port_returns_to_8e1(capture):
    adapter = head(capture)
    async with through(adapter, wake_up=WAKE_UPS["standard"]) as master:
        read = asyncio.create_task(master.read(METER))
        await asyncio.sleep(1)
        read.cancel()
        assert (await master.read(METER)).complete
    first, second, *requests = adapter.written
    assert second.at - first.at >= 2.199
    assert {request.parity for request in requests} == {"EVEN"}


async def test_a_head_behind_a_raw_gateway_is_woken_at_its_fixed_parity(capture):
    streams = await head(capture).bus.connect()
    async with Master(streams, wake_up=WAKE_UPS["standard"]) as master:
        assert (await master.read(METER)).complete


async def test_a_scan_finds_the_meter_under_the_head(capture):
    async with through(head(capture, echo=True), wake_up=WAKE_UPS["pollucom_e"]) as m:
        assert [found.model for found in (await m.scan()).meters] == ["PolluCom E"]


@pytest.mark.parametrize("wrong", [{"byte": 256}, {"count": 0}, {"pause": -1}])
def test_an_impossible_pattern_is_refused(wrong):
    with pytest.raises(InvalidValueError):
        WakeUp(**{"count": 10, "pause": 0} | wrong)


T230 = WAKE_UPS["landis_gyr_t230"]
ODD_PORTS = pytest.mark.parametrize(
    "habits",
    [
        {"stays_awake": 0},
        {"drowsy": 3},
        {"stays_awake": 0, "ack": b"\xa5"},
        {"drowsy": 10, "stays_awake": 0},
        {"drowsy": 4, "stays_awake": 0, "ack": b"", "no_secondary": True},
    ],
    ids=str,
)


def port(frames, *, echo=False, **habits):
    meter = ReplayMeter(frames, quirks=Quirks(wake_up_bytes=200, **habits))
    return Adapter(SimulatedBus([meter], paced=True, echo=echo))


@ODD_PORTS
@pytest.mark.parametrize("echo", [False, True])
async def test_a_port_that_is_hard_to_wake_is_found_and_read(
    capture, virtual_time, habits, echo
):
    async with through(port(capture[-4:], echo=echo, **habits), wake_up=T230) as master:
        result = await master.scan()
        (found,) = result.meters
        await virtual_time.advance(900)
        readout = await master.read(found.target)
    assert (len(readout.telegrams), readout.complete) == (4, True)
    assert (result.incomplete, result.only_ids) == ([], False)


async def test_a_port_that_never_wakes_is_not_blamed_on_the_wiring(capture):
    async with through(port(capture, drowsy=99), wake_up=T230) as master:
        with pytest.raises(AnswerError, match="did not wake up") as caught:
            await master.read(METER)
    assert caught.value.code == "no_answer"


@pytest.mark.parametrize("gap", [0.001, 0.05, 0.4, 1, 2])
@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("end", [19, 18], ids=["ends", "says more follows"])
async def test_pushed_telegrams_are_collected_until_the_line_is_idle(
    capture, gap, echo, end
):
    adapter = port(capture[:end], echo=echo, push_gap=gap, stays_awake=0)
    async with through(adapter, wake_up=T230) as master:
        assert len((await master.scan()).meters) == 1
        readout = await master.read(METER)
    assert [f.data[12:] for f in readout.frames] == [f.data[12:] for f in capture[:end]]
    assert readout.complete


@pytest.mark.parametrize(("times", "count"), [(1, 19), (9, 5)])
async def test_a_damaged_pushed_telegram_is_read_again_or_reported(
    capture, times, count
):
    adapter = port(capture, push_gap=0.05)
    meter = adapter.bus.meters[0]
    answers, left = meter.answers, iter(range(times))

    def with_damage(*args):
        sent = answers(*args)
        if len(sent) > 1 and next(left, None) is not None:
            sent[5] = sent[5][:-2] + b"\0\0"
        return sent

    meter.answers = with_damage
    async with through(adapter, wake_up=T230) as master:
        readout = await master.read(METER)
    assert (len(readout.telegrams), readout.complete) == (count, count == 19)


NO_RESTARTS = pytest.mark.parametrize(
    "habits",
    [
        {"ignores_restart": True, "sleeps_after_answer": True},
        {"ignores_restart": True, "stays_awake": 0},
        {"ack": b"", "stays_awake": 0},
    ],
    ids=str,
)


@NO_RESTARTS
async def test_a_meter_that_ignores_restarts_is_not_woken_a_dozen_times(
    capture, virtual_time, habits
):
    only = replace(capture[0], data=capture[0].data.removesuffix(b"\x1f"))
    adapter = port([only], echo=True, **habits)
    async with through(adapter, wake_up=WAKE_UPS["standard"]) as master:
        for wake_ups_so_far in (3, 5):
            readout = await master.read(METER)
            assert (readout.complete, readout.present("energy").value) == (True, 19019)
            assert len(wake_ups(adapter)) == wake_ups_so_far
            await virtual_time.advance(900)


@NO_RESTARTS
async def test_such_a_meter_is_read_by_its_id_too(capture, virtual_time, habits):
    async with through(port(capture[-2:], **habits), wake_up=T230) as master:
        for _ in range(2):
            assert (await master.read(Target(id="63940045"))).complete
            await virtual_time.advance(900)


@pytest.mark.parametrize("ack", [b"\xe5", b""])
@pytest.mark.parametrize("drowsy", [1, 2, 3])
async def test_a_last_telegram_never_passes_for_the_only_one(
    capture, virtual_time, ack, drowsy
):
    adapter = port([capture[0], capture[-1]], ack=ack, drowsy=drowsy, stays_awake=0)
    async with through(adapter, wake_up=T230) as master:
        await master.read(METER, enough=lambda _: True)
        await virtual_time.advance(900)
        readout = await master.read(METER)
    assert (len(readout.telegrams), readout.present("energy").value) == (2, 19019)
