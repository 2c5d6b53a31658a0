"""What the built-in definitions make of bytes worked out from the makers' tables."""

from datetime import date, datetime, timedelta
from decimal import Decimal
import json

import pytest

from custom_components.mbus.wired_mbus import history, readout_json
from custom_components.mbus.wired_mbus.dumps.diagnostics import anonymise
from custom_components.mbus.wired_mbus.makes.requests import Request
from custom_components.mbus.wired_mbus.readout.channels import channels, secret_keys
from custom_components.mbus.wired_mbus.readout.sensors import sensors_json
from custom_components.mbus.wired_mbus.readout.summary import summary

from .handmade import dib, frame, int32, read, type_f
from .pages import (
    BOTH,
    CLOCK,
    ELECTRICITY,
    GAS,
    HEAT,
    OIL,
    WATER,
    enabled,
    meter,
    page,
    page_of,
)

ABB = ("ABB", 0x20, ELECTRICITY)
EASTRON = ("PAD", 0x01, ELECTRICITY)
EM340 = ("GAV", 0xC7, ELECTRICITY)
EMU = ("EMU", 0x10, ELECTRICITY)
FINDER = ("FIN", 0x23, ELECTRICITY)
IME_66 = ("IME", 0x66, ELECTRICITY)
JANITZA = ("JAN", 0x09, ELECTRICITY)
NEMO = ("IME", 0x1D, ELECTRICITY)
NZR = ("NZR", 0x00, ELECTRICITY)
SCHNEIDER = ("SEC", 0x18, ELECTRICITY)
AXIOMA = ("AXI", 0x0B, HEAT)
ELF_2 = ("APA", 0x42, BOTH)
MULTICAL = ("KAM", 0x35, HEAT)
T230 = ("LUG", 0x07, HEAT)
UH50 = ("LUG", 0x04, HEAT)
APATOR_WATER = ("APA", 0x15, WATER)
CYBLE = ("ACW", 0x14, WATER)
ELVACO = ("ELV", 0x16, 0x00)
SUPERCAL = ("SON", 0x0E, HEAT)


def unknown(medium):
    return "XYZ", 0x01, medium


def read_from(which, *records, status=0):
    return read(*records, meter=meter(*which), status=status)


