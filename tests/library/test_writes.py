"""Writes follow the Supercal's reference, are checked, and never lose the meter."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from custom_components.mbus.wired_mbus import (
    AnswerError,
    InvalidValueError,
    Master,
    Target,
    WriteError,
    WrongMeterError,
)
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
)

from .adapter import Adapter, after_request, master_on, now, on_the_wire, through

pytestmark = pytest.mark.usefixtures("wire_time")

ID = "53100001"
NOON = datetime(2026, 3, 31, 12, 0)
WHEN = datetime(2025, 12, 31, 23, 58)
BY_ADDRESS, BY_ID = Target(address=5), Target(id=ID)
EVERY_WAY = pytest.mark.parametrize(
    "target", [BY_ADDRESS, Target(address=254), BY_ID], ids=str
)

# The call, its CI and data on the wire, and how the meter shows that it obeyed.
WRITES = {
    "set_address": (8, "51 01 7A 08", lambda m: m.address == 8),
    "set_id": ("87654321", "51 0C 79 21 43 65 87", lambda m: m.identity.id != ID),
    "set_baud": (9600, "BD", lambda m: m.baud == 9600),
    "set_clock": (WHEN, "51 04 6D 3A 17 3F 3C", lambda m: m.clock == WHEN),
    "set_running_hours": (1000, "51 03 22 E8 03 00", lambda m: m.running_hours == 1000),
    "set_index_telegram": (2, "51 01 FF 08 02", lambda m: m.index_telegram == 2),
    "select_telegram": (10, "51 01 FF 09 0A", lambda m: 10 in m.selected_frames),
    "deselect_telegram": (3, "51 01 FF 0A 03", lambda m: 3 not in m.selected_frames),
    "write_records": (
        bytes.fromhex("03 22 07 00 00"),
        "51 03 22 07 00 00",
        lambda m: m.running_hours == 7,
    ),
}
EVERY_WRITE = pytest.mark.parametrize("name", WRITES)


def supercal(**settings):
    usual = {"selected_frames": [0, 1, 2, 3, 11, 12], "sleeps": False, "address": 5}
    return Supercal(now=lambda: NOON, **usual | settings)


def framed(body):
    """Wrap a frame's body in hex, as the reference describes it."""
    data = bytes.fromhex(body)
    start = f"68 {len(data):02X} {len(data):02X} 68" if len(data) > 2 else "10"
    return f"{start} {body} {sum(data) % 256:02X} 16"


def commands(bus):
    return [r for r in bus.requests if isinstance(r, LongFrame) and r.ci != 0x52]


async def write(meter, name, *args, target=BY_ADDRESS, **options):
    async with master_on(SimulatedBus([meter])) as master:
        return await getattr(master, name)(target, *args, **options)


async def failure(call, kind=WriteError):
    with pytest.raises(kind) as caught:
        await call
    return caught.value


@EVERY_WAY
@pytest.mark.parametrize("name", [*WRITES, "reset_application"])
async def test_the_dialogue_is_the_references(target, name):
    value, payload, _ = WRITES.get(name, (None, "50", None))
    bus = SimulatedBus([supercal()])
    async with master_on(bus) as master:
        await getattr(master, name)(target, value)
    address = f"{target.address or 253:02X}"
    opening = [framed(f"40 {address}")]
    if target is BY_ID:
        opening.append(framed("73 FD 52 01 00 10 53 FF FF FF FF"))
    follows = name == "set_address" and target is BY_ADDRESS
    dialogue = [
        *opening,
        framed(f"73 {address} {payload}"),
        framed("7B 08" if follows else f"7B {address}"),
    ]
    wire = on_the_wire(bus)
    assert wire[: len(opening) + 1] == [*opening, framed(f"7B {address}")]
    assert " | ".join(dialogue) in " | ".join(wire)
    assert len(commands(bus)) == 1


