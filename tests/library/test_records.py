"""The data types and code tables of EN 13757-3, record by record."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from custom_components.mbus.wired_mbus import Function, InvalidValueError
from custom_components.mbus.wired_mbus.records.decode import decode_records
from custom_components.mbus.wired_mbus.records.encode import encode_record

from .handmade import record


def block_of(text):
    return decode_records(bytes.fromhex(text))


@pytest.mark.parametrize(
    ("text", "watts"),
    [
        ("01 2B 7F", "127"),
        ("01 2B FF", "-1"),
        ("02 2B 34 12", "4660"),
        ("03 2B FE FF FF", "-2"),
        ("04 2B 00 00 00 01", "16777216"),
        ("06 2B 00 00 00 00 00 01", str(2**40)),
        ("07 2B FF FF FF FF FF FF FF 7F", str(2**63 - 1)),
        ("09 2B 42", "42"),
        ("0A 2B 34 12", "1234"),
        ("0B 2B 56 34 12", "123456"),
        ("0C 2B 78 56 34 12", "12345678"),
        ("0E 2B 12 90 78 56 34 12", "123456789012"),
        ("0C 2B 99 00 00 F0", "-99"),
        ("05 2B 00 00 C0 3F", "1.5"),
        ("05 2B CD CC CC BD", "-0.1"),
        ("05 2B 01 00 80 3F", "1.0000001"),
        ("05 2B D0 CC CC 3D", "0.100000024"),
        ("05 2B FF FF 7F 7F", "3.4028235e38"),
        ("0D 2B C2 34 12", "1234"),
        ("0D 2B D2 34 12", "-1234"),
        ("0D 2B E5 00 00 00 00 01", str(2**32)),
        ("0D 2B E7 FF FF FF FF FF FF FF", "-1"),
    ],
)
def test_every_coding_of_a_number(text, watts):
    assert record(text).value == Decimal(watts)


@pytest.mark.parametrize("text", ["0A 2B 00 F0", "05 2B 00 00 00 80", "0D 2B D1 00"])
def test_negative_zero_is_plain_zero(text):
    assert str(record(text).value) == "0"


def test_scaling_is_exact():
    assert str(record("0C 14 49 05 08 00").value) == "805.49"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0C 06 BD EB DD DD", "invalid_bcd"),
        ("0A 5A FF FF", "invalid_bcd"),
        ("0A 5A F0 01", "invalid_bcd"),
        ("05 2B 00 00 C0 7F", "not_a_number"),
        ("05 2B 00 00 80 FF", "not_a_number"),
        ("02 5A 00 80", "invalid_number"),
        ("00 06", "no_data"),
        ("08 06", "no_data"),
        ("0D 06 E0", "no_data"),
        ("0C 78 FF FF FF FF", "not_set"),
        ("04 86 15 01 00 00 00", "no_data_available"),
        ("04 86 16 01 00 00 00", "data_overflow"),
        ("32 5A 00 00", "value_during_error"),
        ("3C 2B 99 99 99 99", "value_during_error"),
        ("34 06 10 00 00 00", "value_during_error"),
        ("32 DA 18 00 00", "value_during_error"),
        ("32 7C 03 48 52 25 00 00", "value_during_error"),
    ],
)
def test_no_value_keeps_its_reason(text, reason):
    decoded = record(text)
    assert (decoded.value, decoded.reason) == (None, reason)


def test_error_hours_are_a_real_counter():
    hours = record("32 22 03 00")
    assert (hours.function, hours.value, hours.unit) == (Function.ERROR, 10800, "s")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0D FD 0C 04 31 33 35 53", "S531"),
        ("0D FD 0C 03 00 E4 4B", "Kä"),
        ("0D FD 0C 00", ""),
        ("0C 78 45 00 94 03", "03940045"),
        ("0C 79 E5 02 00 05", "050002E5"),
        ("04 78 15 CD 5B 87", "2270940437"),
        ("0D FD 0B F0 01" + " 00" * 14 + " AB", "AB" + "00" * 14 + "01"),
        ("0D FD 0B F5" + " 11" * 48, "11" * 48),
        ("0D FD 0B F6" + " 22" * 64, "22" * 64),
        ("0D FD 3B 03 01 02 FF", "0102FF"),
        ("0D 93 1F 03 71 01 05", "710105"),
        ("02 FD 17 00 80", 32768),
        ("01 7A FA", 250),
    ],
)
def test_text_identifiers_bytes_and_flags(text, value):
    assert record(text).value == value


# The first and the last code of each range, and what one step is worth.
@pytest.mark.parametrize(
    ("vib", "quantity", "step", "unit"),
    [
        ("00", "energy", "0.000001", "kWh"),
        ("07", "energy", "10", "kWh"),
        ("08", "energy", "0.000001", "MJ"),
        ("0F", "energy", "10", "MJ"),
        ("10", "volume", "0.000001", "m3"),
        ("17", "volume", "10", "m3"),
        ("18", "mass", "0.001", "kg"),
        ("1F", "mass", "10000", "kg"),
        ("20", "on_time", "1", "s"),
        ("23", "on_time", "86400", "s"),
        ("25", "operating_time", "60", "s"),
        ("28", "power", "0.001", "W"),
        ("2F", "power", "10000", "W"),
        ("30", "power", "0.000001", "MJ/h"),
        ("37", "power", "10", "MJ/h"),
        ("38", "volume_flow", "0.000001", "m3/h"),
        ("3F", "volume_flow", "10", "m3/h"),
        ("40", "volume_flow", "0.000006", "m3/h"),
        ("47", "volume_flow", "60", "m3/h"),
        ("48", "volume_flow", "0.0000036", "m3/h"),
        ("4F", "volume_flow", "36", "m3/h"),
        ("53", "mass_flow", "1", "kg/h"),
        ("58", "flow_temperature", "0.001", "°C"),
        ("5F", "return_temperature", "1", "°C"),
        ("61", "temperature_difference", "0.01", "K"),
        ("66", "external_temperature", "0.1", "°C"),
        ("68", "pressure", "0.001", "bar"),
        ("6E", "heat_cost_units", "1", None),
        ("72", "averaging_duration", "3600", "s"),
        ("74", "actuality_duration", "1", "s"),
        ("FB 00", "energy", "100", "kWh"),
        ("FB 01", "energy", "1000", "kWh"),
        ("FB 02", "reactive_energy", "1", "kvarh"),
        ("FB 05", "apparent_energy", "10", "kVAh"),
        ("FB 09", "energy", "1000", "MJ"),
        ("FB 0D", "energy", "1", "Mcal"),
        ("FB 11", "volume", "1000", "m3"),
        ("FB 17", "reactive_power", "1000", "var"),
        ("FB 18", "mass", "100000", "kg"),
        ("FB 1A", "relative_humidity", "0.1", "%"),
        ("FB 21", "volume", "0.1", "ft3"),
        ("FB 23", "volume", "1", "gal"),
        ("FB 24", "volume_flow", "0.001", "gal/min"),
        ("FB 26", "volume_flow", "1", "gal/h"),
        ("FB 29", "power", "1000000", "W"),
        ("FB 2E", "frequency", "0.1", "Hz"),
        ("FB 31", "power", "1000", "MJ/h"),
        ("FB 34", "apparent_power", "1", "VA"),
        ("FB 5A", "flow_temperature", "0.1", "°F"),
        ("FB 76", "temperature_limit", "0.1", "°C"),
        ("FB 7B", "cumulative_maximum_power", "1", "W"),
        ("FD 01", "credit", "0.01", None),
        ("FD 07", "debit", "1", None),
        ("FD 27", "storage_interval", "86400", "s"),
        ("FD 28", "storage_interval", "1", "month"),
        ("FD 29", "storage_interval", "1", "year"),
        ("FD 31", "tariff_duration", "60", "s"),
        ("FD 3A", "dimensionless", "1", None),
        ("FD 48", "voltage", "0.1", "V"),
        ("FD 59", "current", "0.001", "A"),
        ("FD 68", "time_since_cumulation", "3600", "s"),
        ("FD 6E", "battery_operating_time", "1", "month"),
        ("FD 74", "battery_remaining", "86400", "s"),
        ("FD FD 02", "battery_remaining", "1", "month"),
        # Multipliers and non-metric units change the scale, not the meaning.
        ("86 00", "energy", "1", "kWh"),
        ("86 70", "energy", "0.000001", "kWh"),
        ("87 77", "energy", "100", "kWh"),
        ("85 7D", "energy", "100", "kWh"),
        ("8D 7D", "energy", "100", "MJ"),
        ("FB 82 75", "reactive_energy", "0.1", "kvarh"),
        ("FD BA 73", "dimensionless", "0.001", None),
        ("80 3D", "energy", "1", "Btu"),
        ("83 3D", "energy", "1000", "Btu"),
        ("93 3D", "volume", "1", "gal"),
        ("DA 3D", "flow_temperature", "0.1", "°F"),
    ],
)
def test_value_tables(vib, quantity, step, unit):
    decoded = record(f"01 {vib} 07")
    assert (decoded.quantity, decoded.unit, decoded.qualifiers) == (quantity, unit, ())
    assert (decoded.value, decoded.resolution) == (7 * Decimal(step), Decimal(step))


@pytest.mark.parametrize(
    ("text", "quantity", "qualifiers", "value", "unit"),
    [
        ("01 96 28 02", "volume", "per_input_pulse_0", 2, "m3/pulse"),
        ("01 FD BA 2A 02", "dimensionless", "per_output_pulse_0", 2, "1/pulse"),
        ("01 86 22 02", "energy", "per_hour", 2, "kWh/h"),
        ("01 86 3B 02", "energy", "forward", 2, "kWh"),
        ("01 86 BC 7D 02", "energy", "backward", 2000, "kWh"),
        ("01 AB 40 05", "power", "lower_limit", 5, "W"),
        ("01 AB 48 05", "power", "upper_limit", 5, "W"),
        ("01 AE 49 C8", "power", "upper_limit_exceed_count", 200, None),
        ("01 BE 50 09", "volume_flow", "first_lower_limit_exceed_duration", 9, "s"),
        ("01 BB 5E 02", "volume_flow", "last_upper_limit_exceed_duration", 7200, "s"),
        ("01 85 FD 61 02", "energy", "first_duration", 120, "s"),
        ("02 DA 4F 1F 21", "flow_temperature", "last_upper_limit_exceed_end", date(2016, 1, 31), None),
        ("04 AD 6F 07 0C 1F 21", "power", "last_end", datetime(2016, 1, 31, 12, 7), None),
        ("02 86 39 1F 21", "energy", "start_date", date(2016, 1, 31), None),
        ("02 EC 7E 1F 21", "date", "future", date(2016, 1, 31), None),
        ("01 86 7A 05", "energy", "additive_correction", Decimal("0.5"), "kWh"),
        ("01 FD C9 FC 02 05", "voltage", "phase_l2", 5, "V"),
        ("01 AB FC 7E 05", "power", "vife_fc7e", 5, "W"),
        ("01 AB 44 05", "power", "vife_44", 5, "W"),
        ("01 AC 3D 05", "power", "non_metric", 5, None),
        ("01 BB 3D 05", "volume_flow", "non_metric", 5, None),
        # After the manufacturer's mark, 74 is not a multiplier.
        ("01 AB FF 74 05", "power", "manufacturer_74", 5, "W"),
        ("01 FF 74 05", "manufacturer_specific", "manufacturer_74", 5, None),
        ("01 7F 05", "manufacturer_specific", "manufacturer", 5, None),
        ("01 6F 05", "unknown", "vif_6f", 5, None),
        ("01 FB 40 05", "unknown", "vif_fb40", 5, None),
        ("01 EF 74 05", "unknown", "vif_ef74", 5, None),
    ],
)  # fmt: skip
def test_qualifiers(text, quantity, qualifiers, value, unit):
    decoded = record(text)
    assert (decoded.quantity, decoded.qualifiers) == (quantity, (qualifiers,))
    assert (decoded.value, decoded.unit) == (value, unit)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("02 7C 03 48 52 25 D4 11", "4564"),
        ("02 FC 74 03 48 52 25 D4 11", "45.64"),
        ("02 FC 03 48 52 25 74 D4 11", "45.64"),
    ],
)
def test_plain_text_unit_before_or_after_the_extensions(text, value):
    before, decoded, after = block_of(
        f"01 2B 01 {text}" + " 2F" * 130 + "01 2B 02"
    ).records
    assert (decoded.quantity, decoded.unit) == ("plain_text", "%RH")
    assert (before.value, decoded.value, after.value) == (1, Decimal(value), 2)


@pytest.mark.parametrize(
    ("dib", "function", "storage", "tariff", "subunit"),
    [
        ("41", "instantaneous", 1, 0, 0),
        ("C1 00", "instantaneous", 1, 0, 0),
        ("91 0F", "maximum", 30, 0, 0),
        ("A1 60", "minimum", 0, 2, 1),
        ("F1 88 0C", "error", 401, 0, 0),
        ("81 90 10", "instantaneous", 0, 5, 0),
        ("81 C0 80 C0 40", "instantaneous", 0, 0, 13),
        ("C1" + " FF" * 9 + " 7F", "instantaneous", 2**41 - 1, 2**20 - 1, 1023),
    ],
)
def test_where_a_value_belongs(dib, function, storage, tariff, subunit):
    decoded = record(f"{dib} 2B 01")
    assert (decoded.function, decoded.storage) == (function, storage)
    assert (decoded.tariff, decoded.subunit) == (tariff, subunit)


def test_fillers_unknown_records_and_twins_lose_nothing():
    block = block_of("2F 2F 01 2B 01 02 6F 2F 0F 2F 01 2B 02 2F")
    assert [r.value for r in block.records] == [1, 0x0F2F, 2]
    assert (block.problem, block.more_follows) == (None, False)


@pytest.mark.parametrize(
    ("end", "tail", "more"),
    [("", "", False), ("0F 00 1F", "001f", False), ("1F 01 2B 02", "012b02", True)],
)
def test_what_follows_the_records(end, tail, more):
    block = block_of(f"01 2B 01 {end}")
    assert (len(block.records), block.tail.hex(), block.more_follows) == (1, tail, more)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("84", "is cut short"),
        ("04 86", "is cut short"),
        ("04 06 01 02", "is cut short"),
        ("0D 78 05 31", "is cut short"),
        ("02 FC 13 48 52 25 74 B4 16", "is cut short"),
        ("3F 06", "has a reserved DIF"),
        ("0D 06 CA 00", "has a reserved length code"),
        ("81" + " 80" * 10 + " 00 2B 01", "has too many extensions"),
        ("01 AB" + " 80" * 10 + " 00 01", "has too many extensions"),
    ],
)
def test_a_malformed_record_keeps_those_before_it(text, problem):
    block = block_of(f"01 2B 01 {text}")
    assert [r.value for r in block.records] == [1]
    assert (block.problem, block.tail) == (f"record 2 {problem}", bytes.fromhex(text))


@pytest.mark.parametrize(
    ("dib", "vib", "value", "data"),
    [
        ("0C", "14", 805.49, "49 05 08 00"),
        ("04", "14", 0.29, "1D 00 00 00"),
        ("0B", "2B", -99, "99 00 F0"),
        ("05", "2B", 1.5, "00 00 C0 3F"),
        ("03", "22", 7200, "02 00 00"),
        ("0C", "79", "00123456", "56 34 12 00"),
        ("0D", "FD 0C", "AB", "02 42 41"),
        ("02", "6C", None, "00 00"),
    ],
)
def test_encoding(dib, vib, value, data):
    encoded = encode_record(bytes.fromhex(dib), bytes.fromhex(vib), value)
    assert encoded == bytes.fromhex(dib + vib + data)


@pytest.mark.parametrize(
    ("dib", "vib", "value"),
    [
        ("01", "7A", 256),
        ("01", "7A", -1),
        ("09", "2B", 100),
        ("09", "2B", -10),
        ("04", "2B", float("nan")),
        ("05", "2B", 1e39),
        ("0C", "79", "twelve"),
        ("0D", "78", "x" * 192),
        ("0D", "78", "€"),
        ("04", "6D", date(2020, 1, 1)),
        ("04", "6D", datetime(2081, 1, 1)),
    ],
)
def test_a_value_that_does_not_fit_is_refused(dib, vib, value):
    with pytest.raises(InvalidValueError, match="does not fit"):
        encode_record(bytes.fromhex(dib), bytes.fromhex(vib), value)