@pytest.mark.parametrize(
    ("which", "record", "name", "value", "unit", "device_class", "on"),
    [
        (ABB, "82 40 84 00 0000", "Exported energy", 0, "kWh", "energy", True),
        (ABB, "82 80 40 84 00 D204", "Reactive energy", 12.34, "kvarh", "reactive_energy", False),
        (ABB, "82 80 80 40 84 00 D204", "Apparent energy", 12.34, "kVAh", None, False),
        (ABB, "82 40 84 FF F2 00 D204", "Partial exported energy", 12.34, "kWh", "energy", False),
        (ABB, "02 A9 FF 83 00 D204", "Power (L3)", 12.34, "W", "power", True),
        (ABB, "82 80 40 A9 FF 82 00 D204", "Reactive power (L2)", 12.34, "var", "reactive_power", False),
        (ABB, "02 FD C8 FF 86 00 A00F", "Voltage (L2-L3)", 400, "V", "voltage", False),
        (ABB, "02 FF E0 FF 82 00 DE03", "Power factor (L2)", 0.99, None, "power_factor", False),
        (ABB, "0A FF D9 00 9849", "Frequency", 49.98, "Hz", "frequency", False),
        (ABB, "02 FD C8 FF 82 15 0000", "Voltage (L2)", None, "V", "voltage", True),
        (ABB, "02 84 FF 81 18 0000", "Energy (L1)", None, "kWh", "energy", False),
        (SCHNEIDER, "02 83 FF 09 0000", "Exported energy", 0, "kWh", "energy", True),
        (SCHNEIDER, "05 03 00007A44", "Energy", 1000, "kWh", "energy", True),
        (SCHNEIDER, "85 80 40 2E 0000C03F", "Apparent power", 1500, "VA", "apparent_power", False),
        (SCHNEIDER, "05 FF 0A 0000A03F", "Power factor", 0.75, None, "power_factor", False),
        (SCHNEIDER, "05 FF 0A 0000A0BF", "Power factor", -0.75, None, "power_factor", False),
        (FINDER, "8C 21 04 34120000", "Partial energy (T2)", 12.34, "kWh", "energy", False),
        (FINDER, "02 AC FF 00 0900", "Power", 90, "W", "power", True),
        (FINDER, "82 40 AC FF 01 FDFF", "Reactive power (L1)", -30, "var", "reactive_power", False),
        (EMU, "01 FF E1 FF 03 5A", "Power factor (L3)", 0.9, None, "power_factor", False),
        (("EMU", 0x05, 0x20), "82 80 40 03 D204", "Reactive energy", 1.234, "kvarh", "reactive_energy", False),
        (EM340, "84 C0 80 40 05 00000000", "Exported energy", 0, "kWh", "energy", True),
        (EM340, "84 C0 C0 40 05 7B000000", "Tariff energy 2", 12.3, "kWh", "energy", True),
        (EM340, "84 80 40 FD 48 FC080000", "Voltage (L2)", 230, "V", "voltage", True),
        (EM340, "84 80 80 40 2A 7B000000", "Demand", 12.3, "W", "power", False),
        (EM340, "04 2A 0000FF7F", "Power", None, "W", "power", True),
        (NEMO, "82 90 40 04 D204", "Reactive energy", 12.34, "kvarh", "reactive_energy", False),
        (NEMO, "82 A0 40 2B 0700", "Exported reactive power", 7, "var", "reactive_power", False),
        (NEMO, "82 60 2B 0700", "Exported power", 7, "W", "power", True),
        (NEMO, "02 FD C8 FF 04 A00F", "Voltage (L1-L2)", 400, "V", "voltage", False),
        (IME_66, "82 90 10 FF 80 84 3C D204", "Exported energy", 12.34, "kWh", "energy", True),
        (IME_66, "82 90 20 FF 89 59 D204", "Current (L2)", 1.234, "A", "current", True),
        (NZR, "82 03 FD 49 E600", "Voltage (L3)", 230, "V", "voltage", True),
        (JANITZA, "82 20 04 D204", "Exported energy", 12.34, "kWh", "energy", True),
        (JANITZA, "82 C0 80 40 2B 0700", "Power", 7, "W", "power", True),
        (("ALG", 0x04, ELECTRICITY), "02 83 FF 81 FF 00 D204", "Exported energy", 1.234, "kWh", "energy", True),
        (("ALG", 0x04, ELECTRICITY), "02 83 FF 81 FF 02 D204", "Energy (FF 81 FF 02)", 1.234, "kWh", None, False),
        (("ALG", 0x04, ELECTRICITY), "02 FF 92 FF 02 D204", "Reactive power (L2)", 1.234, "var", "reactive_power", False),
        (("TIP", 0x02, ELECTRICITY), "82 40 06 0700", "Reactive energy", 7, "kvarh", "reactive_energy", False),
        (FINDER, "82 40 06 0700", "Reactive energy", 7, "kvarh", "reactive_energy", False),
        (SCHNEIDER, "82 80 40 06 0700", "Apparent energy", 7, "kVAh", None, False),
        (("SEC", 0x40, ELECTRICITY), "05 03 00007A44", "Energy", 1, "kWh", "energy", True),
        (unknown(ELECTRICITY), "02 FD C9 FF 02 E600", "Voltage (FF 02)", 230, "V", "voltage", True),
        (unknown(ELECTRICITY), "02 FD DB FF 01 0F00", "Current (FF 01)", 1.5, "A", "current", True),
        (unknown(ELECTRICITY), "02 86 FF 09 0700", "Energy (FF 09)", 7, "kWh", None, False),
        (unknown(ELECTRICITY), "02 86 3C 0000", "Exported energy", 0, "kWh", "energy", True),
        (SCHNEIDER, "82 40 86 FF 55 0700", "Reactive energy (FF 55)", 7, "kvarh", None, False),
        (CYBLE, "02 93 7F D204", "Reverse volume", 1.234, "m³", "water", True),
        (CYBLE, "02 7C 09 656D6974202E746162 D204", "Battery life left", 1234, "d", "duration", True),
        (ELF_2, "82 40 13 0000", "Cooling volume", 0, "m³", "volume", True),
        (ELF_2, "82 20 13 D204", "Pulse counter 2", 1.234, "m³", "water", True),
        (unknown(WATER), "01 5B 0C", "Water temperature", 12, "°C", "temperature", True),
    ],
)  # fmt: skip
def test_a_record_has_its_name_class_and_unit(
    which, record, name, value, unit, device_class, on
):
    # Beside a main total, since the only total of a meter is always enabled.
    main = "01 86 3B 01" if which[2] == ELECTRICITY else "01 96 3B 01"
    sensor = next(iter(page_of(which, record + main).values()))
    keys = ("name", "value", "unit", "device_class", "enabled")
    assert [sensor[key] for key in keys] == [name, value, unit, device_class, on]


