"""A scan finds exactly the meters that are there, and does it by asking well."""

import asyncio
from dataclasses import replace
from functools import partial, reduce
from itertools import cycle, product
from operator import and_
import random
from types import SimpleNamespace

from hypothesis import example, given, settings, strategies as st
import pytest

from benchmark import seeded
from benchmark.wire import SEARCH_TARGETS, pollucoms
from custom_components.mbus.wired_mbus import (
    AnswerError,
    InvalidValueError,
    Master,
    Target,
)
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
    WholeFrames,
)
from tests.virtual_time import run_virtual

from .adapter import (
    PATH,
    URL,
    Adapter,
    after_request,
    master_on,
    now,
    on_the_wire,
    stall_at_random,
    through,
)

on_virtual_time = pytest.mark.usefixtures("wire_time")
QUICK = {"method": "secondary", "bauds": [2400]}


def meter(number, reading=0, *, medium=4, access=0, **settings):
    """Return a meter as it leaves the factory: on address 0, showing nothing."""
    id_ = number if isinstance(number, str) else f"{number:08}"
    header = bytes.fromhex(id_)[::-1] + bytes([0xAE, 0x4C, 8, medium, access, 0, 0, 0])
    records = b"\x04\x06" + reading.to_bytes(4, "little")
    return ReplayMeter([LongFrame(0x08, 0, 0x72, header + records)], **settings)


def ids(result):
    return [found.identity.id for found in result.meters]


def ids_of(meters):
    return sorted(meter.identity.id for meter in meters)


def overlap(*meters):
    """Return the telegrams that remain when these meters answer at once."""
    wires = [bytes(meter.frames[0]) for meter in meters]
    merged = bytes(reduce(and_, column) for column in zip(*wires, strict=True))
    return [span.frame for span in split_frames(merged)]


async def scan(meters, *, paced=False, **options):
    async with master_on(SimulatedBus(meters, paced=paced)) as master:
        return await master.scan(**options)


scattered = st.builds(
    lambda seed, count: random.Random(seed).sample(range(10**8), count),
    st.integers(),
    st.integers(0, 25),
)
run_of_ids = st.builds(
    lambda first, count: range(first, first + count),
    st.integers(0, 10**8 - 30),
    st.integers(1, 25),
)
patchy_delivery = st.builds(
    lambda first, steps: [first + step for step in steps],
    st.integers(0, 10**8 - 300),
    st.sets(st.integers(0, 200), min_size=1, max_size=12),
)
bit_subsets = st.sets(st.text("0137", min_size=8, max_size=8), max_size=6)


@settings(max_examples=30)
@given(st.one_of(scattered, run_of_ids, patchy_delivery, bit_subsets), st.booleans())
@example(range(12345600, 12345850), True)
@example(random.Random(1).sample(range(10**8), 250), False)
def test_exactly_the_meters_present_are_found(present, identical_readings):
    meters = [
        meter(id_, 0 if identical_readings else n) for n, id_ in enumerate(present)
    ]
    result = run_virtual(scan(meters, **QUICK))
    assert ids(result) == ids_of(meters)
    assert not result.incomplete


def hiding_pair(**settings):
    """Return two meters whose overlap is, bit for bit, the first one's telegram."""
    pairs = ((meter(n, **settings), meter(n + 10, **settings)) for n in range(100))
    return next(pair for pair in pairs if overlap(*pair) == pair[0].frames)


def phantom_pair(**settings):
    """Return two meters whose overlap is a valid telegram of neither."""
    pairs = ((meter(13, **settings), meter(n, **settings)) for n in range(20, 9999))
    return next(
        (a, b)
        for a, b in pairs
        if (seen := overlap(a, b)) and seen not in (a.frames, b.frames)
    )


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "primary", "secondary"])
@pytest.mark.parametrize("pair", [hiding_pair, phantom_pair])
async def test_a_collision_that_passes_the_checksum_fools_no_method(pair, method):
    meters = pair()
    assert ids(await scan(meters, method=method, bauds=[2400])) == ids_of(meters)


