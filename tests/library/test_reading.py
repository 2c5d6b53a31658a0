"""The read cycle, with meters that follow the standard and meters that do not."""

from dataclasses import replace
import itertools

import pytest

from custom_components.mbus.wired_mbus import (
    AnswerError,
    InvalidValueError,
    Target,
    WrongMeterError,
)
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.simulator import (
    Quirks,
    ReplayMeter,
    SimulatedBus,
    Supercal,
)

from .adapter import after_request, master_on, now, on_the_wire

pytestmark = pytest.mark.usefixtures("wire_time")

ID = "63940045"
FULL_ADDRESS = Target(id=ID, manufacturer="SEN", version=8, medium=4)
EVERY_WAY = pytest.mark.parametrize(
    "target", [Target(address=0), Target(address=254), Target(id=ID)], ids=str
)
HEADER = bytes.fromhex("45 00 94 63 AE 4C 08 04 00 00 00 00")
BUSY = LongFrame(0x08, 0, 0x70, b"\x08")


def telegram(records, ci=0x72, header=HEADER):
    return LongFrame(0x08, 0, ci, header + bytes.fromhex(records))


def counting(number):
    return telegram(f"02 06 {number.to_bytes(2, 'little').hex()} 1F")


async def read(meter, target=None):
    async with master_on(SimulatedBus([meter])) as master:
        return await master.read(target or Target(address=0))


@EVERY_WAY
async def test_the_capture_arrives_whole(capture, target):
    readout = await read(ReplayMeter(capture), target)
    assert readout.complete
    assert readout.frames == capture
    assert len(readout.records) == 245
    assert readout.present("energy").value == 19019


async def test_a_read_restarts_the_meter_and_toggles_the_fcb(capture):
    bus = SimulatedBus([ReplayMeter(capture, address=5)])
    async with master_on(bus) as master:
        await master.read(Target(address=5))
    odd, even = "10 7B 05 80 16", "10 5B 05 60 16"
    assert on_the_wire(bus) == ["10 40 05 45 16", *[odd, even] * 9, odd]


async def test_a_read_by_id_deselects_and_selects_afresh(capture):
    bus = SimulatedBus([ReplayMeter(capture)])
    async with master_on(bus) as master:
        await master.read(FULL_ADDRESS)
    assert on_the_wire(bus)[:4] == [
        "10 40 FD 3D 16",
        "68 0B 0B 68 73 FD 52 45 00 94 63 AE 4C 08 04 04 16",
        "10 7B FD 78 16",
        "10 5B FD 58 16",
    ]


async def test_a_retry_keeps_the_fcb(capture):
    bus = SimulatedBus([ReplayMeter(capture)])
    after_request(bus, 2, lambda: setattr(bus, "fault_rate", 1))
    after_request(bus, 3, lambda: setattr(bus, "fault_rate", 0))
    async with master_on(bus) as master:
        readout = await master.read(Target(address=0))
        assert master.counts["retries"] == 1
    assert [r.control for r in bus.requests[1:5]] == [0x7B, 0x5B, 0x5B, 0x7B]
    assert readout.frames == capture


@EVERY_WAY
async def test_a_meter_left_in_its_archive_starts_again_at_today(capture, target):
    async with master_on(SimulatedBus([ReplayMeter(capture)])) as master:
        short = await master.read(target, enough=lambda got: len(got) == 5)
        again = await master.read(target, enough=lambda got: True)
    assert (len(short.telegrams), short.ended, short.failure) == (5, False, None)
    assert again.present("energy").value == 19019


@pytest.mark.parametrize("quirks", [Quirks(), Quirks(repeats_telegram=True)])
async def test_more_follows_for_ever_ends_at_the_first_repeat(capture, quirks):
    readout = await read(ReplayMeter(capture[:3], quirks=quirks))
    assert len(readout.telegrams) == (1 if quirks.repeats_telegram else 3)
    assert readout.complete


async def test_a_second_round_is_dropped_although_live_values_changed(capture):
    rounds = [counting(1), capture[2], counting(2), capture[2]]
    readout = await read(ReplayMeter(rounds))
    assert len(readout.telegrams) == 2
    assert readout.present("energy").value == 1


async def test_empty_telegrams_are_no_repeats():
    empty = telegram("1F")
    readout = await read(ReplayMeter([empty, empty, telegram("01 06 07")]))
    assert readout.present("energy").value == 7