def test_schneiders_float_energy_is_corrected_under_its_key_and_says_by_how_much():
    readout = read_from(SCHNEIDER, "04 03 40420F00 1F", "05 03 00007A44  01 FF 10 00")
    assert [(c.key, c.record.value, c.scale) for c in channels(readout).values()][
        :2
    ] == [
        ("energy-instantaneous-s0-t0-u0", 1000, 1),
        ("energy-instantaneous-s0-t0-u0-2", 1000, 1000),
    ]


def test_json_keeps_what_was_sent_and_corrects_only_what_was_wrong():
    report = readout_json(read_from(EMU, "82 80 40 03 D204  02 FF 52 F401"))
    keys = ("quantity", "subunit", "value", "unit", "meaning")
    assert [[record[key] for key in keys] for record in report["records"]] == [
        ["energy", 2, 1.234, "kvarh", {"quantity": "reactive_energy", "value": 1.234, "unit": "kvarh"}],
        ["manufacturer_specific", 0, 500, None, {"quantity": "frequency", "value": 50, "unit": "Hz"}],
    ]  # fmt: skip


def test_partial_counters_and_live_phases_are_no_history():
    assert not history(read_from(FINDER, "8C 11 04 34120000")).series
    assert page_of(NZR, "82 01 2B 0700")["Power (L1)"]["state_class"] == "measurement"


def test_emus_export_is_told_by_its_place():
    energies = "81 10 06 01  81 20 06 02  81 50 06 00  81 60 06 00"
    sensors = page_of(("EMU", 0x19, ELECTRICITY), energies + " 01 FD 60 00" * 20)
    assert enabled(sensors) == {
        "Tariff energy 1": 1,
        "Tariff energy 2": 2,
        "Exported energy (T1)": 0,
        "Exported energy (T2)": 0,
    }


def test_emus_total_and_apparent_power_are_told_by_their_places():
    rest = "01 FD 60 00"
    total = page_of(("EMU", 0x19, ELECTRICITY), rest * 8 + "01 AB FF 00 07" + rest * 15)
    assert enabled(total) == {"Power": 7}
    apparent = page_of(EMU, rest * 16 + "81 C0 40 2B 07" + rest * 14)
    assert apparent["Apparent power"]["unit"] == "VA"


@pytest.mark.parametrize("version", [0x05, 0x10])
def test_another_layout_of_as_many_records_has_no_export(version):
    records = f"{CLOCK} 01 22 00  01 06 01  81 80 40 06 02" + " 01 FD 60 00" * 20
    sensors = page_of(("EMU", version, ELECTRICITY), records)
    assert list(sensors)[1:3] == ["Energy", "Reactive energy"]


def test_eastron_is_asked_for_its_live_values_which_their_places_name():
    def run(head, *values):
        return "".join(head + bytes.fromhex(f"{v:06}")[::-1].hex() for v in values)

    live = (
        run("0B FD 47", 23010, 23020, 23030, 40000, 40000, 40000)
        + run("0B FD 59", 1000, 2000, 3000, 500)
        + run("0B 2A", 13800, 2300, 4600, 6900)
        + run("0B FD 3A", 0, 0, 0, 0)
        + "0A FD 3A 0010" * 4
        + "0A FD 3A 0150"
    )
    readout = read_from(EASTRON, "0C 04 01070000", live)
    assert readout.profile.further_requests == (Request(0xB1),)
    assert enabled(page(readout)) == {
        "Energy": 7.01,
        **{f"Voltage (L{n})": pytest.approx(230 + n / 10) for n in (1, 2, 3)},
        **{f"Current (L{n})": n for n in (1, 2, 3)},
        "Power": 1380,
        **{f"Power (L{n})": 230 * n for n in (1, 2, 3)},
    }
    assert page(readout)["Frequency"]["value"] == 50.01
    assert not read_from(("PAD", 0x01, WATER), "01 13 01").profile.further_requests