@EVERY_WAY
@EVERY_WRITE
@pytest.mark.parametrize("on_write", ["obey", "lose_ack"])
async def test_a_write_that_is_obeyed_is_verified(target, name, on_write):
    value, _, obeyed = WRITES[name]
    meter = supercal(on_write=on_write, sleeps=True)
    assert not obeyed(meter)
    async with master_on(SimulatedBus([meter], echo=True)) as master:
        result = await getattr(master, name)(target, value)
        assert (await master.read(result.target)).identity == meter.identity
    assert obeyed(meter)
    assert result.verified


@EVERY_WAY
@EVERY_WRITE
@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"on_write": "refuse"}, "write_refused"),
        ({"on_write": "ignore"}, "write_ignored"),
        ({"write_protected": True}, "write_protected"),
    ],
    ids=["refuse", "ignore", "protected"],
)
async def test_a_write_that_is_not_taken_says_why_and_where_the_meter_is(
    target, name, settings, code
):
    async with master_on(SimulatedBus([supercal(**settings)])) as master:
        error = await failure(getattr(master, name)(target, WRITES[name][0]))
        assert (await master.read(target)).complete
    assert (error.code, error.details["place"]) == (code, str(target))


@EVERY_WRITE
@pytest.mark.parametrize("target", [BY_ADDRESS, BY_ID], ids=str)
@pytest.mark.parametrize("on_write", ["obey", "ignore"])
async def test_a_bad_line_never_makes_a_write_report_the_wrong_outcome(
    name, target, on_write
):
    value, _, obeyed = WRITES[name]
    for seed in range(6):
        meter = supercal(on_write=on_write)
        async with master_on(
            SimulatedBus([meter], fault_rate=0.2, seed=seed)
        ) as master:
            call = getattr(master, name)(target, value)
            if on_write == "obey":
                assert (await call).verified
                assert obeyed(meter)
            else:
                assert (await failure(call)).code == "write_ignored"


@EVERY_WRITE
@pytest.mark.parametrize("delay", [0.3, 1, 2])
async def test_a_slow_meter_takes_writes(name, delay):
    value, _, obeyed = WRITES[name]
    async with master_on(
        SimulatedBus([meter := supercal(answer_delay=delay)])
    ) as master:
        assert (await getattr(master, name)(BY_ADDRESS, value)).verified
    assert obeyed(meter)


@EVERY_WRITE
@pytest.mark.parametrize("mishap", ["meter dies", "gateway drops"])
async def test_silence_after_a_write_leaves_it_unconfirmed(name, mishap):
    bus = SimulatedBus([meter := supercal()])
    carry = bus.carry

    def fail_after_the_write(*args):
        carry(*args)
        if commands(bus):
            meter.silent = True
            if mishap == "gateway drops":
                bus.drop_connections()

    bus.carry = fail_after_the_write
    async with master_on(bus) as master:
        error = await failure(getattr(master, name)(BY_ADDRESS, WRITES[name][0]))
    assert error.code == "write_unconfirmed"
    assert str(error).count("address 5, 2400 baud") == 1


async def test_a_meter_that_dies_during_the_read_back_leaves_it_unconfirmed():
    bus = SimulatedBus([meter := supercal()])
    after_request(bus, 5, lambda: setattr(meter, "silent", True))
    async with master_on(bus) as master:
        error = await failure(master.set_clock(BY_ADDRESS, WHEN))
    assert error.code == "write_unconfirmed"


@pytest.mark.parametrize(("baud", "ci"), [(300, 0xB8), (4800, 0xBC), (9600, 0xBD)])
async def test_a_baud_change_is_acknowledged_at_the_old_rate_and_checked_at_the_new(
    baud, ci
):
    adapter = Adapter(SimulatedBus([supercal()], paced=True))
    async with through(adapter) as master:
        result = await master.set_baud(BY_ADDRESS, baud)
    command, check = adapter.written[3:5]
    assert (command.data[6], command.baud) == (ci, 2400)
    assert (check.data[1], check.baud) == (0x7B, baud)
    assert result.target == replace(BY_ADDRESS, baud=baud)