@on_virtual_time
async def test_a_phantom_at_a_shared_primary_address_is_not_reported():
    meters = phantom_pair(address=4)
    assert ids(await scan(meters, method="primary", bauds=[2400])) == ids_of(meters)


@on_virtual_time
async def test_the_eleventh_of_a_run_cannot_hide_behind_the_first():
    for first in range(0, 100, 9):
        meters = [meter(first + n) for n in range(11)]
        assert ids(await scan(meters, **QUICK)) == ids_of(meters)


@on_virtual_time
async def test_the_first_question_is_to_everyone_and_the_next_about_the_last_digit():
    bus = SimulatedBus([meter(12345671, 1), meter(12345672, 2)])
    async with master_on(bus) as master:
        await master.scan(**QUICK)
    masks = [request[21:32] for request in on_the_wire(bus) if "FD 52" in request]
    assert list(dict.fromkeys(masks))[:5] == [
        "FF FF FF FF",
        "EE EE EE EE",
        "F0 FF FF FF",
        "F1 FF FF FF",
        "71 56 34 12",
    ]


@pytest.mark.parametrize("state", seeded.STATES)
@pytest.mark.parametrize("layout", seeded.LAYOUTS)
def test_a_sample_of_the_benchmarks_buses_is_found_exactly(layout, state):
    for seed in range(4):
        meters = seeded.meters(seed, layout, state, most=12)
        result = run_virtual(scan(meters, **QUICK))
        assert (ids(result), result.incomplete) == (ids_of(meters), [])


@on_virtual_time
@pytest.mark.parametrize(
    "company", [[], [50000003, 60000004]], ids=["alone", "company"]
)
async def test_no_access_number_lets_a_new_meter_hide(company):
    for own, ahead, first in product(range(4), range(3), (20, 21, 37731409)):
        meters = [meter(first, access=own), meter(first + 10, access=own + ahead)]
        meters += map(meter, company)
        assert ids(await scan(meters, **QUICK)) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("company", [[], [50000003], range(63940046, 63940050)])
async def test_a_meter_in_use_hides_no_neighbour_by_a_chance_checksum(company):
    own = meter(63940045, 0x3FFFF)
    neighbours = (meter(63940055, n) for n in range(0x1FF00, 0x1FFFF))
    other = next(other for other in neighbours if overlap(own, other))
    meters = [own, other, *(meter(n, 0x3FFFF - n % 99) for n in company)]
    assert ids(await scan(meters, **QUICK)) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("port", [PATH, URL])
@pytest.mark.parametrize(("count", "layout"), SEARCH_TARGETS)
async def test_the_search_takes_a_fraction_of_what_libmbus_needs(port, count, layout):
    meters = pollucoms(seeded.LAYOUTS[layout](random.Random(0), count))
    async with through(Adapter(SimulatedBus(meters, paced=True)), port) as master:
        began = now()
        assert ids(await master.scan(**QUICK)) == ids_of(meters)
        # Starting the command takes the rest.
        assert now() - began <= SEARCH_TARGETS[count, layout] - 0.3


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "primary", "secondary"])
async def test_each_find_comes_with_a_way_to_read_it(method):
    meters = [
        Sensus(id="00000001", address=0),
        Sensus(id="00000002", address=7),
        Sensus(id="00000003", address=7),
        Supercal(id="00000004", address=250),
    ]
    bus = SimulatedBus(meters, echo=True, noise=CAPTURE_NOISE)
    async with master_on(bus) as master:
        result = await master.scan(method=method, bauds=[2400])
        for found in result.meters:
            readout = await master.read(found.target, enough=lambda got: True)
            assert (readout.identity, readout.model) == (found.identity, found.model)
    assert [(found.address, found.target.address) for found in result.meters] == [
        (0, None),
        (7, None),
        (7, None),
        (250, 250),
    ]
    assert (result.unresolved, result.echo) == ([], True)


@on_virtual_time
async def test_a_primary_scan_asks_every_address_once():
    bus = SimulatedBus([meter(1, address=1), meter(2, address=250)])
    async with master_on(bus) as master:
        result = await master.scan(method="primary", bauds=[2400])
    assert [found.target.address for found in result.meters] == [1, 250]
    asked = [r.address for r in bus.requests if r.control == 0x40 and r.address < 254]
    assert asked == list(range(251))


