"""Which values of a read-out are followed, under which names and keys."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from custom_components.mbus.wired_mbus.makes.terms import Kind
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.readout.keys import layout_of
from custom_components.mbus.wired_mbus.simulator import Sensus, Supercal

from .handmade import (
    COOLING,
    ELECTRICITY,
    GAS,
    HEAT,
    POLLUCOM,
    SUPERCAL,
    WATER,
    dib,
    frames_of,
    int32,
    read,
    type_g,
)

NOW = datetime(2026, 3, 10, 12)
CLOCK = "04 6D 00 0C 42 33"  # 2026-03-02 12:00


def by_name(*bodies, **header):
    found = channels(read(*bodies, **header)).values()
    names = {str(channel.label): channel for channel in found}
    assert len(names) == len(found)
    return names


def useful(found):
    return [name for name, channel in found.items() if channel.useful]


def shown(found):
    return {name: channel.record.value for name, channel in found.items()}


def last_needed(found):
    present = (c for c in found.values() if c.useful and c.kind is not Kind.STORED)
    return max(channel.record.telegram for channel in present)


def test_the_real_pollucom(capture):
    found = by_name(*capture)
    assert {name: (found[name].key, found[name].record.value) for name in useful(found)} == {
        "Energy": ("energy-instantaneous-s0-t0-u0", 19019),
        "Volume": ("volume-instantaneous-s0-t0-u0", Decimal("1621.119")),
        "Flow rate": ("volume_flow-instantaneous-s0-t0-u0", 0),
        "Power": ("power-instantaneous-s0-t0-u0", 0),
        "Flow temperature": ("flow_temperature-instantaneous-s0-t0-u0", Decimal("35.9")),
        "Return temperature": ("return_temperature-instantaneous-s0-t0-u0", Decimal("23.3")),
        "Temperature difference": ("temperature_difference-instantaneous-s0-t0-u0", Decimal("12.614")),
        "Tariff energy": ("energy-instantaneous-s0-t1-u0", 18923),
        "Cooling energy": ("energy-instantaneous-s0-t2-u0", 0),
        "Pulse counter 1": ("volume-instantaneous-s0-t1-u1", 0),
        "Pulse counter 2": ("volume-instantaneous-s0-t2-u1", 0),
        "Time in error": ("on_time-error-s0-t0-u0", 0),
        "Energy at due date": ("energy-instantaneous-s1-t0-u0", 3025),
        "Maximum power": ("power-maximum-s30-t0-u0", 71135),
        "Maximum flow rate": ("volume_flow-maximum-s29-t0-u0", Decimal("1.024")),
        "Energy at month end": ("energy-instantaneous-s2-t0-u0", 18988),
    }  # fmt: skip
    assert found["Energy at due date"].taken == datetime(2006, 12, 31, 23, 59)
    assert found["Energy at month end"].taken == datetime(2007, 7, 31, 23, 59)
    assert found["Maximum power"].taken == datetime(2007, 1, 27, 6, 20)
    assert found["Maximum flow temperature"].taken == datetime(2007, 2, 28, 18, 16)
    assert {c.record.storage for c in found.values()} == {0, 1, 2, 27, 28, 29, 30}
    assert last_needed(found) == 2


@pytest.mark.parametrize("version", [0x0D, 0x0E])
def test_a_supercal_with_all_frames(version):
    found = by_name(*frames_of(Supercal(version=version, now=lambda: NOW)))
    assert set(useful(found)) == {
        "Energy",
        "Volume",
        "Flow temperature",
        "Return temperature",
        "Temperature difference",
        "Flow rate",
        "Power",
        "Tariff energy 1",
        "Water pulse counter 1",
        "Warm water pulse counter 2",
        "Running time",
        "Energy at month end",
        "Energy at due date",
        "Maximum power",
        "Maximum flow rate",
    }
    assert last_needed(found) == 3
    assert found["Energy at month end"].taken == datetime(2026, 3, 1)
    assert found["Energy at due date"].taken == datetime(2025, 7, 1)
    assert found["Energy at due date 2"].taken == datetime(2026, 1, 1)
    assert found["Warm water pulse counter 2 at month end"].medium == "water"
    assert "Pulse counter 3 at month end" not in found
    stored = {c.record.storage for c in found.values() if c.kind is Kind.STORED}
    assert stored <= {1, 41, 42, 43, 44, 45, 101, 141, 181, 221, 261, 301}


@pytest.mark.parametrize("model", [Sensus, Supercal])
def test_a_short_read_renames_nothing_and_shows_no_stored_value_as_present(model):
    frames = frames_of(model(now=lambda: NOW))
    whole = channels(read(*frames))
    for length in (1, 2, 3, 4, 7, 12):
        for key, channel in channels(read(*frames[:length])).items():
            # Only what a counter counts may be told late.
            role = channel.role._replace(counts=whole[key].role.counts)
            assert (role, channel.kind) == (whole[key].role, whole[key].kind)
            assert channel.record.value == whole[key].record.value
    for channel in whole.values():
        assert not channel.record.storage or channel.kind in (Kind.STORED, Kind.DETAIL)


def test_a_read_that_starts_in_the_archive_shows_nothing(capture):
    assert by_name(*capture[4:]) == {}
    older_months_and_maxima = Supercal(selected_frames=[11, 34, 57, 59, 100])
    assert by_name(*frames_of(older_months_and_maxima)) == {}


def test_the_second_set_day_keeps_its_name_without_the_first():
    found = by_name(f"84 85 01 06 {int32(7)}", meter=SUPERCAL)
    assert (list(found), useful(found)) == (["Energy at due date 2"], [])


def test_keys_and_layout_survive_exponent_and_coding():
    before = read("0C 05 10 00 00 00  02 5A 67 01")
    after = read("04 FB 00 01 00 00 00  05 5B 00 00 C0 3F")
    moved = read("01 5B 02 1F", "01 FD 0E 01  04 85 7D 01 00 00 00")
    assert channels(before).keys() == channels(after).keys() < channels(moved).keys()
    assert layout_of(before.telegrams[0]) == layout_of(after.telegrams[0])
    assert layout_of(before.telegrams[0]) != layout_of(moved.telegrams[0])


def test_a_layout_is_the_same_after_a_restart():
    # The CRC-32 of energy-instantaneous-s0-t0-u0, started from the CI.
    assert layout_of(read("01 06 01").telegrams[0]) == 0x60918DB6


@pytest.mark.parametrize(
    ("meter", "text", "name", "kind", "key"),
    [
        (HEAT, "01 86 3B", "Energy", Kind.TOTAL, "energy-forward-instantaneous-s0-t0-u0"),
        (HEAT, "01 86 3C", "Cooling energy", Kind.TOTAL, "energy-backward-instantaneous-s0-t0-u0"),
        (COOLING, "01 06", "Cooling energy", Kind.TOTAL, "energy-instantaneous-s0-t0-u0"),
        (HEAT, "81 80 40 14", "Pulse counter 2", Kind.TOTAL, "volume-instantaneous-s0-t0-u2"),
        (HEAT, "81 40 FD 3A", "Pulse counter 1", Kind.TOTAL, "dimensionless-instantaneous-s0-t0-u1"),
        (HEAT, "01 6E", "Heat cost units", Kind.TOTAL, "heat_cost_units-instantaneous-s0-t0-u0"),
        (WATER, "01 93 3C", "Reverse volume", Kind.TOTAL, "volume-backward-instantaneous-s0-t0-u0"),
        (GAS, "01 93 3A", "Volume (Vm)", Kind.TOTAL, "volume-uncorrected-instantaneous-s0-t0-u0"),
        (ELECTRICITY, "01 86 3C", "Exported energy", Kind.TOTAL, "energy-backward-instantaneous-s0-t0-u0"),
        (ELECTRICITY, "81 20 06", "Tariff energy 2", Kind.TOTAL, "energy-instantaneous-s0-t2-u0"),
        (ELECTRICITY, "01 FD C9 FC 01", "Voltage (L1)", Kind.MEASUREMENT, "voltage-phase_l1-instantaneous-s0-t0-u0"),
        (ELECTRICITY, "81 40 FD BA 73", "Count (U1)", Kind.DETAIL, "dimensionless-instantaneous-s0-t0-u1"),
        (HEAT, "01 7C 03 48 52 25", "Humidity", Kind.MEASUREMENT, "plain_text-255248-instantaneous-s0-t0-u0"),
        (HEAT, "21 65", "Minimum temperature", Kind.STORED, "external_temperature-minimum-s0-t0-u0"),
        (HEAT, "11 13", "Volume (max)", Kind.DETAIL, "volume-maximum-s0-t0-u0"),
        (HEAT, "01 96 28", "Pulse weight", Kind.DETAIL, "volume-per_input_pulse_0-instantaneous-s0-t0-u0"),
        (HEAT, "01 86 44", "Energy (vife 44)", Kind.DETAIL, "energy-vife_44-instantaneous-s0-t0-u0"),
        (HEAT, "01 6F", "Unknown value (vif 6f)", Kind.DETAIL, "unknown-vif_6f-instantaneous-s0-t0-u0"),
        (HEAT, "01 7C 03 41 1B 42", "Value (BA)", Kind.DETAIL, "plain_text-421b41-instantaneous-s0-t0-u0"),
    ],
)  # fmt: skip
def test_names_kinds_and_keys(meter, text, name, kind, key):
    ((found, channel),) = by_name(f"{text} 07", meter=meter).items()
    assert (found, channel.kind, channel.key) == (name, kind, key)
    assert not (channel.useful and kind is Kind.DETAIL)


def test_twins_keep_their_numbers_while_one_fails():
    volts = "01 FD 49 {0}1  {1}1 FD 49 {0}2  01 FD 49 {0}3"
    well = by_name(volts.format(0, 0), meter=ELECTRICITY)
    assert shown(well) == {"Voltage": 1, "Voltage #2": 2, "Voltage #3": 3}
    assert useful(well) == ["Voltage"]
    assert well["Voltage #3"].key == "voltage-instantaneous-s0-t0-u0-3"
    failing = channels(read(volts.format(1, 3), meter=ELECTRICITY))
    assert {key: channel.record.value for key, channel in failing.items()} == {
        well["Voltage"].key: 0x11,
        well["Voltage #3"].key: 0x13,
    }


def test_a_log_that_repeats_one_layout_makes_no_twins():
    assert shown(by_name("01 06 09 1F", "01 06 08 1F", "01 06 07")) == {"Energy": 9}


def test_a_value_during_error_is_the_same_channel_without_a_value():
    well = channels(read(*frames_of(Sensus(now=lambda: NOW))))
    failing = channels(read(*frames_of(Sensus(now=lambda: NOW, sensor_fault=True))))
    assert well.keys() == failing.keys()
    assert [str(c.label) for c in failing.values() if c.record.value is None] == [
        "Flow temperature",
        "Return temperature",
        "Temperature difference",
    ]


@pytest.mark.parametrize("vib", ["06", "5B", "DB 18", "7C 03 48 52 25"])
def test_any_failed_measurement_keeps_its_key(vib):
    (failing,) = channels(read(f"31 {vib} 63")).values()
    assert [failing.key] == list(channels(read(f"01 {vib} 07")))
    assert failing.record.value is None


@pytest.mark.parametrize(
    ("status", "values"),
    [(0x00, [60, 0, 60]), (0x04, [60, 0, 60]), (0x10, [60, None, None])],
)
@pytest.mark.parametrize("difference", ["", "01 63 3C"])
def test_zero_degrees_during_a_fault_is_a_missing_sensor(status, values, difference):
    found = by_name(f"01 5B 3C  01 5F 00 {difference}", status=status)
    assert list(shown(found).values()) == values
    assert found["Temperature difference"].record.unit == "K"


def test_no_difference_is_worked_out_across_units():
    assert "Temperature difference" not in by_name("01 FB 5B 64  01 5F 14")


@pytest.mark.parametrize(
    ("meter", "stated", "medium"),
    [(HEAT, "", "water"), (HEAT, "81 40 FD 09 03", "gas"), (GAS, "", "gas"), (HEAT, "81 40 FD 09 01", "oil")],
)  # fmt: skip
def test_what_a_pulse_counter_counts(meter, stated, medium):
    found = by_name(f"81 40 14 07 {stated}", meter=meter)
    assert found["Pulse counter 1"].medium == medium


def test_idle_registers_and_unmarked_subunits_are_not_useful():
    records = "01 06 05  81 10 06 05  81 20 06 00  81 90 40 06 09  01 2B 01  81 40 2B 02  81 40 FD 49 64"
    assert useful(by_name(records, meter=ELECTRICITY)) == [
        "Energy",
        "Tariff energy 1",
        "Power",
        "Voltage (U1)",
    ]


def test_secrets_and_the_clock_are_no_channels():
    assert by_name(f"{CLOCK} 04 FD 16 01020304  04 FD 12 01020304") == {}
    assert by_name("04 FF 03 01020304", meter=SUPERCAL) == {}


def test_text_is_neither_a_reading_nor_given_a_unit():
    found = by_name("0D 06 02 52 45  0D 7C 02 44 49 02 42 41")
    assert shown(found) == {"Energy": None, "Value (ID)": "AB"}
    assert found["Value (ID)"].record.unit is None


@pytest.mark.parametrize(
    ("stored", "value", "taken"),
    [
        ("42 6C 3F 3C  42 16 0700", 7, date(2025, 12, 31)),
        ("42 16 0700", 7, None),
        ("42 6C FF FF  42 16 0000", None, None),
        ("42 6C 01 01  42 16 0000", None, None),
        ("42 16 FFFF", None, None),
        # Every 1 January and every 1 July, sent with the year 0.
        ("42 6C 01 01  42 16 0700", 7, None),
        ("42 6C 01 07  42 16 0700", 7, date(2025, 7, 1)),
    ],
)
def test_a_stored_total(stored, value, taken):
    channel = by_name(f"{CLOCK} 01 16 09 {stored}", meter=WATER)[
        "Volume at storage date"
    ]
    assert (channel.record.value, channel.taken) == (value, taken)
    assert (channel.kind, channel.useful) == (Kind.STORED, True)


DEC, JAN, FEB, MAR = date(2025, 12, 1), *(date(2026, n, 1) for n in (1, 2, 3))


@pytest.mark.parametrize(
    ("slots", "expected"),
    [
        (
            {1: JAN, 2: MAR, 3: FEB},
            {"Volume at storage date": 1, "Volume at month end": 2},
        ),
        ({1: MAR, 2: FEB, 3: JAN}, {"Volume at month end": 1}),
        ({8: JAN, 32: MAR, 33: FEB}, {"Volume at month end": 32}),
        ({2: JAN, 3: DEC}, {}),
        # Ring buffers, in either direction.
        ({2: DEC, 3: MAR, 4: FEB, 5: JAN}, {}),
        ({2: JAN, 3: FEB, 4: MAR, 5: DEC}, {}),
    ],
)
def test_last_month_is_named_only_where_its_slot_is_sure(slots, expected):
    stored = "".join(
        f"{dib(0x02, n)} 6C {type_g(day)} {dib(0x01, n)} 16 {n:02X}"
        for n, day in slots.items()
    )
    assert shown(by_name(CLOCK + stored, meter=WATER)) == expected


@pytest.mark.parametrize(
    ("meter", "records", "taken"),
    [
        (HEAT, f"11 2B 07 {CLOCK}", None),
        (HEAT, "51 2B 07  41 06 01  42 6C 3F 3C", None),
        (HEAT, "51 2B 07  41 06 01  42 6C 3F 3C  52 6C 25 32", date(2025, 2, 5)),
        (POLLUCOM, "91 0F 2B 07  82 0F 6C 25 32", date(2025, 2, 5)),
    ],
)
def test_a_maximum_takes_neither_the_clock_nor_a_due_date(meter, records, taken):
    assert by_name(records, meter=meter)["Maximum power"].taken == taken