@pytest.mark.parametrize(
    ("which", "records", "names"),
    [
        (unknown(HEAT), "01 06 00  01 13 00  81 10 06 00", ["Energy", "Volume"]),
        (unknown(ELECTRICITY), "81 10 06 00  81 20 06 00", ["Tariff energy 1", "Tariff energy 2"]),
        (unknown(WATER), "81 10 13 00", ["Tariff volume 1"]),
        (unknown(ELECTRICITY), "81 40 06 00", ["Energy (U1)"]),
        (("REL", 0x41, 0x00), "01 FD 3A 00", ["Pulse counter"]),
        (unknown(GAS), "41 13 07  44 6D 000C4233", ["Volume"]),
        (unknown(WATER), "41 13 07  46 6D 00000C423300", ["Volume"]),
        (("FLO", 0x42, GAS), "41 93 3A 07  01 FD 67 01", ["Volume (Vm)"]),
    ],
)  # fmt: skip
def test_every_meter_that_counts_has_a_total_for_the_dashboard(which, records, names):
    readout = read_from(which, records)
    sensors = page(readout)
    assert list(enabled(sensors)) == names
    assert {sensors[name]["state_class"] for name in names} == {"total_increasing"}
    assert not history(readout).series


@pytest.mark.parametrize(
    ("which", "records"),
    [
        (unknown(GAS), "41 13 07  42 6C 3F3C"),
        (unknown(HEAT), "41 06 07"),
        (unknown(WATER), "41 13 07  44 6D 3B173F3C"),
        (unknown(GAS), "41 13 07 1F"),
        (("REL", 0x41, GAS), "41 13 07"),
    ],
)
def test_a_page_of_an_archive_is_not_the_present_total(which, records):
    assert [s["state_class"] for s in page_of(which, records).values()] == [None]


@pytest.mark.parametrize(
    ("which", "records", "name", "classes"),
    [
        (JANITZA, "01 06 07", "Net energy", ("energy", "total")),
        (ABB, "81 80 C0 40 86 00 F9", "Net energy", ("energy", "total")),
        (unknown(ELECTRICITY), "01 86 FC 0C 07", "Net energy", ("energy", "total")),
        (unknown(OIL), "01 14 07  91 10 14 64", "Tank content", ("volume_storage", "measurement")),
        (unknown(OIL), "01 14 07", "Volume", ("volume", "total_increasing")),
    ],
)  # fmt: skip
def test_a_value_that_can_fall_is_no_rising_total(which, records, name, classes):
    sensor = page_of(which, records)[name]
    assert (sensor["device_class"], sensor["state_class"]) == classes
    assert sensor["enabled"]


@pytest.mark.parametrize(
    ("which", "record", "name"),
    [
        (MULTICAL, "01 86 3C", "Cooling energy"),
        (("KAM", 0x30, HEAT), "01 86 FF 02", "Cooling energy"),
        (AXIOMA, "01 86 3C", "Cooling energy"),
        (ELF_2, "81 40 06", "Cooling energy"),
        (("EFE", 0x00, BOTH), "81 10 06", "Cooling energy"),
        (("DME", 0x41, BOTH), "81 10 06", "Cooling energy"),
        (("ZRI", 0x88, BOTH), "81 10 06", "Cooling energy"),
        (unknown(BOTH), "01 86 3C", "Cooling energy"),
        (("EFE", 0x00, HEAT), "81 10 06", "Tariff energy 1"),
        (("DME", 0x40, HEAT), "81 10 06", "Tariff energy 1"),
        (("LUG", 0x04, BOTH), "81 20 06", "Tariff energy 2"),
        (unknown(BOTH), "81 10 06", "Tariff energy 1"),
        (unknown(HEAT), "01 86 3C", "Reverse energy"),
    ],
)
def test_cooling_is_called_so_only_where_that_is_known(which, record, name):
    sensors = page_of(which, f"01 06 09 {record} 00")
    assert list(sensors) == ["Energy", name]
    assert sensors[name]["enabled"] == (not name.startswith("Tariff"))