async def test_the_cap_is_far_above_a_supercal_and_a_cut_read_says_so():
    supercal = await read(Supercal(version=0x0D))
    assert (len(supercal.telegrams), supercal.complete) == (108, True)
    endless = await read(ReplayMeter([counting(n) for n in range(300)]))
    assert (len(endless.telegrams), endless.complete) == (255, False)
    assert endless.failure.code == "endless"


async def test_a_meter_that_falls_silent_keeps_what_it_said(capture):
    bus = SimulatedBus([meter := ReplayMeter(capture)])
    after_request(bus, 4, lambda: setattr(meter, "silent", True))
    async with master_on(bus) as master:
        readout = await master.read(Target(address=0))
    assert readout.frames == capture[:3]
    assert (readout.complete, readout.failure.code) == (False, "no_answer")


@pytest.mark.parametrize(
    ("subcode", "reset"),
    [
        (None, "68 03 03 68 73 00 50 C3 16"),
        (0x00, "68 04 04 68 73 00 50 00 C3 16"),
        (0x50, "68 04 04 68 73 00 50 50 13 16"),
    ],
)
async def test_a_meter_that_needs_a_reset_can_have_one(capture, subcode, reset):
    quirks = Quirks(needs_reset=True, reset_subcode=subcode)
    bus = SimulatedBus([ReplayMeter(capture, quirks=quirks)])
    async with master_on(bus) as master:
        await master.read(Target(address=0), enough=lambda got: len(got) == 5)
        assert not any(isinstance(request, LongFrame) for request in bus.requests)
        readout = await master.read(
            Target(address=0, reset_first=True, reset_subcode=subcode)
        )
    assert reset in on_the_wire(bus)
    assert len(readout.telegrams) == 19


async def test_an_unknown_ci_loses_no_other_telegram(capture):
    strange = telegram("01 02 1F", ci=0xA0, header=b"")
    readout = await read(ReplayMeter([capture[0], strange, capture[-1]]))
    assert {record.telegram for record in readout.records} == {1, 3}
    assert readout.problems == ["Telegram 2: unknown CI A0"]


async def test_an_application_error_in_place_of_data_is_named():
    with pytest.raises(AnswerError, match="too_many_readouts") as caught:
        await read(ReplayMeter([replace(BUSY, data=b"\x09")]))
    assert caught.value.placeholders == {"number": "09"}


async def test_an_application_error_in_mid_read_is_not_the_end(capture):
    readout = await read(ReplayMeter([capture[0], BUSY]))
    assert not readout.ended
    assert readout.failure.code == "application_error"


async def test_a_meter_that_refuses_its_full_address_is_read_by_its_id(capture):
    bus = SimulatedBus([ReplayMeter(capture, quirks=Quirks(refuses_full_address=True))])
    async with master_on(bus) as master:
        assert (await master.read(FULL_ADDRESS)).complete
        bus.requests.clear()
        assert (await master.read(FULL_ADDRESS)).complete
    assert on_the_wire(bus)[1].startswith(
        "68 0B 0B 68 73 FD 52 45 00 94 63 FF FF FF FF"
    )


async def test_a_twin_of_another_medium_is_not_taken_for_a_silent_meter():
    heat, cooling = Supercal(medium=0x04), Supercal(medium=0x0D, address=1)
    target = Target(id=heat.identity.id, manufacturer="SON", medium=0x04)
    async with master_on(SimulatedBus([heat, cooling])) as master:
        heat.silent = True
        with pytest.raises(AnswerError):
            await master.read(target)
        heat.silent = False
        readout = await master.read(target, enough=lambda got: True)
    assert readout.identity.medium == 0x04


async def test_new_firmware_is_still_the_same_meter(capture):
    readout = await read(ReplayMeter(capture), replace(FULL_ADDRESS, version=7))
    assert readout.identity.version == 8


async def test_another_meter_at_a_known_address_is_refused(capture):
    with pytest.raises(WrongMeterError) as caught:
        await read(ReplayMeter(capture), Target(address=0, id="11111111"))
    assert caught.value.found.id == ID


async def test_the_id_is_checked_in_every_answer(capture):
    foreign = telegram("01 06 07", header=b"\x11" * 4 + HEADER[4:])
    readout = await read(ReplayMeter([capture[0], foreign]))
    assert readout.frames == capture[:1]
    assert not readout.complete


