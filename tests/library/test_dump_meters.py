"""Damaged dumps, dumps of several meters, and diagnostics files."""

from dataclasses import replace
import json

import pytest

from custom_components.mbus.wired_mbus import DecodeError, decode
from custom_components.mbus.wired_mbus.link.frames import LongFrame

ENERGY = "0C 06 19 90 01 00"


def telegram(id_, records=ENERGY, *, address=1, access=0):
    header = bytes.fromhex(id_)[::-1] + bytes.fromhex(
        f"2D2C 01 04 {access:02X} 00 0000"
    )
    return LongFrame(8, address, 0x72, header + bytes.fromhex(records))


def line(frame):
    return bytes(frame).hex(" ").upper()


def text(*frames):
    return "\n".join(f if isinstance(f, str) else line(f) for f in frames)


def summary(dump):
    return [
        (r.identity and r.identity.id, len(r.telegrams), r.complete)
        for r in dump.readouts
    ]


DAMAGE = {
    "a wrong digit": (lambda s: s[:60] + "7" + s[61:], "has a bad checksum"),
    "the end cut off": (lambda s: s[:90], "is cut short"),
    "all but three bytes cut off": (lambda s: s[:8], "is cut short"),
    "a byte lost": (lambda s: s[:60] + s[63:], "is cut short"),
    "a letter for a digit": (lambda s: s[:60] + "O" + s[61:], "is cut short"),
    "a wrong stop byte": (
        lambda s: s[:-2] + "17",
        "does not end where its length says",
    ),
    "a wrong start byte": (lambda s: "69" + s[2:], "has a damaged start"),
    "unequal lengths": (lambda s: "68 01" + s[5:], "has a damaged start"),
    "a wrong second start byte": (
        lambda s: s[:9] + "60" + s[11:],
        "has a damaged start",
    ),
    "the start cut off": (lambda s: s[30:], "has lost its start"),
    "bare, a digit lost": (
        lambda s: (s[:60] + s[61:]).replace(" ", ""),
        "is cut short",
    ),
    "bare, a length digit lost": (lambda s: (s[:3] + s[4:]).replace(" ", ""), "start"),
    "bytes lost up to one like a request's": (
        lambda s: s[:12] + s[30:],
        "is cut short",
    ),
    "bare, the first digit lost": (lambda s: s[1:].replace(" ", ""), "start"),
}


@pytest.mark.parametrize("position", [0, 4, 18])
@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_placed_and_the_rest_decodes(capture, kind, position):
    spoil, fault = DAMAGE[kind]
    lines = [line(frame) for frame in capture]
    lines[position] = spoil(lines[position])

    dump = decode(text("Read-out of 2007-08-27", *lines))

    (problem,) = dump.problems
    assert problem.startswith(f"Line {position + 2}: the frame ")
    assert fault in problem
    (readout,) = dump.readouts
    assert readout.frames == capture[:position] + capture[position + 1 :]
    assert not readout.complete


def test_damage_in_a_binary_file_is_placed_by_byte(capture):
    data = bytearray(b"".join(map(bytes, capture)))
    data[100] ^= 1
    assert decode(bytes(data)).problems == ["Byte 72: the frame has a bad checksum."]


def test_a_dump_of_nothing_but_damage_lists_a_thousand_places(capture):
    dump = decode(bytes(capture[0])[:20] * 1003)
    assert dump.readouts == []
    assert dump.problems[999:] == [
        "Byte 19980: the frame is cut short.",
        "3 more frames are damaged.",
    ]


def test_a_damaged_request_costs_nothing():
    dump = decode(text("68 03 03 68 73 01 50 00 16", telegram("11111111")))
    assert (dump.problems, summary(dump)) == ([], [("11111111", 1, True)])


def test_another_meters_damage_leaves_a_meter_complete():
    cut = line(telegram("22222222"))[:-9]
    dump = decode(text(telegram("11111111"), cut, telegram("33333333")))
    assert summary(dump) == [("11111111", 1, True), ("33333333", 1, True)]
    assert dump.problems == ["Line 2: the frame is cut short."]


def test_a_first_telegram_damaged_in_its_id_still_counts_as_lost():
    spoilt = line(telegram("12345678", ENERGY + "1F")).replace("78 56", "79 56")
    dump = decode(text(spoilt, telegram("12345678", "02 5A 67 01")))
    assert summary(dump) == [("12345678", 1, False)]
    assert "damaged frame" in dump.readouts[0].problems[0]


def test_meters_are_told_apart_by_identity_and_headerless_frames_by_address():
    headerless = LongFrame(8, 1, 0x78, bytes.fromhex("02 5A 67 01"))
    dump = decode(
        text(
            telegram("11111111", ENERGY + "1F"),
            telegram("22222222", address=2),
            headerless,
            telegram("33333333"),
            replace(headerless, address=9),
        )
    )
    assert summary(dump) == [
        ("11111111", 2, True),
        ("22222222", 1, True),
        ("33333333", 1, True),
        (None, 1, True),
    ]


def test_repeats_are_dropped_but_empty_telegrams_are_not():
    first, again = (telegram("11111111", ENERGY + "1F", access=n) for n in (1, 2))
    empty, last = telegram("11111111", "1F"), telegram("11111111", "02 5A 67 01")
    (readout,) = decode(text(first, again, empty, empty, last, first)).readouts
    assert readout.frames == [first, empty, empty, last]
    assert readout.complete


def test_a_dump_that_stops_early_is_incomplete_but_not_damaged(capture):
    dump = decode(text(*capture[:2]))
    assert (dump.problems, summary(dump)) == ([], [("63940045", 2, False)])


def diagnostics(*meters, format=1):
    return {"format": format, "bus": {}, "meters": list(meters)}


@pytest.mark.parametrize("wrapped", [True, False])
def test_a_diagnostics_file_gives_each_meter_on_its_own(capture, wrapped):
    same = {"telegrams": [bytes(telegram("99000002")).hex()]}
    data = diagnostics(
        {"telegrams": [*map(line, capture)], "last_poll": [line(telegram("77777777"))]},
        {"telegrams": []},
        {"settings": {"address": 3}},
        same,
        same,
    )
    document = {"home_assistant": {}, "data": data} if wrapped else data

    dump = decode(json.dumps(document, indent=2).encode("utf-16"))

    assert summary(dump) == [("63940045", 19, True), *[("99000002", 1, True)] * 2]


def test_a_damaged_telegram_in_diagnostics_is_named(capture):
    telegrams = ["no hex", line(capture[0])[:-3], line(capture[18])]
    dump = decode(json.dumps(diagnostics({"telegrams": telegrams})))
    assert dump.problems == [
        f"Meter 1, telegram {n}: the frame is damaged." for n in (1, 2)
    ]
    assert summary(dump) == [("63940045", 1, False)]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (json.dumps(diagnostics(format=2)), "newer_diagnostics"),
        (json.dumps(diagnostics({"telegrams": []})), "invalid_diagnostics"),
        (json.dumps(diagnostics({"telegrams": [5]})), "invalid_diagnostics"),
        (json.dumps(diagnostics("meter")), "invalid_diagnostics"),
        ('{"home_assistant": {}, "data": {"entry": {}}}', "invalid_diagnostics"),
        ('{"home_assistant": {"version"', "invalid_diagnostics"),
        pytest.param('{"meters":' + "[" * 10**6, "invalid_diagnostics", id="deep"),
    ],
)
def test_unusable_diagnostics_are_refused(content, code):
    with pytest.raises(DecodeError) as refusal:
        decode(content)
    assert refusal.value.code == code