@pytest.mark.parametrize(
    ("which", "status", "records", "faults", "notices"),
    [
        (MULTICAL, 0x00, "02 FF 22 0080", "external_alarm", ""),
        (MULTICAL, 0x10, "04 FF 22 01000000", "", "temporary_error supply_interrupted"),
        (MULTICAL, 0x10, "04 FF 22 00000000", "temporary_error", ""),
        (MULTICAL, 0x00, "04 FF 22 00040000", "error_bit_10", ""),
        (MULTICAL, 0x00, "44 FF 22 00010000", "", ""),
        (AXIOMA, 0x10, "34 FD 17 00000004", "", "temporary_error temperature_difference_low"),
        (AXIOMA, 0x10, "34 FD 17 00040004", "temporary_error error_bit_10", "temperature_difference_low"),
        (SCHNEIDER, 0x00, "03 FD 17 400000", "", "clock_not_set"),
        (SCHNEIDER, 0x00, "03 FD 17 100000", "phase_order", ""),
        (ABB, 0x10, "02 FF A6 00 0000  02 FF A7 00 0004", "", "temporary_error notice_bit_10"),
        (ABB, 0x00, "02 FF A6 00 0100", "error_bit_0", ""),
        (APATOR_WATER, 0x08, "03 FD 17 020000", "", "permanent_error notice_bit_1"),
        (APATOR_WATER, 0x08, "03 FD 17 000401", "battery_low magnetic_field", "permanent_error"),
        (("EFE", 0x00, HEAT), 0x00, "01 FD 17 42  01 FD 0C 05", "temperature_sensor_1_shorted", "restarted"),
        (("EFE", 0x00, HEAT), 0x00, "01 FD 17 40  01 90 28 01", "error_bit_6", ""),
        (("ZRI", 0x88, HEAT), 0x00, "02 FD 17 1400", "error_code_20", ""),
        (("DME", 0x70, WATER), 0x20, "", "air_in_pipe", ""),
        (("DME", 0x70, WATER), 0xC0, "", "", "low_temperature"),
        (("QDS", 0x46, HEAT), 0x00, "02 FD 17 2000", "flow_temperature_sensor_shorted", ""),
        (("ALG", 0x04, ELECTRICITY), 0x00, "01 FF 62 01", "phase_order", ""),
        (("ZRI", 0x00, WATER), 0x00, "02 FD 17 2000", "", "notice_bit_5"),
        (unknown(WATER), 0x00, "02 FD 97 1D 0200", "error_bit_1", ""),
        (("REL", 0x08, GAS), 0x80, "", "", "write_protected"),
        (unknown(HEAT), 0x00, "B1 10 13 63", "", "volume_invalid"),
        (unknown(HEAT), 0x10, "B1 10 13 63", "temporary_error", "volume_invalid"),
        (SUPERCAL, 0x00, "02 FD 17 00C0", "crc configuration", ""),
        (("SON", 0x0D, HEAT), 0x00, "02 FD 17 00C0", "error_bit_14 error_bit_15", ""),
    ],
)  # fmt: skip
def test_only_a_present_fault_is_a_fault(which, status, records, faults, notices):
    readout = read_from(which, records, status=status)
    assert (" ".join(readout.faults), " ".join(readout.notices)) == (faults, notices)


def test_a_failed_sensor_spoils_its_values_and_a_poll_reads_as_far_as_the_flags():
    values = "01 06 07  02 5B B900  01 5F 28  02 63 9100  01 2B 00  01 3E 02 1F"
    readout = read_from(MULTICAL, values, "02 FF 22 0800")
    assert enabled(page(readout)) == {
        "Energy": 7,
        "Flow temperature": None,
        "Return temperature": 40,
        "Temperature difference": None,
        "Power": None,
        "Flow rate": 2,
    }
    assert [c.telegrams for c in channels(readout).values()] == [1, 2, 2, 2, 2, 2, 2]
    assert readout.fault_telegrams == 2


