"""The Supercal 531: its codes, its closing frames and the errata of its specifications."""

from datetime import datetime
from decimal import Decimal
import struct

import pytest

from custom_components.mbus.wired_mbus.makes.sontex.numbering import frame_number
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.readout.keys import meaning_key
from custom_components.mbus.wired_mbus.records.telegram import decode_telegram
from custom_components.mbus.wired_mbus.simulator import Supercal

from .handmade import EARLIER_SUPERCAL, SUPERCAL, dib, frame, frames_of, int32, read

ONE_AND_A_HALF = "00 00 C0 3F"
STAMP = "07 0C 1F 21"
STAMPED = datetime(2016, 1, 31, 12, 7)


def supercal_record(text, meter=SUPERCAL):
    readout = read(text, meter=meter)
    return readout.records[-1], str(readout.verdicts[-1].label)


@pytest.mark.parametrize("meter", [SUPERCAL, EARLIER_SUPERCAL])
@pytest.mark.parametrize(
    ("text", "name", "value", "unit"),
    [
        ("34 75 5A 00 00 00", "Error duration", 90, "min"),
        ("F4 88 0C 71 23 00 00 00", "Error duration", 35, "min"),
        (f"F4 88 0C 6D {STAMP}", "Start of error", STAMPED, None),
        ("84 20 13 E8 03 00 00", "Tariff volume 2", 1, "m3"),
        ("8C 80 C0 40 79 06 00 00 00", "ID of pulse counter 6", "00000006", None),
        ("84 C0 80 40 FD 3A 09 00 00 00", "Pulse counter 5", 9, None),
        (f"05 96 28 {ONE_AND_A_HALF}", "Pulse weight", 1.5, "m3/pulse"),
        ("03 22 FB 0D 00", "Running time", 3579, "h"),
        ("01 70 1E", "Measuring period", 30, "s"),
        ("02 FF 05 40 9C", "Days without energy", 40000, "d"),
        ("02 FF 06 00 80", "Days without flow", 32768, "d"),
        ("8D C0 C0 40 FD 0C 03 4F 49 4D", "Model of the calculator part", "MIO", None),
        (f"85 C0 80 80 40 FD BA 2A {ONE_AND_A_HALF}", "Output pulse weight 1", 1.5, "1/pulse"),
        ("02 EC 7E 01 0F", "Next storage date", "---01", None),
        ("C2 84 01 EC 7E 01 07", "Next set day 1", "--07-01", None),
        ("01 FF 55 07", "Maker's own value (FF 55)", 7, None),
        # Remainders are fractions of the total's last digit.
        ("04 07 01000000 05 FF 01 00 00 00 3F", "Energy remainder", 5, "kWh"),
        ("04 15 01000000 05 FF 02 00 00 00 3F", "Volume remainder", Decimal("0.05"), "m3"),
        ("05 FF 02 00 00 00 3F", "Volume remainder", 0.5, None),
        ("04 15 01000000 05 FF 02 00 00 C0 7F", "Volume remainder", None, None),
        # Tariff limits. CE would be 3.6 times as much by the standard.
        (f"85 10 CE 40 {ONE_AND_A_HALF}", "Lower limit of tariff 1", 1.5, "m3/h"),
        (f"85 20 BE 48 {ONE_AND_A_HALF}", "Upper limit of tariff 2", 1.5, "m3/h"),
        (f"85 10 E3 48 {ONE_AND_A_HALF}", "Upper limit of tariff 1", 1.5, "K"),
        (f"84 10 ED 40 {STAMP}", "Lower limit of tariff 1", STAMPED, None),
        # Counter rates. 2E would be kW by the standard, and is on the calculator.
        (f"C5 C9 01 2E {ONE_AND_A_HALF}", "Rate of pulse counter 1", 1.5, "m3/h"),
        (f"C5 C9 01 3E {ONE_AND_A_HALF}", "Rate of pulse counter 1", 1.5, "m3/h"),
        (f"C5 C9 01 2B {ONE_AND_A_HALF}", "Rate of pulse counter 1", 1.5, "W"),
        (f"C5 C9 01 FF 22 {ONE_AND_A_HALF}", "Rate of pulse counter 1", 1.5, "1/h"),
        (f"05 2E {ONE_AND_A_HALF}", "Power", 1500, "W"),
        # The units that the revisions write differently, and the non-metric ones.
        ("04 85 7D 02000000", "Energy", 200, "kWh"),
        ("04 87 77 02000000", "Energy", 200, "kWh"),
        ("04 8D 7D 02000000", "Energy", 200, "MJ"),
        ("04 8F 77 02000000", "Energy", 200, "MJ"),
        ("04 80 3D 02000000", "Energy", 2, "Btu"),
        ("04 93 3D 02000000", "Volume", 2, "gal"),
        # A synchronised period is 1, in either byte order.
        ("82 89 01 FD 25 00 01", "Averaging period", 256, "min"),
        ("82 89 01 FD 26 00 01", "Averaging period", 1, "h"),
        ("82 89 01 FD 28 01 00", "Averaging period", 1, "month"),
        ("82 82 03 FD 26 00 01", "Maximum period", 256, "h"),
        ("82 82 03 FD 27 00 01", "Maximum period", 1, "d"),
        ("82 82 03 FD 29 00 01", "Maximum period", 1, "year"),
    ],
)  # fmt: skip
def test_records(meter, text, name, value, unit):
    record, found = supercal_record(text, meter)
    assert (found, record.value, record.unit) == (name, value, unit)