@on_virtual_time
async def test_the_common_baud_rates_are_tried_and_2400_first():
    rates = [300, 2400, 4800, 9600, 9600]
    meters = [meter(n + 1, n, baud=baud) for n, baud in enumerate(rates)]
    adapter = Adapter(SimulatedBus(meters, paced=True))
    async with through(adapter) as master:
        result = await master.scan()
    assert [found.target.baud for found in result.meters] == rates
    assert adapter.written[0].baud == 2400


@on_virtual_time
async def test_a_raw_gateway_is_scanned_at_its_one_rate():
    bus = SimulatedBus([meter(1)])
    async with Master(await bus.connect()) as master:
        assert ids(await master.scan()) == ["00000001"]
    assert len(bus.requests) == 7


@on_virtual_time
@pytest.mark.parametrize("echo", [False, True])
async def test_an_empty_bus_tells_whether_the_adapter_echoes(echo):
    async with master_on(SimulatedBus(echo=echo)) as master:
        result = await master.scan()
    assert (result.meters, result.unresolved, result.echo) == ([], [], echo)


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "primary"])
@pytest.mark.parametrize("company", [0, 1])
async def test_a_sleeping_supercal_is_found(method, company):
    meters = [Supercal(address=1), Sensus(address=2)][: 1 + company]
    result = await scan(meters, paced=True, method=method, bauds=[2400])
    assert ids(result) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("method", ["secondary", "primary"])
@pytest.mark.parametrize("delay", [0.3, 1, 2])
@pytest.mark.parametrize("count", [1, 3])
async def test_slow_meters_are_found_with_the_timeout_that_they_need(
    method, delay, count
):
    meters = [meter(n, n, address=n, answer_delay=delay) for n in range(1, count + 1)]
    result = await scan(meters, paced=True, method=method, bauds=[2400])
    assert ids(result) == ids_of(meters)
    assert all(delay < found.target.timeout < delay * 1.5 for found in result.meters)


@on_virtual_time
@pytest.mark.parametrize(
    ("delay", "thorough"), [(0.1, False), (0.18, False), (0.3, False), (2, True)]
)
async def test_a_slow_meter_is_found_among_quick_ones(delay, thorough):
    meters = [meter(1, 1), meter(2, 2), meter(12, 3, answer_delay=delay)]
    result = await scan(meters, paced=True, thorough=thorough, **QUICK)
    assert ids(result) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("delay", [1, 1.5, 2])
async def test_a_search_does_not_end_before_a_slow_meter_has_answered(delay):
    meters = [meter(1, 0x3FFFF), meter(2, 2, answer_delay=delay)]
    assert ids(await scan(meters, paced=True, bauds=[2400])) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("digit", [3, 4, 9])
async def test_a_meter_that_slows_down_during_the_search_is_not_missed(digit):
    meters = [meter(1, 1), meter(2, 2), meter(5, 3), moody := meter(digit, 4)]
    bus = SimulatedBus(meters, paced=True)
    after_request(bus, 4, lambda: setattr(moody, "answer_delay", 0.18))
    async with master_on(bus) as master:
        assert ids(await master.scan(**QUICK)) == ids_of(meters)


@pytest.mark.parametrize("held_up", ["event loop", "request"])
@pytest.mark.parametrize("in_use", [0, 0xFFFF00])
async def test_a_hiccup_at_any_probe_hides_no_meter(virtual_time, held_up, in_use):
    loop = asyncio.get_running_loop()

    def hiccup(bus):
        if held_up == "event loop":
            loop.call_soon(virtual_time.stall, 0.6)
            return
        connection = bus.connections[0]

        def receive_late(*args):
            del connection.receive
            loop.call_later(0.2, connection.receive, *args)

        connection.receive = receive_late

    for request in range(1, 30):
        meters = [meter(n, n + in_use) for n in (1, 2, 3, 4, 7, 9)]
        bus = SimulatedBus(meters, paced=True)
        after_request(bus, request, partial(hiccup, bus))
        async with master_on(bus) as master:
            assert ids(await master.scan(**QUICK)) == ids_of(meters), request