@pytest.mark.parametrize(
    ("which", "flags"), [(MULTICAL, "02 FF 22 0002"), (ELF_2, "02 FD 17 0200")]
)
@pytest.mark.parametrize(("sent", "shown"), [("00", None), ("02", 2)])
def test_no_flow_is_unknown_during_a_fault_of_the_flow(which, flags, sent, shown):
    assert page_of(which, f"01 3E {sent} {flags}")["Flow rate"]["value"] == shown


@pytest.mark.parametrize(("status", "value"), [(0x00, 180), (0x04, 180), (0x10, None)])
def test_180_degrees_are_a_filler_only_during_a_fault(status, value):
    sensors = page_of(unknown(HEAT), "02 5B B400", status=status)
    assert sensors["Flow temperature"]["value"] == value


def test_an_average_that_is_not_ready_is_unknown_under_the_same_key():
    warming, ready = (read_from(ELVACO, f"{dif} 65 0000") for dif in ("72", "42"))
    assert channels(warming).keys() == channels(ready).keys()
    assert page(warming)["Temperature (Ø 1 h)"]["value"] is None
    assert not warming.faults


@pytest.mark.parametrize(
    ("which", "storage", "stamp", "name", "taken"),
    [
        (MULTICAL, 1, "2133", "Energy at storage date", "2025-03-01"),
        (unknown(HEAT), 1, "3F3C", "Energy at storage date", "2025-12-31"),
        (("EFE", 0x00, HEAT), 1, "3F3C", "Energy at due date", "2025-12-31"),
        (("ZRI", 0x88, HEAT), 8, "4131", "Energy at due date", "2026-01-01"),
        (("ZRM", 0x81, HEAT), 32, "4133", "Energy at month end", "2026-03-01"),
        (("IST", 0xA9, HEAT), 1, "3F3C", "Energy at due date", "2025-12-31"),
        (("IST", 0xA9, HEAT), 2, "5C32", "Energy at month end", "2026-02-28"),
        (AXIOMA, 16, "5C32", "Energy at month end", "2026-02-28"),
        # Without a year: every 1 January, 1 July, 2 March and 29 February.
        (UH50, 1, "0101", "Energy at due date", "2026-01-01"),
        (unknown(HEAT), 1, "0101", "Energy at storage date", None),
        (("SON", 0x19, HEAT), 20, "E1F7", "Energy at due date", "2025-07-01"),
        (unknown(HEAT), 9, "E1F1", "Energy at due date", "2026-01-01"),
        (("SON", 0x19, HEAT), 20, "E2F3", "Energy at due date", None),
        (("SON", 0x19, HEAT), 20, "FDF2", "Energy at due date", None),
        # On every 15th, and every 31st.
        (unknown(HEAT), 1, "0F0F", "Energy at storage date", "2026-02-15"),
        (unknown(HEAT), 1, "1F0F", "Energy at storage date", None),
    ],
)
def test_a_stored_total_is_a_due_date_only_where_it_is_one(
    which, storage, stamp, name, taken
):
    stored = f"{dib(0x01, storage)} 06 07 {dib(0x02, storage)} 6C {stamp}"
    sensors = page_of(which, f"{CLOCK} 01 06 09 {stored}")
    assert enabled(sensors) == {"Energy": 9, name: 7}
    assert sensors[name]["date"] == taken


def test_a_t230s_due_date_is_dated_by_its_set_day():
    sensors = page_of(T230, f"{CLOCK} 01 06 09  41 06 07  84 8F 0F 6D 3B17FFFC")
    assert sensors["Energy at due date"]["date"] == "2025-12-31T23:59:00"


def test_a_set_day_is_not_dated_by_a_clock_that_was_never_set():
    sensors = page_of(UH50, "04 6D 000C2203  01 06 09  41 06 07  42 6C 0101")
    assert sensors["Energy at due date"]["date"] is None