async def test_a_baud_change_that_is_ignored_falls_back_to_the_old_rate():
    adapter = Adapter(SimulatedBus([supercal(on_write="ignore")]))
    async with through(adapter) as master:
        await failure(master.set_baud(BY_ADDRESS, 9600))
    checks = [(written.data[1], written.baud) for written in adapter.written[4:7]]
    assert checks == [(0x7B, 9600), (0x7B, 9600), (0x7B, 2400)]


async def test_only_other_makes_take_the_standards_other_rates():
    assert (await write(Sensus(address=5), "set_baud", 19200)).target.baud == 19200
    error = await failure(write(supercal(), "set_baud", 19200), InvalidValueError)
    assert error.details["rates"] == "300, 2400, 4800, 9600"


async def test_a_port_with_a_fixed_rate_refuses_a_baud_change():
    bus = SimulatedBus([supercal()])
    async with Master(await bus.connect()) as master:
        error = await failure(master.set_baud(BY_ADDRESS, 9600), InvalidValueError)
    assert (error.code, bus.requests) == ("baud_fixed", [])


@pytest.mark.parametrize("name", ["set_address", "set_id", "set_baud"])
async def test_the_new_place_is_announced_before_the_meter_moves(name):
    meter, announced = supercal(), []
    value, _, obeyed = WRITES[name]

    async def note(target):
        announced.append((target, obeyed(meter)))

    result = await write(meter, name, value, before_move=note)
    assert announced == [(result.target, False)]


@pytest.mark.parametrize("name", ["set_address", "set_id"])
@pytest.mark.parametrize(
    "settings", [{}, {"answer_delay": 2}, {"baud": 9600}], ids=["plain", "slow", "9600"]
)
async def test_a_taken_address_or_id_is_refused(name, settings):
    other = Supercal(address=8, id="87654321", **settings)
    bus = SimulatedBus([supercal(), other])
    async with master_on(bus) as master:
        if "baud" in settings:
            await master.scan()
        call = getattr(master, name)(BY_ADDRESS, WRITES[name][0])
        assert (await failure(call, InvalidValueError)).code == "address_taken"
    assert not commands(bus)


@pytest.mark.parametrize(
    ("name", "value"), [("set_address", 5), ("set_id", ID), ("set_baud", 2400)]
)
async def test_nothing_is_written_to_move_a_meter_to_where_it_is(name, value):
    bus = SimulatedBus([supercal()])
    async with master_on(bus) as master:
        assert (await getattr(master, name)(BY_ID, value)).target == BY_ID
    assert not commands(bus)


async def test_one_of_several_meters_on_address_0_gets_its_own_by_id():
    meters = [supercal(address=0), Sensus(address=0)]
    async with master_on(SimulatedBus(meters)) as master:
        await failure(master.set_address(Target(address=0), 8), AnswerError)
        await master.set_address(BY_ID, 8)
    assert [meter.address for meter in meters] == [8, 0]


@pytest.mark.parametrize(
    "everyone", [Target(address=254), Target(id="FFFFFFFF")], ids=str
)
async def test_a_write_to_everyone_is_refused_on_a_bus_known_to_be_shared(everyone):
    bus = SimulatedBus([supercal(), other := Sensus(address=6)])
    async with master_on(bus) as master:
        await master.read(Target(address=6))
        other.silent = True
        for _ in range(2):
            error = await failure(master.set_clock(everyone), InvalidValueError)
            assert error.code == "shared_bus"
    assert not commands(bus)


async def test_a_meter_with_a_new_id_is_still_alone_on_its_bus():
    async with master_on(SimulatedBus([supercal()])) as master:
        await master.set_id(Target(address=254), "87654321")
        assert (await master.set_clock(Target(address=254))).verified


async def test_nothing_is_written_to_another_meter_than_the_one_meant():
    bus = SimulatedBus([supercal()])
    async with master_on(bus) as master:
        await failure(
            master.set_clock(Target(address=5, id="11111111")), WrongMeterError
        )
    assert not commands(bus)


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (WHEN + timedelta(seconds=29.9), WHEN),
        (WHEN + timedelta(seconds=30), WHEN + timedelta(minutes=1)),
        (datetime(2025, 12, 31, 23, 59, 45), datetime(2026, 1, 1)),
        (WHEN.replace(tzinfo=UTC), WHEN),
    ],
)
async def test_the_clock_is_rounded_to_the_nearest_minute(given, written):
    await write(meter := supercal(), "set_clock", given)
    assert meter.clock == written


