"""Diagnostics keep a meter's values and lose its serial numbers."""

import pytest

from custom_components.mbus.wired_mbus import decode
from custom_components.mbus.wired_mbus.dumps.diagnostics import anonymise
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.readout.readout import decode_frames
from custom_components.mbus.wired_mbus.simulator import Supercal

HEADER = "78563412 2D2C 01 04 00 00 0000"
HIDDEN_HEADER = "07000099 2D2C 01 04 00 00 0000"
NAMES = {
    "fabrication_number",
    "identification",
    "customer_location",
    "authentication_code",
}


def frame(data, ci=0x72):
    return LongFrame(8, 1, ci, bytes.fromhex(data))


def backwards(text):
    return text.encode()[::-1].hex()


def values(frames):
    return [
        (r.quantity, r.value, r.unit)
        for r in decode_frames(frames).records
        if r.quantity not in NAMES and r.unit not in ("cust. ID", "PW")
    ]


def test_the_capture_keeps_its_values_and_loses_its_id(capture):
    hidden = anonymise(capture, 7)

    readout = decode_frames(hidden)
    assert (readout.identity.id, readout.model) == ("99000007", "PolluCom E")
    assert readout.present("fabrication_number").value == "99000007"
    assert values(hidden) == values(capture)
    assert bytes.fromhex("45 00 94 63") not in b"".join(map(bytes, hidden))


def test_a_supercal_loses_the_serial_numbers_in_its_fixed_frame_too():
    meter = Supercal(id="53124680")
    frames = [meter.telegram(n) for n in range(meter.telegram_count)]
    serials = {
        r.data
        for r in decode_frames(frames).records
        if r.quantity in NAMES and len(r.data) == 4 and all(r.data[2:])
    }

    hidden = anonymise(frames, 1)

    assert bytes.fromhex("80 46 12 53") in serials
    assert not [s for s in serials if s in b"".join(map(bytes, hidden))]
    assert values(hidden) == values(frames)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("0C 78 78563412", "0C 78 07000099"),
        (
            "2F 2F 0C 78 21436587 2F 0C 79 21436587",
            "2F 2F 0C 78 07000098 2F 0C 79 07000098",
        ),
        ("04 78 4E61BC00", "04 78 C79EE605"),
        ("0E FD11 112233445566", "0E FD11 070000980000"),
        ("0D 78 C3 112233", "0D 78 C3 070000"),
        ("0D 78 E2 3412", "0D 78 E2 875C"),
        (
            f"0D FD10 09 {backwards('Elm St 12')}",
            f"0D FD10 09 {backwards('098000007')}",
        ),
        (
            f"0D 7C 08 {backwards('cust. ID')} 03 {backwards('A17')}",
            f"0D 7C 08 {backwards('cust. ID')} 03 {backwards('007')}",
        ),
        ("0A FD16 3412", "0A FD16 0700"),
        ("0C 78 00000000 0C 79 FFFFFFFF", "0C 78 00000000 0C 79 FFFFFFFF"),
        ("0C FF21 78563412", "0C FF21 07000099"),
        (
            f"0D FD0C 0A {backwards('X-12345678')}",
            f"0D FD0C 0A {backwards('X-99000007')}",
        ),
        ("0F 01 12345678 02 4E61BC00", "0F 01 99000007 02 C79EE605"),
        ("3F 78563412", "3F 07000099"),
        # An energy that happens to equal the ID is a reading.
        ("0C 06 78563412", "0C 06 78563412"),
    ],
)
def test_each_place_and_coding(before, after):
    assert anonymise([frame(HEADER + before)], 7) == [frame(HIDDEN_HEADER + after)]


@pytest.mark.parametrize(
    ("ci", "before", "after"),
    [
        (0x76, "12345678 2C2D 0104 0000 0000 0C78 12345678", "99000007 2C2D 0104 0000 0000 0C78 99000007"),
        (0x73, "78563412 0A00 E97E 01000000 35010000", "07000099 0A00 E97E 01000000 35010000"),
        (0x77, "12345678 0A00 E97E 00000001 00000135", "99000007 0A00 E97E 00000001 00000135"),
        (0x72, "78563412 2D2C 0104 0000 1005 A1B2C3", "07000099 2D2C 0104 0000 1005 A1B2C3"),
        (0x72, "78563412 2D2C", "07000099 2D2C"),
        (0x72, "7856", "0700"),
        (0x78, "0C78 21436587 0C79 78563412", "0C78 07000098 0C79 07000099"),
        (0x70, "08", "08"),
    ],
)  # fmt: skip
def test_each_kind_of_telegram(ci, before, after):
    assert anonymise([frame(before, ci)], 7) == [frame(after, ci)]


def test_a_short_id_damages_nothing_that_looks_like_it():
    rest = "2D2C 01 04 00 00 0000 0C 06 04000000 04 FF21 04000000 0F 04000000"
    assert anonymise([frame("04000000" + rest)], 7) == [frame("07000099" + rest)]


def test_other_makes_keep_their_values_and_lose_their_ids(corpus):
    for path in corpus.rglob("*.hex"):
        (readout,) = decode(path.read_bytes()).readouts
        hidden = anonymise(readout.frames, 1)
        assert values(hidden) == values(readout.frames), path.name
        if readout.identity and not readout.identity.id.startswith("0000"):
            assert bytes(readout.identity)[:4] not in bytes(hidden[0]), path.name


KEY = "9F3A7C51E2B84D06A1C5F7093B6E8D24"


@pytest.mark.parametrize("name", ["key", "KEY "])
@pytest.mark.parametrize("data", [f"10 {KEY}", f"F0 {KEY}", f"20 {backwards(KEY)}"])
@pytest.mark.parametrize("before", ["04 13 01000000", "3F", "0D 13 FF", "0F"])
def test_a_gateways_key_is_hidden_even_where_it_is_not_decoded(before, name, data):
    record = f"0D 7C {len(name):02X} {backwards(name)} {data}"
    sent = frame(f"{HEADER} {before} {record} 01 5B 14")

    (hidden,) = anonymise([sent], 7)

    secret = bytes.fromhex(data)[1:]
    assert not any(secret[n : n + 3] in hidden.data for n in range(len(secret) - 2))
    assert len(hidden.data) == len(sent.data)
    assert hidden.data.endswith(bytes.fromhex("01 5B 14"))


def test_an_application_error_with_a_long_header_loses_its_id():
    hidden = anonymise([frame(f"{HEADER} 08", ci=0x6F)], 7)

    assert hidden == [frame(f"{HIDDEN_HEADER} 08", ci=0x6F)]