async def test_a_meter_without_a_header_is_known_by_its_serial_number_or_selection():
    named = [telegram("01 06 07 0C 78 45 00 94 63", ci=0x78, header=b"")]
    nameless = [telegram("01 06 07", ci=0x78, header=b"")]
    assert (await read(ReplayMeter(named))).identity.id == ID
    assert (await read(ReplayMeter(nameless))).identity is None
    assert (await read(ReplayMeter(nameless, id=ID), Target(id=ID))).identity.id == ID
    with pytest.raises(WrongMeterError):
        await read(ReplayMeter(named), Target(address=0, id="11111111"))
    both = Target(address=0, id=ID)
    assert (await read(ReplayMeter(nameless, id=ID), both)).identity.id == ID
    with pytest.raises(AnswerError) as caught:
        await read(ReplayMeter(nameless), both)
    assert caught.value.code == "no_identity"


@pytest.mark.parametrize("target", [Target(address=0), Target(id="53100001")], ids=str)
async def test_a_sleeping_supercal_is_woken_by_asking_again(target, virtual_time):
    async with master_on(SimulatedBus([Supercal()], paced=True)) as master:
        for _ in range(2):
            readout = await master.read(target, enough=lambda got: len(got) == 3)
            assert (len(readout.telegrams), readout.failure) == (3, None)
            await virtual_time.advance(900)


async def test_a_meter_with_hex_digits_in_its_id_can_be_read(capture):
    readout = await read(ReplayMeter(capture, id="1234ABCD"), Target(id="1234ABCD"))
    assert readout.complete


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({}, "no_target"),
        ({"address": 252}, "invalid_address"),
        ({"address": 255}, "invalid_address"),
        ({"id": "1234567"}, "invalid_id"),
        ({"id": "12345678\n"}, "invalid_id"),
        ({"id": ID, "manufacturer": "se"}, "invalid_manufacturer"),
        ({"id": ID, "manufacturer": ""}, "invalid_manufacturer"),
        ({"id": ID, "medium": 256}, "out_of_range"),
        ({"address": 1, "baud": 2401}, "invalid_baud"),
        ({"address": 1, "timeout": float("nan")}, "out_of_range"),
    ],
)
def test_an_impossible_target_is_refused(settings, code):
    with pytest.raises(InvalidValueError) as caught:
        Target(**settings)
    assert caught.value.code == code


@EVERY_WAY
@pytest.mark.parametrize("ack", [b"\xa5", b""], ids=["distorted", "missing"])
async def test_a_bad_acknowledgement_does_not_stop_a_read(capture, target, ack):
    bus = SimulatedBus([ReplayMeter(capture, quirks=Quirks(ack=ack))], paced=True)
    async with master_on(bus) as master:
        await master.read(target, enough=lambda got: len(got) == 5)
        poll = await master.read(target, enough=lambda got: True)
        readout = await master.read(replace(target, reset_first=True))
    assert poll.present("energy").value == 19019
    assert poll.seconds < 2
    assert (len(readout.records), readout.complete) == (245, True)


async def test_a_meter_that_wakes_only_for_the_data_request_is_still_rewound(capture):
    bus = SimulatedBus([meter := ReplayMeter(capture)])
    async with master_on(bus) as master:
        await master.read(Target(address=0), enough=lambda got: len(got) == 5)
        meter.silent = True
        after_request(bus, 4, lambda: setattr(meter, "silent", False))
        assert len((await master.read(Target(address=0))).telegrams) == 19


@pytest.mark.parametrize("times", [1, 2, 3, 6])
@pytest.mark.parametrize("after", [1, 4])
async def test_a_busy_meter_is_asked_again(capture, times, after):
    bus = SimulatedBus([meter := ReplayMeter(capture)])
    after_request(bus, after, lambda: setattr(meter, "busy_for", times))
    async with master_on(bus) as master:
        readout = await master.read(Target(address=0))
    assert (readout.frames, readout.complete) == (capture, True)


@pytest.mark.parametrize(
    "busy", [BUSY, telegram("", header=HEADER[:9] + b"\x01\0\0")], ids=["CI", "status"]
)
async def test_busy_may_take_a_telegrams_place_in_the_sequence(capture, busy):
    readout = await read(ReplayMeter([busy, busy, capture[0], busy, capture[-1]]))
    assert (len(readout.telegrams), readout.complete) == (2, True)