@on_virtual_time
@pytest.mark.parametrize(
    "odd",
    [
        lambda: [meter("1234567B", 5)],
        lambda: [meter(12345678, 5, quirks=Quirks(only_trailing_wildcards=True))],
        lambda: [meter(12345678, 5, quirks=Quirks(refuses_full_address=True))],
        lambda: [meter(12345678, 5, address=9, quirks=Quirks(no_secondary=True))],
        lambda: [meter(12345678, 5, address=9, quirks=Quirks(ack=b""))],
        lambda: hiding_pair(quirks=Quirks(static_access_number=True)),
        lambda: [meter(12345678, 5, medium=4), meter(12345678, 10, medium=10)],
    ],
    ids=[
        "hex",
        "trailing",
        "full address",
        "no secondary",
        "no E5",
        "static",
        "same ID",
    ],
)
async def test_the_thorough_mode_finds_the_odd_meters(odd):
    meters = [meter(11111113, 1), meter(22222224, 2), *odd()]
    result = await scan(meters, thorough=True)
    assert ids(result) == ids_of(meters)
    assert not result.unresolved


@on_virtual_time
async def test_the_thorough_mode_outlasts_lost_answers():
    for seed in range(4):
        meters = [meter(n * 1111117, n) for n in range(1, 7)]
        async with master_on(SimulatedBus(meters, fault_rate=0.2, seed=seed)) as master:
            assert ids(await master.scan(thorough=True, **QUICK)) == ids_of(meters)


@on_virtual_time
@pytest.mark.parametrize("count", [1, 2])
async def test_old_meters_without_a_secondary_address_are_found_unasked(count):
    quirks = Quirks(no_secondary=True)
    meters = [meter(n, n, address=n, quirks=quirks) for n in range(1, count + 1)]
    result = await scan(meters)
    assert [found.target.address for found in result.meters] == [1, 2][:count]


@on_virtual_time
async def test_meters_that_cannot_be_told_apart_are_named():
    result = await scan([meter(7, 5), meter(7, 10)], **QUICK)
    assert (result.meters, result.incomplete) == ([], ["unresolved"])
    assert result.unresolved == ["ID 00000007", "address 0"]
    quirks = Quirks(no_secondary=True)
    crowd = [meter(n, n * 5, address=3, quirks=quirks) for n in (1, 2)]
    assert (await scan(crowd)).unresolved == ["address 3"]


@on_virtual_time
async def test_an_encrypted_meter_is_marked():
    header = bytes.fromhex("02 00 00 00 AE 4C 08 04 00 00 10 05")
    locked = ReplayMeter([LongFrame(0x08, 0, 0x72, header + bytes(16))])
    result = await scan([meter(1), locked], **QUICK)
    assert [found.encrypted for found in result.meters] == [False, True]


@on_virtual_time
async def test_a_meter_without_a_header_is_found_by_its_selection():
    nameless = ReplayMeter([LongFrame(0x08, 0, 0x78, b"\x01\x06\x07")], id="12345678")
    assert ids(await scan([nameless], **QUICK)) == ["12345678"]


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "primary", "secondary"])
async def test_garbage_everywhere_stops_the_scan(method):
    bus = SimulatedBus(paced=True)
    bus.garbage = True
    async with master_on(bus) as master:
        with pytest.raises(AnswerError) as caught:
            await master.scan(method=method)
    assert caught.value.code == "bus_noise"
    assert len(bus.requests) < 40


@on_virtual_time
async def test_garbage_at_another_rate_does_not_undo_the_finds():
    bus = SimulatedBus([meter(1)])
    after_request(bus, 8, lambda: setattr(bus, "garbage", True))
    async with master_on(bus) as master:
        assert ids(await master.scan()) == ["00000001"]