async def test_the_time_is_taken_after_the_wait_for_the_bus():
    began = now()
    meter = supercal(answer_delay=1)
    await write(meter, "set_clock", lambda: WHEN + timedelta(minutes=now() - began))
    assert meter.clock >= WHEN + timedelta(minutes=3)


async def test_a_clock_that_stays_two_minutes_fast_was_not_set():
    call = write(supercal(on_write="ignore"), "set_clock", NOON - timedelta(minutes=2))
    assert (await failure(call)).code == "write_ignored"


async def test_the_real_capture_shows_its_new_clock(capture):
    assert (await write(ReplayMeter(capture, address=5), "set_clock")).verified


async def test_a_meter_that_needs_a_reset_to_rewind_is_verified_too(capture):
    meter = ReplayMeter(capture[1:4], address=5, quirks=Quirks(needs_reset=True))
    target = replace(BY_ADDRESS, reset_first=True)
    assert (await write(meter, "set_clock", target=target)).verified


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("set_clock", WHEN),
        ("set_running_hours", 5),
        ("reset_application", 0x50),
        ("write_records", bytes.fromhex("01 FF 09 05")),
    ],
)
async def test_a_value_that_the_meter_does_not_report_is_not_called_verified(
    name, value
):
    assert not (await write(supercal(selected_frames=[0]), name, value)).verified
    for on_write, code in (
        ("refuse", "write_refused"),
        ("lose_ack", "write_unconfirmed"),
    ):
        meter = supercal(selected_frames=[0], on_write=on_write)
        assert (await failure(write(meter, name, value))).code == code


async def test_an_old_application_error_is_not_blamed_on_a_write_that_shows():
    assert (await write(supercal(status=0b10), "set_clock", WHEN)).verified


async def test_a_reset_reaches_a_meter_that_answers_with_nothing_but_an_error(capture):
    meter = ReplayMeter([LongFrame(0x08, 5, 0x70, b"\x08")])
    bus = SimulatedBus([meter])
    after_request(bus, 4, lambda: setattr(meter, "frames", capture))
    async with master_on(bus) as master:
        await master.reset_application(BY_ADDRESS, 0)
    assert framed("73 05 50 00") in on_the_wire(bus)


async def test_raw_records_are_compared_one_by_one():
    records = bytes.fromhex("04 6D 3A 17 3F 3C  03 22 07 00 00")
    assert (await write(meter := supercal(), "write_records", records)).verified
    assert (meter.clock, meter.running_hours) == (WHEN, 7)


async def test_all_telegrams_can_be_selected_and_deselected():
    assert (await write(meter := supercal(), "select_telegram", None)).verified
    assert len(meter.selected_frames) == 108
    assert (await write(meter, "deselect_telegram", None)).verified
    assert not meter.selected_frames


@pytest.mark.parametrize("number", [0, 1, 33, 106, 107])
async def test_any_telegram_can_be_deselected_selected_and_made_the_first(number):
    meter = supercal(selected_frames=range(108))
    for name in ("deselect_telegram", "select_telegram", "set_index_telegram"):
        assert (await write(meter, name, number)).verified
    assert meter.read_out[0] == number


async def test_frames_out_of_sight_are_not_called_verified():
    meter = supercal()
    assert not (await write(meter, "set_index_telegram", 5)).verified
    assert not (await write(meter, "deselect_telegram", 1)).verified


@pytest.mark.parametrize(
    "name",
    ["set_running_hours", "set_index_telegram", "select_telegram", "deselect_telegram"],
)
async def test_a_supercals_commands_go_to_no_other_make(name):
    error = await failure(write(Sensus(address=5), name, 1), InvalidValueError)
    assert error.code == "not_supported"


