"""Headers, the CI field, and a read-out as JSON."""

from decimal import Decimal

import pytest

from custom_components.mbus.wired_mbus import Identity, readout_json
from custom_components.mbus.wired_mbus.records.telegram import content_of

from .handmade import frame, read, telegram

VOLUME = "0C 13 19 11 62 01"


def values(readout):
    return [(r.quantity, r.value, r.storage) for r in readout.records]


def test_long_header():
    readout = read(frame(0x72, f"45 00 94 63 2D 2C 1B 16 F9 04 00 00 {VOLUME}"))
    assert readout.identity == Identity("63940045", "KAM", 0x1B, 0x16)
    assert (readout.identity.maker, readout.medium) == ("Kamstrup", "cold_water")
    assert (readout.telegrams[0].access_number, readout.address) == (0xF9, 5)
    assert readout.status == ("power_low",)
    assert readout.complete


def test_most_significant_byte_first():
    header = "63 94 00 45 2C 2D 1B 16 F9 04 00 00"
    body = "0C 13 01 62 11 19  02 6C 07 FF  02 7C 02 6B 67 01 00  0D FD 0C 02 41 42"
    readout = read(frame(0x76, header + body))
    assert readout.identity == Identity("63940045", "KAM", 0x1B, 0x16)
    assert [str(r.value) for r in readout.records] == [
        "1621.119",
        "2007-07-31",
        "256",
        "AB",
    ]
    assert (readout.records[2].unit, readout.status) == ("kg", ("power_low",))


@pytest.mark.parametrize(
    ("ci", "header", "access", "status"),
    [(0x78, "", None, ()), (0x7A, "2A 10 00 00", 42, ("temporary_error",))],
)
def test_short_header_and_none(ci, header, access, status):
    readout = read(frame(ci, header + VOLUME))
    assert values(readout) == [("volume", Decimal("1621.119"), 0)]
    assert (readout.identity, readout.status) == (None, status)
    assert readout.telegrams[0].access_number == access


@pytest.mark.parametrize(
    ("ci", "data"),
    [
        (0x73, "78 56 34 12 0A 00 05 69 31 65 00 00 69 00 00 00"),
        (0x73, "78 56 34 12 0A 01 05 69 83 19 00 00 45 00 00 00"),
        (0x77, "12 34 56 78 0A 00 05 69 00 00 65 31 00 00 00 69"),
        # Medium B is heat with the high byte first, whatever the CI says.
        (0x73, "78 56 34 12 0A 00 C5 A9 00 00 65 31 00 00 00 69"),
    ],
)
def test_fixed_structure(ci, data):
    readout = read(frame(ci, data))
    assert readout.identity == Identity("12345678", medium=0x04)
    assert values(readout) == [("energy", 6531, 0), ("volume", Decimal("0.069"), 0)]
    assert (readout.status, readout.telegrams[0].access_number) == ((), 10)


@pytest.mark.parametrize(
    ("status", "units", "storages"), [("00", "EC 7E", [0, 1]), ("02", "EC 6C", [1, 1])]
)
def test_fixed_structure_marks_stored_counters(status, units, storages):
    readout = read(frame(0x73, f"78563412 0A {status} {units} 09000000 05000000"))
    assert readout.medium == "water"
    assert values(readout) == [("volume", 9, storages[0]), ("volume", 5, storages[1])]


def test_fixed_structure_with_a_bad_counter_and_a_reserved_unit():
    readout = read(frame(0x73, "78563412 0A 00 05 7A EEEEEEEE 05000000"))
    assert values(readout) == [("energy", None, 0), ("unknown", 5, 0)]


@pytest.mark.parametrize(
    ("data", "name"), [("", "unspecified"), ("08", "busy"), ("42", "code_42")]
)
def test_application_error(data, name):
    readout = read(frame(0x70, data))
    assert readout.problems == [f"Telegram 1: application error: {name}"]
    assert not readout.complete


@pytest.mark.parametrize("mode", [1, 2, 5, 7, 15])
@pytest.mark.parametrize(("ci", "who"), [(0x72, "78563412 2D2C 01 04"), (0x7A, "")])
def test_an_encrypted_telegram_is_never_numbers(ci, who, mode):
    report = readout_json(read(frame(ci, f"{who} 01 00 10 {mode:02X} {VOLUME}")))
    assert (report["encrypted"], report["complete"]) == (True, False)
    assert report["problems"] == [f"Telegram 1: encrypted (mode {mode})"]
    assert report["records"] == report["manufacturer_data"] == []