@on_virtual_time
async def test_polls_carry_on_between_the_probes():
    meters = [meter(n * 1111117, n) for n in range(1, 9)]
    async with master_on(SimulatedBus(meters, paced=True)) as master:
        search, waits = asyncio.create_task(master.scan(**QUICK)), []
        while not search.done():
            began = now()
            readout = await master.read(Target(id="03333351"))
            assert readout.present("energy").value == 3
            waits.append(now() - began - readout.seconds)
    assert ids(search.result()) == ids_of(meters)
    assert len(waits) > 10
    assert max(waits) < 1


@on_virtual_time
async def test_a_cancelled_scan_stops_asking_and_frees_the_bus():
    bus = SimulatedBus([meter(1, 1), meter(2, 2)], paced=True)
    async with master_on(bus) as master:
        for step in range(20):
            search = asyncio.create_task(master.scan())
            await asyncio.sleep(step * 0.17)
            search.cancel()
            bus.requests.clear()
            readout = await master.read(Target(id="00000002"))
            assert readout.present("energy").value == 2
            masks = {r.data[:4] for r in bus.requests if isinstance(r, LongFrame)}
            assert masks == {b"\x02\0\0\0"}


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "primary", "secondary"])
@pytest.mark.parametrize(("thorough", "delay"), [(True, 0.02), (False, 0.3)])
async def test_progress_only_grows_and_ends_at_one(method, thorough, delay):
    shares, meters = [], [meter(1, 1), meter(2, 2), meter(9, 3, answer_delay=delay)]
    await scan(
        meters,
        method=method,
        bauds=[2400, 9600],
        thorough=thorough,
        progress=shares.append,
    )
    assert shares == sorted(shares)
    assert shares[0] >= 0
    assert shares[-1] == 1
    assert len(set(shares)) > 3


@pytest.mark.parametrize("wrong", [{"bauds": [2400, 1234]}, {"timeout": 31}])
async def test_an_impossible_scan_is_refused(wrong):
    with pytest.raises(InvalidValueError):
        await scan([], **wrong)


async def readings_of(meters, **options):
    """Search, and read each find in the way that it names."""
    async with master_on(SimulatedBus(meters)) as master:
        result = await master.scan(bauds=[2400], **options)
        readouts = [await master.read(found.target) for found in result.meters]
    assert not result.incomplete
    return sorted(
        (r.address, r.identity.medium, r.present("energy").value) for r in readouts
    )


EVERY_SEARCH = pytest.mark.parametrize(
    "options",
    [{}, {"method": "primary"}, {"method": "secondary"}, {"thorough": True}],
    ids=str,
)


@on_virtual_time
@EVERY_SEARCH
@pytest.mark.parametrize("addresses", [(1, 2), (1, 3), (0, 1)])
@pytest.mark.parametrize("readings", [(0, 0), (1, 1), (5, 10)])
async def test_twins_with_one_id_are_found_by_their_addresses(
    options, addresses, readings
):
    pairs = list(zip(addresses, readings, strict=True))
    twins = [meter(0, reading, address=address) for address, reading in pairs]
    assert await readings_of(twins, **options) == [(a, 4, r) for a, r in pairs]


@on_virtual_time
@EVERY_SEARCH
@pytest.mark.parametrize("company", [1, 2])
async def test_the_overlap_of_twins_is_no_further_meter_at_address_0(options, company):
    twins = [meter(12345678, address=address) for address in (1, 2)]
    others = [meter(n, 9) for n in range(1, company + 1)]
    assert await readings_of(twins + others, **options) == [
        *[(0, 4, 9)] * company,
        (1, 4, 0),
        (2, 4, 0),
    ]


@on_virtual_time
@EVERY_SEARCH
async def test_a_twin_that_shares_its_address_too_is_reported(options):
    meters = [meter(12345678), meter(12345678, address=1), meter(1, 9), meter(2, 9)]
    result = await scan(meters, bauds=[2400], **options)
    assert [found.address for found in result.meters] == [0, 0, 1]
    assert result.unresolved == ["ID 12345678"]


@on_virtual_time
@EVERY_SEARCH
async def test_another_medium_cannot_hide_by_not_counting_its_answers(options):
    quirks = Quirks(static_access_number=True)
    pairs = ([meter(n, medium=m, quirks=quirks) for m in (4, 12)] for n in range(99))
    twins = next(pair for pair in pairs if overlap(*pair) == pair[0].frames)
    assert await readings_of(twins, **options) == [(0, 4, 0), (0, 12, 0)]