async def test_a_meter_that_stays_busy_is_given_up_after_seconds():
    began = now()
    with pytest.raises(AnswerError, match="busy") as caught:
        await read(ReplayMeter([BUSY]))
    assert caught.value.code == "application_error"
    assert 5 < now() - began < 10


@pytest.mark.parametrize("answers_as", [None, 0])
async def test_a_gateway_is_read_at_address_251(capture, answers_as):
    gateway = ReplayMeter(capture, address=251, quirks=Quirks(answers_as=answers_as))
    assert (await read(gateway, Target(address=251))).complete


@pytest.mark.parametrize("ack", [b"\xe5", b""])
async def test_whole_telegrams_that_are_not_taken_are_not_called_no_answer(
    capture, ack
):
    async def refusal(frames, target, **quirks):
        meter = ReplayMeter(frames, address=5, quirks=Quirks(ack=ack, **quirks))
        meter.identity = replace(meter.identity, id=target.id or ID)
        meter.telegram = frames.__getitem__
        with pytest.raises(AnswerError) as caught:
            await read(meter, target)
        return caught.value.code, caught.value.details

    assert await refusal(capture, Target(address=5)) == (
        "other_address",
        {"found": "0", "address": "5"},
    )
    assert await refusal(capture, Target(id="11111111")) == (
        "other_meter",
        {"found": ID, "meter": "11111111"},
    )
    assert await refusal([replace(capture[0], control=0x0B)], Target(id=ID)) == (
        "not_an_answer",
        {"control": "0B"},
    )


@pytest.mark.parametrize("habit", [{"push_gap": 0.4}, {"ignores_fcb": True}], ids=str)
async def test_a_retry_that_brings_the_next_telegram_leaves_no_gap(capture, habit):
    meter = ReplayMeter(capture, quirks=Quirks(**habit))
    answers, sent = meter.answers, itertools.count()
    meter.answers = lambda *args: [
        answer[:-1] if next(sent) == 3 else answer for answer in answers(*args)
    ]
    async with master_on(SimulatedBus([meter], paced=True)) as master:
        readout = await master.read(Target(address=254))
    assert [f.data[12:] for f in readout.frames] == [f.data[12:] for f in capture]


@EVERY_WAY
@pytest.mark.parametrize("busy_for", [0, 2])
async def test_a_push_is_read_from_its_start_without_any_e5(capture, target, busy_for):
    meter = ReplayMeter(capture[-3:], quirks=Quirks(ack=b"", push_gap=1.5))
    meter.busy_for = busy_for
    async with master_on(SimulatedBus([meter], paced=True)) as master:
        for _ in range(2):
            readout = await master.read(target)
            assert (len(readout.telegrams), readout.complete) == (3, True)


@EVERY_WAY
@pytest.mark.parametrize("gap", [0.001, 0.02, 0.1, 0.3, 1])
@pytest.mark.parametrize("count", [2, 19])
async def test_pushed_telegrams_are_collected_on_the_wire(capture, target, gap, count):
    frames = capture[-count:]
    meter = ReplayMeter(frames, quirks=Quirks(push_gap=gap))
    async with master_on(SimulatedBus([meter], paced=True)) as master:
        for _ in range(2):
            readout = await master.read(target)
            assert [f.data[12:] for f in readout.frames] == [
                f.data[12:] for f in frames
            ]
            assert readout.complete


WITH_HEADER = pytest.mark.parametrize(
    ("ci", "header"), [(0x6E, HEADER[8:]), (0x6F, HEADER)], ids=["6E", "6F"]
)


@WITH_HEADER
@EVERY_WAY
async def test_busy_with_a_header_is_waited_out(capture, ci, header, target):
    busy = telegram("08", ci, header)
    frames = [busy, busy, capture[0], busy, capture[-1]]
    readout = await read(ReplayMeter(frames), target)
    assert (len(readout.telegrams), readout.complete) == (2, True)


@WITH_HEADER
@pytest.mark.parametrize(
    ("body", "name", "number"),
    [("09", "too_many_readouts", "09"), ("", "unspecified", "00")],
)
async def test_an_application_error_with_a_header_is_named(
    ci, header, body, name, number
):
    with pytest.raises(AnswerError) as caught:
        await read(ReplayMeter([telegram(body, ci, header)]))
    assert caught.value.code == "application_error"
    assert caught.value.details == {"error": name, "number": number}