def test_a_t230s_months_and_whether_it_was_left_switched_to_them():
    ends = [datetime(2026 + (2 - n) // 12, (2 - n) % 12 + 1, 1) for n in range(24)]
    ends = [first - timedelta(minutes=1) for first in ends]
    energies = [f"{dib(0x04, 2 + n)} 06 {int32(2400 - 100 * n)}" for n in range(24)]
    months = [
        f"{energy} {dib(0x04, 2 + n)} 6D {type_f(ends[n])} 1F"
        for n, energy in enumerate(energies)
    ]
    first = f"04 06 {int32(2450)} {CLOCK}"
    readout = read_from(T230, f"{first} 1F 2107006201", "".join(energies) + "1F", *months, "0F")  # fmt: skip

    (series,) = history(readout).series
    assert [r.month for r in series.readings][::23] == ["2024-03", "2026-02"]
    assert [r.consumption for r in series.readings] == [None] + [100] * 23
    assert readout.firmware == "7.21"
    switch = readout.profile.history_switch
    assert switch == (Request(0x50, b"\0"), Request(0x50))
    starts = (f"{first} 0F", f"{first} 1F", "".join(energies) + "0F")
    assert [switch.is_on(read_from(T230, s).telegrams[0]) for s in starts] == [False, True, True]  # fmt: skip


def test_a_landis_gyrs_maximum_is_no_tariff_and_has_its_own_time():
    records = "91 10 2D 07  91 10 3E 02  94 10 AD 6F 000C4233  94 10 BE 6F 000D4233"
    sensors = page_of(T230, records)
    assert {name: sensors[name]["date"] for name in enabled(sensors)} == {
        "Maximum power": "2026-03-02T12:00:00",
        "Maximum flow rate": "2026-03-02T13:00:00",
    }


@pytest.mark.parametrize(
    ("volume", "value"), [("13", 30.2), ("14", 302), ("16", 30200)]
)
def test_kamstrups_e8_follows_the_volumes_resolution(volume, value):
    sensors = page_of(MULTICAL, f"02 FF 07 2E01  01 {volume} 05")
    assert sensors["Volume times flow temperature"]["value"] == value


def test_abbs_time_has_twelve_digits():
    stored = page_of(ABB, "01 86 00 09  41 86 00 07  4E ED EB 00 000000010326")
    assert stored["Energy at storage date"]["date"] == "2026-03-01T00:00:00"
    assert read_from(ABB, "0E ED 00 093012020326").clock == datetime(
        2026, 3, 2, 12, 30, 9
    )
    assert read_from(ABB, "0E ED 00 093012310226").clock is None
    assert read_from(ABB, "0E ED 18 093012020326").clock is None


@pytest.mark.parametrize(
    ("body", "values"),
    [("2F2F 01 13 07 2F", [Decimal("0.007")]), ("01 13 07", []), ("2F2F 04 13 07", [])],
)
def test_a_gateway_may_decrypt_and_leave_the_mode_in_the_header(body, values):
    readout = read(frame(0x72, f"78563412 {meter(*unknown(WATER))} 01 00 1005 {body}"))
    assert [record.value for record in readout.records] == values
    assert readout.telegrams[0].encrypted == (not values)


@pytest.mark.parametrize(
    ("age", "signal", "dbm"), [("75", "1E", -70), ("74", "A7", -89)]
)
def test_a_gateways_own_records(age, signal, dbm):
    records = f"0C 78 01000000  01 {age} 03  01 FD 71 {signal}  01 13 07"
    sensors = page_of(unknown(WATER), records)
    assert list(enabled(sensors)) == ["Age of the values", "Volume"]
    assert sensors["Signal strength"]["value"] == dbm
    assert "Serial number of the gateway" in sensors


def test_a_gateway_that_adds_no_serial_number_shows_the_age_too():
    sensors = page_of(unknown(WATER), "01 13 07  01 FD 71 A7  02 74 0300")
    assert enabled(sensors) == {"Volume": 0.007, "Age of the values": 3}


@pytest.mark.parametrize("length", ["10", "F0"])
def test_a_gateways_key_is_never_shown(length):
    key = b"ABCDEFGGGGFEDCBA"
    readout = read_from(("ELV", 0x01, 0x31), f"0D 7C 03 79656B {length} {key.hex()}")
    shown = json.dumps([readout_json(readout), sensors_json(readout)])
    shown += repr(readout.records) + anonymise(readout.frames, 1)[0].data.hex()
    assert key.decode() not in shown
    assert key.hex() not in shown.lower().replace(" ", "")
    assert not channels(readout)
    assert secret_keys(readout) == {"plain_text-6b6579-instantaneous-s0-t0-u0"}


def test_a_text_unit_is_kept_where_a_vife_replaces_the_unit():
    records = "04 FC 6E 02 5446 000C4233  04 FC 6E 02 5346 000C4233"
    assert list(page_of(unknown(HEAT), records)) == [
        "Value (FT, last begin)",
        "Value (FS, last begin)",
    ]


@pytest.mark.parametrize(
    ("record", "name"),
    [
        ("C2 84 01 EC 7E 0107", "Next set day 1"),
        ("82 85 01 EC 7E 0101", "Next set day 2"),
        ("81 20 FF 0B 01", "Tariff type 2"),
        ("81 80 C0 C0 40 FF 0D 01", "Output type 6"),
        ("8C C0 C0 40 78 01000000", "Serial number of the calculator part"),
        ("D5 C6 09 2E 0000C03F", "Maximum rate of pulse counter 1"),
    ],
)
def test_a_supercals_inputs_outputs_and_set_days_have_their_numbers(record, name):
    assert list(page_of(SUPERCAL, record)) == [name]


@pytest.mark.parametrize(("version", "names"), [(0x0D, ["date_and_time", "code_17"]), (0x0E, ["time", "date"])])  # fmt: skip
def test_a_supercals_tariff_types_go_by_its_version(version, names):
    sensors = page_of(("SON", version, HEAT), "81 10 FF 0B 10  81 20 FF 0B 11")
    assert [sensor["value"] for sensor in sensors.values()] == names


def text(code, words):
    return f"0D {code} {len(words):02X} {words.encode('latin-1')[::-1].hex()}"


@pytest.mark.parametrize(
    ("which", "records", "product"),
    [
        (MULTICAL, "02 FD 0E 0107", ("Kamstrup", "Multical 603", "1793")),
        (ABB, text("FF AA 00", "B24 112") + text("FD 8E 00", "B1.2"), ("ABB", "B24 112", "B1.2")),
        (SCHNEIDER, text("FD 0C", "iEM3335 "), ("Schneider Electric", "iEM3335", None)),
        (SUPERCAL, text("FD 0C", "MET") + "01 FD 0F 2A", ("Sontex", "Supercal 531", "42")),
        (unknown(HEAT), text("FD 0A", "Acme") + text("FD 0C", "W\x1b1\n"), ("Acme", "W1", None)),
        (unknown(HEAT), "01 FD 0C 05", ("XYZ", None, None)),
        (("KAM", 0x01, ELECTRICITY), "", ("Kamstrup", "382", None)),
    ],
)  # fmt: skip
def test_maker_model_and_firmware(which, records, product):
    readout = read_from(which, records)
    assert (readout.maker, readout.model, readout.firmware) == product


@pytest.mark.parametrize(
    ("which", "records", "line"),
    [
        (MULTICAL, f"01 14 07  04 06 {int32(37351)}", "Multical 603, heat, 37,351 kWh"),
        (MULTICAL, f"04 0F {int32(12340)}", "Multical 603, heat, 123.40 GJ"),
        (FINDER, "81 10 04 05  81 20 04 07", "7E.23, electricity, 0.07 kWh"),
        (unknown(WATER), "01 13 07", "XYZ, water, 0.007 m³"),
        (ELVACO, "01 67 14", "CMa10, room sensor"),
    ],
)
def test_a_summary_has_what_the_display_shows(which, records, line):
    assert str(summary(read_from(which, records))) == f"{line}, ID 12345678"


@pytest.mark.parametrize(
    ("which", "interval"),
    [
        (("DME", 0x40, HEAT), (180, "rationed")),
        (UH50, (900, "slow_refresh")),
        (MULTICAL, None),
    ],
)
def test_how_often_a_meter_may_be_read(which, interval):
    assert read_from(which, "01 06 07").profile.shortest_interval == interval


def test_a_due_date_and_an_undated_month_are_both_in_the_history():
    readout = read_from(UH50, f"{CLOCK} 01 06 09  41 06 07  42 6C 0101  81 01 06 08")
    readings = history(readout).series[0].readings
    assert [(r.taken, r.value) for r in readings] == [
        (date(2026, 1, 1), 7),
        (date(2026, 2, 28), 8),
    ]