@on_virtual_time
@EVERY_SEARCH
@pytest.mark.parametrize("medium", [0x0A, 0x0C])
@pytest.mark.parametrize("readings", [(0, 0), (2, 2), (8, 8), (5, 10)])
async def test_twins_with_one_id_are_found_by_their_media(options, medium, readings):
    twins = [meter(7, readings[0]), meter(7, readings[1], medium=medium)]
    assert await readings_of(twins, **options) == [
        (0, 4, readings[0]),
        (0, medium, readings[1]),
    ]


@on_virtual_time
@EVERY_SEARCH
@pytest.mark.parametrize("reading", [0, 0x3FFFF])
async def test_a_meter_that_no_id_selects_is_found_beside_a_lone_one(options, reading):
    old = meter(3, reading, address=9, quirks=Quirks(no_secondary=True))
    assert await readings_of([meter(1, reading), old], **options) == [
        (0, 4, reading),
        (9, 4, reading),
    ]


@on_virtual_time
@pytest.mark.parametrize(
    ("count", "options", "only_ids"),
    [(1, {}, False), (2, {}, True), (2, {"thorough": True}, False)],
)
async def test_a_search_says_when_only_ids_were_asked(count, options, only_ids):
    result = await scan([meter(n, n) for n in range(1, count + 1)], **options)
    assert (result.only_ids, result.incomplete) == (only_ids, [])


@on_virtual_time
async def test_a_meter_that_shares_its_address_with_an_unselectable_one_goes_by_id():
    old = meter(3, 9, address=4, quirks=Quirks(no_secondary=True))
    result = await scan([meter(1, 6, address=4), old], bauds=[2400])
    assert [found.target.address for found in result.meters] == [None]
    assert result.unresolved == ["address 4"]


@on_virtual_time
@pytest.mark.parametrize(
    ("habits", "count"),
    [
        ({"ack": b"\xa5"}, 1),
        ({"ack": b"\xa5"}, 3),
        ({"ack": b""}, 1),
        ({"push_gap": 0.001}, 1),
        ({"push_gap": 0.3}, 1),
        ({"push_gap": 1.5}, 1),
        ({"push_gap": 0.05}, 3),
        ({"only_trailing_wildcards": True}, 2),
        ({"refuses_full_address": True}, 1),
        ({"refuses_full_address": True}, 3),
    ],
    ids=str,
)
async def test_the_quick_search_finds_a_meter_with_odd_habits(capture, habits, count):
    odd = ReplayMeter(capture[-3:], quirks=Quirks(**habits))
    meters = [odd, meter(1, 1), meter(2, 2)][:count]
    result = await scan(meters, paced=True, bauds=[2400])
    assert (ids(result), result.incomplete) == (ids_of(meters), [])


@on_virtual_time
async def test_a_busy_meter_is_found():
    meters = [meter(1, 1), meter(2, 2)]
    meters[1].busy_for = 3
    assert ids(await scan(meters, **QUICK)) == ids_of(meters)