@pytest.mark.parametrize(
    ("text", "quantity", "names"),
    [
        ("01 FF 07 00", "sensor_type", "Pt100"),
        ("01 FF 07 01", "sensor_type", "Pt500"),
        ("01 FF 07 02", "sensor_type", "Pt1000"),
        ("01 FF 07 80", "sensor_type", "code_128"),
        ("01 FF 04 01", "write_protection", "on"),
        ("81 10 FF 0B 00", "tariff_type", "off"),
        ("81 10 FF 0B 22", "tariff_type", "volume_flow double_limit"),
        ("81 10 FF 0B C5", "tariff_type", "temperature_difference synchronised"),
        ("81 20 FF 0B 06", "tariff_type", "average_a1"),
        ("81 20 FF 0B 0B", "tariff_type", "average_a6"),
        ("81 20 FF 0B 10", "tariff_type", "time"),
        ("81 20 FF 0B 11", "tariff_type", "date"),
        ("81 40 FF 0C 02", "input_type", "state"),
        ("81 40 FD 09 06", "medium", "warm_water"),
        ("81 C0 80 80 40 FF 0D 04", "output_type", "volume_pulses"),
        ("81 C0 80 80 40 FF 0D 0C", "output_type", "input_a6_pulses"),
        ("81 C0 80 80 40 FF 0D 64", "output_type", "power_state"),
        ("81 C0 80 80 40 FF 0D 68", "output_type", "temperature_difference_state"),
        ("02 FD 17 07 00", "error_flags", "temperature_sensor_1 temperature_sensor_2 flow_sensor"),
        ("02 FD 17 F8 00", "error_flags", "met_eeprom mio_eeprom eeprom_invalid ad_converter hardware"),
        ("02 FD 17 00 1F", "error_flags", "power_supply option_1 option_2 input_a1 input_a2"),
        ("02 FD 17 00 E0", "error_flags", "error_bit_13 crc configuration"),
        ("82 10 FD 98 40 04 00", "error_mask", "flow_sensor"),
    ],
)  # fmt: skip
def test_codes_by_name(text, quantity, names):
    record, _ = supercal_record(text)
    assert (record.quantity, record.names) == (quantity, tuple(names.split()))
    assert record.value >= 0


def test_status_bits_by_name():
    assert read("", meter=SUPERCAL, status=0xE4).faults == (
        "power_low",
        "measurement_error",
        "hardware_error",
        "module_error",
    )


def test_other_sontex_meters_get_the_standards_reading():
    assert read("", meter="EE 4D 0E 0D").medium == "heat_and_cooling"
    other = read("01 FF 07 01", meter="EE 4D 16 04")
    assert (other.model, other.records[0].quantity) == (None, "manufacturer_specific")


def run_of(first, count):
    return "".join(int32(first + n) for n in range(count))


def frame_106(ue=0x03, uv=0x00, ua=0x0E, options="C1 82 FF FE"):
    return frame(
        0xB7,
        f"01 01 0C {options} 04 00  11111111 22222222 {STAMP} {ONE_AND_A_HALF} 0000003F"
        f"{int32(1000)} {ue:02X} {int32(2000)} {uv:02X} {int32(31)} {int32(32)}"
        f"33333333 {int32(41)} {ua:02X} 44444444 {int32(42)} 00"
        f"{int32(500)} {run_of(601, 14)} {run_of(701, 14)} 1F",
    )