@pytest.mark.parametrize("signature", ["FF FF", "27 B6"])
def test_an_old_meters_signature_is_not_encryption(signature):
    readout = read(frame(0x72, f"78563412 2D2C 01 04 01 00 {signature} {VOLUME}"))
    assert values(readout) == [("volume", Decimal("1621.119"), 0)]


@pytest.mark.parametrize(("ci", "size"), [(0x72, 11), (0x73, 15), (0x7A, 3)])
def test_a_cut_header(ci, size):
    readout = read(frame(ci, "01" * size))
    assert readout.problems == ["Telegram 1: the header is cut short"]
    assert readout.telegrams[0].access_number is None


def test_an_unknown_ci_keeps_the_other_telegrams():
    readout = read("01 2B 01 1F", frame(0xA5, "01 02 1F"), "01 5B 02")
    assert [(r.telegram, r.value) for r in readout.records] == [(1, 1), (3, 2)]
    assert readout.telegrams[1].more_follows
    assert readout.problems == ["Telegram 2: unknown CI A5"]


def test_a_read_out_that_promises_more_is_not_complete():
    assert not read("01 2B 01 1F").complete
    assert not read().complete


def test_a_repeat_differs_only_in_its_access_number():
    again = frame(0x72, "78563412 2D2C 01 04 99 00 0000 01 2B 01")
    assert content_of(again) == content_of(telegram("01 2B 01"))
    assert content_of(again) != content_of(telegram("01 2B 02"))


@pytest.mark.parametrize(
    ("status", "names", "faults"),
    [
        (0x01, ("busy",), ()),
        (0x02, ("application_error",), ("application_error",)),
        (0x0B, ("alarm", "permanent_error"), ("alarm", "permanent_error")),
        (0x80, ("manufacturer_bit_7",), ()),
    ],
)
def test_status_byte(status, names, faults):
    readout = read("", status=status)
    assert (readout.status, readout.faults) == (names, faults)


def test_faults_are_those_of_now():
    readout = read("01 FD 17 04  41 FD 17 01  32 5A 00 00  31 7C 03 48 52 25 00")
    assert readout.faults == (
        "error_bit_2",
        "flow_temperature_invalid",
        "relative_humidity_invalid",
    )


def test_codes_have_names_beside_them():
    readout = read("01 FD 09 07  01 FD 09 EE  02 FD 0A EE 4D  02 FD 0A 00 00")
    assert [r.names for r in readout.records] == [
        ("water",),
        ("medium_ee",),
        ("SON",),
        (),
    ]


def test_identity_without_letters_or_with_wildcards():
    odd = Identity.from_bytes(bytes.fromhex("E5 02 00 05 00 00 12 02"))
    assert (odd.key, odd.maker) == ("xxx-050002E5-02", None)
    assert bytes(odd).hex() == "e5020005ffff1202"
    assert bytes(Identity("1234567F", "SON")).hex() == "7f563412ee4dffff"
    assert Identity("FFFFFFE5").covers(odd)
    assert not Identity("FFFFFFE5", medium=4).covers(odd)
    assert Identity("12345678").key == "xxx-12345678-xx"


def test_json_of_a_read_out():
    report = readout_json(read("0C 14 49 05 08 00  02 FD 17 00 80  42 6C FF FF  0F AB"))
    assert report["meter"] == {
        "id": "12345678",
        "manufacturer": "KAM",
        "version": 1,
        "model": "Multical 401",
        "medium": "heat",
        "address": 5,
    }
    volume, flags, day = report["records"]
    assert volume == {
        "telegram": 1,
        "quantity": "volume",
        "value": 805.49,
        "unit": "m3",
        "function": "instantaneous",
        "storage": 0,
        "tariff": 0,
        "subunit": 0,
        "qualifiers": [],
        "label": "Volume",
    }
    assert (flags["value"], flags["names"]) == (32768, ["error_bit_15"])
    assert (day["value"], day["reason"], day["raw"]) == (None, "date_not_set", "FFFF")
    assert report["manufacturer_data"] == [{"telegram": 1, "data": "AB"}]


def test_json_has_no_integer_past_64_bits():
    huge, flags = readout_json(read("05 2B FF FF 7F 7F  07 FD 17" + " FF" * 8))[
        "records"
    ]
    assert repr(huge["value"]) == "3.4028235e+38"
    assert flags["value"] == 2**64 - 1