def long_winded(count):
    """Return meters whose telegrams have 209 bytes."""
    meters = [meter(n * 11111111 // 2, n * 77777) for n in range(1, count + 1)]
    for each in meters:
        (frame,) = each.frames
        each.frames = [replace(frame, data=frame.data.ljust(200, b"\x2f"))]
    return meters


@on_virtual_time
@pytest.mark.parametrize("port", [PATH, URL])
@pytest.mark.parametrize(
    "gateway",
    [
        WholeFrames(timeout=0.1),
        WholeFrames(timeout=0.3),
        WholeFrames(timeout=3),
        WholeFrames(timeout=1, latency=0.3),
        WholeFrames(latency=1.2),
        WholeFrames(forwards_garbage=False),
        WholeFrames(queues=False),
        WholeFrames(timeout=3, queues=False, forwards_garbage=False),
    ],
    ids=str,
)
async def test_the_search_adapts_to_a_gateway_that_holds_answers_back(port, gateway):
    bus = SimulatedBus(long_winded(4), paced=True, gateway=gateway)
    async with through(Adapter(bus), port) as master:
        result = await master.scan(bauds=[2400])
        assert (ids(result), result.incomplete) == (ids_of(bus.meters), [])
        for found in result.meters:
            assert (await master.read(found.target)).identity == found.identity


@on_virtual_time
@pytest.mark.parametrize("method", ["auto", "secondary"])
@pytest.mark.parametrize("latency", [1, 1.5])
async def test_a_very_slow_gateway_is_not_taken_for_an_empty_bus(method, latency):
    bus = SimulatedBus(long_winded(3), paced=True, gateway=WholeFrames(latency=latency))
    async with master_on(bus) as master:
        result = await master.scan(method=method, bauds=[2400])
    assert (ids(result), result.incomplete) == (ids_of(bus.meters), [])


@on_virtual_time
@pytest.mark.parametrize("longest", [0.2, 1, 5])
@pytest.mark.parametrize("share", [0.03, 0.3])
async def test_erratic_delays_give_all_meters_or_a_warning(longest, share):
    for seed in range(3):
        bus = SimulatedBus([meter(n * 1111117, n) for n in range(1, 5)], paced=True)
        async with master_on(bus) as master:
            await master.open()
            stall_at_random(bus.connections[0], random.Random(seed), share, longest)
            result = await master.scan(**QUICK)
        assert set(ids(result)) <= set(ids_of(bus.meters))
        assert ids(result) in ([], ids_of(bus.meters)) or result.incomplete


@on_virtual_time
async def test_answers_that_stay_late_are_reported_with_a_timeout_to_set():
    bus = SimulatedBus([meter(n, n) for n in (1, 2, 5)], paced=True)
    dice = cycle([1] * 9 + [0])
    each_tenth = SimpleNamespace(random=dice.__next__, uniform=max)
    async with master_on(bus) as master:
        await master.open()
        stall_at_random(bus.connections[0], each_tenth, 0.5, 9)
        result = await master.scan(**QUICK)
    assert "late_answers" in result.incomplete
    assert result.timeout > 2


@on_virtual_time
async def test_the_status_tells_the_finds_so_far_and_the_rate(capture):
    told, meters = [], [ReplayMeter(capture), meter(1, 1), meter(2, 2, baud=9600)]
    result = await scan(meters, bauds=[2400, 9600], status=told.append)
    assert [(status.found, status.baud) for status in told] == [
        (0, 2400),
        (1, 2400),
        (2, 2400),
        (2, 9600),
        (3, 9600),
    ]
    assert [f.readout.present("energy").value for f in result.meters] == [1, 2, 19019]


@on_virtual_time
async def test_the_log_tells_how_a_search_went_and_holds_no_key(caplog):
    caplog.set_level("DEBUG", "custom_components.mbus.wired_mbus.master")
    bus = SimulatedBus([meter(63940045, 5), meter(63940046, 10)])
    async with through(Adapter(bus), f"{URL}?key=secret") as master:
        found, _ = (await master.scan(bauds=[2400])).meters
        await master.read(found.target)
    told = iter(caplog.messages)
    for decision in (
        "searching at 2400 baud: auto",
        "probe of ID FFFFFFFF: collision",
        "splitting ID FFFFFFFF at digit 8",
        "probe of ID FFFFFFF0: silence",
        "probe of ID FFFFFFF5: meter 63940045 at address 0",
        "found 63940045",
        "2 meters in all; doubts: none",
        "read ID 63940045, 2400 baud to telegram 1: the last",
    ):
        assert f"{URL}: {decision}" in told
    assert "secret" not in "".join(caplog.messages)


@on_virtual_time
@pytest.mark.parametrize("access", range(4))
async def test_twins_in_use_are_not_taken_for_one_meter_and_noise(access):
    twins = [meter(7, 0x3FFFF, access=access, address=address) for address in (0, 2)]
    assert await readings_of(twins) == [(0, 4, 0x3FFFF), (2, 4, 0x3FFFF)]