def frame_107():
    powers = struct.pack("<7f", *range(101, 108)).hex()
    stamps = "".join(f"07 0C {day:02X} 21" for day in range(31, 24, -1))
    return frame(
        0xB7,
        f"01 02 E5 00 D3 00 00006142 00003042 {run_of(801, 14)} {run_of(901, 14)}"
        f"{powers} {stamps} 0F",
    )


def by_place(readout, telegram):
    return {
        (r.quantity, r.storage, r.tariff, r.subunit): r.value
        for r in readout.records
        if r.telegram == telegram
    }


def test_frame_106():
    readout = read(frame_106())
    assert by_place(readout, 1) == {
        ("medium", 0, 0, 0): 0x0C,
        ("options", 0, 0, 0): 0x021F0201,
        ("error_flags", 0, 0, 0): 4,
        ("fabrication_number", 0, 0, 0): "11111111",
        ("fabrication_number", 0, 0, 7): "22222222",
        ("date_time", 0, 0, 0): STAMPED,
        ("power", 0, 0, 0): 1.5,
        ("volume_flow", 0, 0, 0): 0.5,
        ("energy", 0, 0, 0): 1000,
        ("volume", 0, 0, 0): 2,
        ("energy", 0, 1, 0): 31,
        ("energy", 0, 2, 0): 32,
        ("identification", 0, 0, 1): "33333333",
        ("volume", 0, 0, 1): Decimal("0.41"),
        ("identification", 0, 0, 2): "44444444",
        ("dimensionless", 0, 0, 2): 42,
        ("energy", 41, 0, 0): 500,
        **{("energy", n, 0, 0): 600 + n for n in range(1, 15)},
        **{("energy", n, 1, 0): 700 + n for n in range(1, 15)},
    }
    assert (readout.model, readout.faults) == ("Supercal 531", ("flow_sensor",))
    assert (readout.problems, readout.ended) == ([], False)


def test_frame_107_takes_its_units_from_106():
    readout = read(frame_106(), frame_107())
    assert by_place(readout, 2) == {
        ("days_without_energy", 0, 0, 0): 229,
        ("days_without_flow", 0, 0, 0): 211,
        ("flow_temperature", 0, 0, 0): 56.25,
        ("return_temperature", 0, 0, 0): 44,
        **{("volume", n, 0, 1): Decimal(800 + n) / 100 for n in range(1, 15)},
        **{("dimensionless", n, 0, 2): 900 + n for n in range(1, 15)},
        **{("power", 100 + n, 0, 0): 100 + n for n in range(1, 8)},
        **{
            ("date_time", 100 + n, 0, 0): STAMPED.replace(day=32 - n)
            for n in range(1, 8)
        },
    }
    assert readout.complete


def test_a_count_without_its_unit_has_no_value():
    counts = [r for r in read(frame_107()).records if r.subunit]
    assert {(r.value, r.reason) for r in counts} == {(None, "unit_unknown")}
    assert read(frame_106(ue=0x0C)).present("energy") is None


ENERGY_STEPS = [
    *((step, "kWh") for step in ("0.001", "0.01", "0.1", "1", "1", "10", "100")),
    *((step, "MJ") for step in ("1", "1", "10", "100")),
    ("1", "Btu"),
]
VOLUME_STEPS = [*((step, "m3") for step in ("0.001", "0.01", "0.1", "1")), ("1", "gal")]


@pytest.mark.parametrize(
    ("byte", "count", "steps"),
    [
        ("ue", 1000, ENERGY_STEPS),
        ("uv", 2000, VOLUME_STEPS),
        ("ua", 41, [("1", None), *ENERGY_STEPS, *VOLUME_STEPS]),
    ],
)
def test_unit_bytes_of_frame_106(byte, count, steps):
    for code, (step, unit) in enumerate(steps):
        records = read(frame_106(**{byte: code})).records
        (total,) = (r for r in records if r.data.hex() == int32(count))
        assert (total.value, total.unit) == (count * Decimal(step), unit)


@pytest.mark.parametrize(("meter", "set_days"), [(SUPERCAL, 2), (EARLIER_SUPERCAL, 5)])
def test_options_leave_out_the_revisions_reserved_bits(meter, set_days):
    days = (f"set_day_{n + 1}" for n in range(set_days))
    options = read("1F", frame_106(), meter=meter).present("options")
    assert options.names == ("input_a1", "output_b2", *days, "tariff_2")