async def test_a_meter_that_names_no_id_is_checked_by_selecting_the_new_one():
    meter = ReplayMeter([LongFrame(0x08, 5, 0x78, b"\x01\x06\x07")])
    assert (await write(meter, "set_id", ID)).verified
    meter.on_write = "ignore"
    assert (await failure(write(meter, "set_id", "87654321"))).code == "write_ignored"


async def test_a_supercals_fabrication_number_is_not_taken_for_its_id():
    meter = supercal(selected_frames=[106, 107])
    async with master_on(SimulatedBus([meter])) as master:
        assert (await master.read(BY_ADDRESS)).identity.id == ID
        moved = (await master.set_id(BY_ADDRESS, "87654321")).target
        readout = await master.read(moved)
        assert readout.present("fabrication_number").value == ID
        assert (moved.address, readout.identity.id) == (5, "87654321")
        assert (await master.read(BY_ADDRESS)).identity is None
        with pytest.raises(WrongMeterError):
            await master.read(Target(address=5, id="11111111"))
        assert (await master.set_id(BY_ADDRESS, "22222222")).verified
        await master.select_telegram(Target(address=5, id="22222222"), 1)
    assert 1 in meter.selected_frames


@EVERY_WRITE
async def test_a_write_after_a_reset_is_not_taken_for_its_repeat(name):
    value, _, obeyed = WRITES[name]
    meter = supercal()
    await write(meter, name, value, target=replace(BY_ADDRESS, reset_first=True))
    assert obeyed(meter)


@pytest.mark.parametrize("ack", [b"\xa5", b""], ids=["distorted", "missing"])
async def test_a_write_without_a_proper_e5_is_proven_by_reading_back(ack):
    meter = supercal(quirks=Quirks(ack=ack))
    assert (await write(meter, "set_running_hours", 1000)).verified
    assert (await write(meter, "set_address", 8)).verified


async def test_the_address_of_a_meter_that_never_acknowledges_is_taken():
    other = Sensus(address=8, quirks=Quirks(ack=b""))
    async with master_on(SimulatedBus([supercal(), other])) as master:
        error = await failure(master.set_address(BY_ADDRESS, 8), InvalidValueError)
    assert error.code == "address_taken"


async def test_twins_with_one_id_make_a_bus_shared():
    async with master_on(SimulatedBus([supercal(), supercal(address=6)])) as master:
        for address in (5, 6):
            await master.read(Target(address=address))
        call = master.set_clock(Target(address=254), WHEN)
        assert (await failure(call, InvalidValueError)).code == "shared_bus"


async def test_where_the_meter_is_can_be_said_in_any_language():
    error = await failure(write(supercal(on_write="ignore"), "set_address", 8))
    assert error.placeholders == {"address": "5", "id": "-", "baud": "2400"}


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [
        ("set_address", 251, "out_of_range"),
        ("set_address", -1, "out_of_range"),
        ("set_id", "1234567F", "invalid_id"),
        ("set_id", "123", "invalid_id"),
        ("set_baud", 115200, "invalid_baud"),
        ("set_clock", datetime(1999, 1, 1), "out_of_range"),
        ("set_clock", datetime(2080, 12, 31, 23, 59, 59), "out_of_range"),
        ("set_clock", datetime.max, "out_of_range"),
        ("reset_application", 256, "out_of_range"),
        ("set_running_hours", 2**23, "out_of_range"),
        ("set_index_telegram", 108, "out_of_range"),
        ("select_telegram", 255, "out_of_range"),
        ("deselect_telegram", -1, "out_of_range"),
        ("write_records", b"", "out_of_range"),
        ("write_records", b"\x2f" * 253, "out_of_range"),
        ("write_records", b"\x04\x6d\x00", "invalid_records"),
        ("write_records", b"\x01\x7a\x05", "records_move_meter"),
        ("write_records", bytes.fromhex("0C 79 01 02 03 04"), "records_move_meter"),
    ],
)
async def test_a_wrong_value_is_refused_before_anything_is_sent(name, value, code):
    bus = SimulatedBus([supercal()])
    async with master_on(bus) as master:
        error = await failure(
            getattr(master, name)(BY_ADDRESS, value), InvalidValueError
        )
    assert (error.code, bus.requests) == (code, [])