def test_another_layout_under_b7_is_not_guessed():
    newer = frame(0xB7, "02" + frame_106().data[1:].hex())
    readout = read("1F", newer, meter=SUPERCAL)
    assert (readout.records, readout.problems) == ((), ["Telegram 2: unknown CI B7"])


@pytest.mark.parametrize(
    ("number", "dif", "vif", "base", "tariff", "subunit", "printed"),
    [
        (13, 0x04, "14", 0, 0, 0, {n: n + 2 for n in range(19, 30, 2)}),
        (15, 0x04, "06", 0, 1, 0, {32: 33}),
        (17, 0x04, "14", 0, 1, 0, {32: 33}),
        (19, 0x04, "06", 0, 2, 0, {32: 33}),
        (29, 0x04, "14", 0, 0, 4, {32: 512}),
        (31, 0x04, "06", 0, 0, 5, {32: 512}),
        (33, 0x04, "FD3A", 0, 0, 6, {32: 512}),
        (65, 0x15, "5B", 180, 0, 0, {n: n + 182 for n in range(19, 32, 2)}),
        (67, 0x04, "6D", 180, 0, 0, {n: n + 182 for n in range(19, 32, 2)}),
    ],
)
def test_misprinted_storage_numbers(number, dif, vif, base, tariff, subunit, printed):
    body = "".join(
        dib(dif, printed.get(n, base + n), tariff, subunit) + vif + STAMP
        for n in range(17, 33)
    )
    (telegram,) = read(body, meter=SUPERCAL).telegrams
    assert [r.storage - base for r in telegram.records] == list(range(17, 33))
    assert frame_number(telegram) == number


@pytest.mark.parametrize("misprints", [False, True])
@pytest.mark.parametrize(("version", "gap"), [(0x0D, ()), (0x0E, (7, 8, 9))])
@pytest.mark.parametrize(("energy", "volume"), [(0x05, 0x13), (0x803D, 0x933D)])
def test_every_frame_is_recognised(version, gap, misprints, energy, volume):
    frames = frames_of(
        Supercal(
            version=version, misprints=misprints, energy_vif=energy, volume_vif=volume
        )
    )
    numbers = [n for n in range(108) if n not in gap]
    readout = read(*frames)
    assert [frame_number(t) for t in readout.telegrams] == numbers
    assert [frame_number(decode_telegram(f)) for f in frames] == numbers
    assert readout.complete
    assert not {"unknown", "manufacturer_specific"} & {
        r.quantity for r in readout.records
    }
    series = [r for t in readout.telegrams[-98:-2] for r in t.records]
    assert len(set(map(meaning_key, series))) == 96 * 16


@pytest.mark.parametrize(
    ("body", "number"),
    [
        ("", 0),
        (f"02 FD 17 0000  04 6D {STAMP}  0C 78 11111111", 0),
        (f"C4 00 06 01000000  D5 82 03 2B {ONE_AND_A_HALF}  C4 82 03 6D {STAMP}", 0),
        (f"02 FD 17 0000  34 75 00000000  04 6D {STAMP}  05 2B {ONE_AND_A_HALF}", 1),
        ("0C 78 11111111  0D FD 0C 00  02 FF 05 0000", 3),
        ("8C C0 C0 40 78 11111111  8D C0 C0 40 FD 0C 00", 4),
        ("84 85 01 06 01000000  84 85 01 13 01000000", 6),
    ],
)
def test_frames_without_their_optional_records(body, number):
    assert frame_number(read(body, meter=SUPERCAL).telegrams[0]) == number


def test_a_record_sent_again_is_one_value():
    energy = f"04 06 {int32(1000)}"
    found = channels(read(energy, f"{energy} {energy}", frame_106(), meter=SUPERCAL))
    assert [c.record.telegram for c in found.values() if c.label.name == "energy"] == [
        1
    ]


def test_serial_numbers_in_the_closing_frame_can_be_found():
    profile, data = read(frame_106()).profile, frame_106().data
    numbers = [
        data[at : at + 4].hex() for at in profile.serial_number_offsets(frame_106())
    ]
    assert numbers == ["11111111", "22222222", "33333333", "44444444"]
    assert not profile.serial_number_offsets(frame_107())
    assert not read("").profile.serial_number_offsets(frame_106())
