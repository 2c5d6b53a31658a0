"""Meters and versions that no definition lists, from bytes of our own."""

import pytest

from custom_components.mbus.wired_mbus import history
from custom_components.mbus.wired_mbus.makes.loading import load_definitions

from .handmade import int32, read
from .pages import BOTH, CLOCK, ELECTRICITY, HEAT, WATER, enabled, meter, page, page_of

ONE, TWO = int32(1), int32(2)
GAVAZZI = (
    "04 05", "04 FB 82 75", "84 80 80 40 FD 48", "84 40 FD 59", "84 80 40 FD 59",
    "84 C0 40 FD 59", "84 C0 80 40 05",
)  # fmt: skip
LAYOUTS = {
    "GAV": (GAVAZZI, {"Exported energy", "Current (L3)", "Voltage (L-L)"}),
    "ABB": (("0E 04", "8E 80 40 04", "04 A9 FF 81"), {"Reactive energy", "Power (L1)"}),
    "EMU": (("04 03", "04 AB FF 01", "04 FF 52"), {"Power (L1)", "Frequency"}),
    "IME": (("84 50 04", "84 50 2B", "84 90 40 04"), {"Energy", "Reactive energy"}),
    "NZR": (("04 05", "84 01 29", "84 02 29", "84 03 29"), {"Power (L3)"}),
}


def records(headers, status=""):
    def written(header):
        *start, last = bytes.fromhex(header)
        header = bytes([*start, last & 0x7F | 0x80 * bool(status)]).hex() + status
        return header + ONE + "0000" * (start[0] & 0x0F == 0x0E)

    return " ".join(map(written, headers))


@pytest.mark.parametrize("status", ["", "00"])
@pytest.mark.parametrize("make", LAYOUTS)
def test_a_known_layout_keeps_its_meanings_and_names_no_model(make, status):
    headers, names = LAYOUTS[make]
    readout = read(records(headers, status), meter=meter(make, 0xEE, ELECTRICITY))
    assert names <= page(readout).keys()
    assert readout.model is None


@pytest.mark.parametrize(
    ("make", "headers", "name"),
    [
        ("GAV", ("04 05", "84 C0 80 40 05"), "Energy (U5)"),
        ("GAV", (*GAVAZZI, "04 85 3C"), "Energy (U5)"),
        ("ABB", ("04 03", "84 80 40 03"), "Energy (U2)"),
        ("ABB", ("0E 04", "8E 80 40 04", "04 FB 02"), "Energy (U2)"),
        ("IME", (*LAYOUTS["IME"][0], "04 04"), "Tariff energy 1 (U2)"),
        ("EMU", ("04 03", "84 80 40 03", "04 FB 02"), "Energy (U2)"),
        ("EMU", ("04 2B", "84 80 40 2B", "84 80 40 FD 48"), "Power (U2)"),
        ("FIN", ("04 03", "84 40 03", "04 FB 02"), "Energy (U1)"),
        ("SBC", ("04 2B", "84 40 2B", "84 40 FD 59"), "Power (U1)"),
        ("SEC", ("04 FD 0C", "04 03", "84 40 03", "04 FB 02"), "Energy (U1)"),
        ("XYZ", GAVAZZI, "Energy (U5)"),
    ],
)
def test_another_layout_is_read_by_the_standard_alone(make, headers, name):
    names = page_of((make, 0xEE, ELECTRICITY), records(headers))
    assert name in names


def test_dated_powers_are_no_phases():
    sent = records((*LAYOUTS["NZR"][0], "84 01 6D"))
    assert "Power (L1)" not in page_of(("NZR", 0xEE, ELECTRICITY), sent)


@pytest.mark.parametrize("value", [0, 7])
def test_a_saias_dated_storage_is_the_past_and_keeps_its_sensor(value):
    sent = f"84 10 06 {int32(9)} 84 11 06 {int32(value)} 82 01 6C 3F 3C"
    readout = read(sent, meter=meter("SBC", 0xEE, ELECTRICITY))
    sensor = page(readout)["Tariff energy 1 at storage date"]
    assert (sensor["key"], sensor["value"], sensor["date"], sensor["enabled"]) == (
        "energy-instantaneous-s2-t1-u0",
        value,
        "2025-12-31",
        False,
    )
    assert history(readout).series[0].readings[0].value == value


@pytest.mark.parametrize("make", ["ELS", "TCH"])
def test_a_rebranded_sharky_is_known_by_its_layout(make):
    totals = f"0C 06 {TWO} 8C 10 06 {ONE} 4C 06 {ONE}"
    live = "0B 3B 00 01 00  0A 5A 00 07  0A 62 00 02"
    sharky = page_of((make, 0xEE, BOTH), f"{totals} {live}")
    assert {"Cooling energy", "Energy at due date"} <= sharky.keys()
    assert "Tariff energy 1" in page_of((make, 0xEE, BOTH), totals)


@pytest.mark.parametrize("make", ["EFE", "RKE"])
def test_a_sensostars_plain_date_is_its_next_due_date(make):
    dates = f"{CLOCK} 42 6C 3F 3C 02 6C 5F 3C"
    sensors = page_of((make, 0xEE, HEAT), f"{dates} 04 90 28 {ONE}")
    assert sensors["Next storage date"]["value"] == "2026-12-31"
    assert "Next storage date" not in page_of((make, 0xEE, HEAT), dates)


@pytest.mark.parametrize("version", [0x0C, 0x0F])
def test_an_unlisted_supercal_gets_its_names_and_no_dated_months(version):
    first = f"02 FD 17 04 00 34 75 {ONE} {CLOCK} 04 06 {TWO}"
    stored = f"C4 84 01 06 {ONE} 84 0A 06 {ONE}"
    readout = read(first, stored, meter=meter("SON", version, HEAT))
    due = page(readout)["Energy at due date"]
    assert due["key"] == "energy-instantaneous-s41-t0-u0"
    assert (readout.model, readout.faults) == (None, ("flow_sensor",))
    assert not any(r.taken for r in history(readout).series[0].readings)
    assert ("Energy at storage date" in page(readout)) == (version == 0x0F)


def test_an_error_status_after_a_makers_code_is_no_value():
    sensors = page_of(
        ("EMU", 0xEE, ELECTRICITY), f"04 83 00 {ONE} 04 AB FF 81 15 {ONE}"
    )
    assert sensors["Power (L1)"]["value"] is None


def test_a_users_code_may_still_end_in_the_status(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'format = 1\nmeters = [{ manufacturer = "XYZ" }]\n'
        'records = [{ code = "FF 91 00", name = "Mine" }]'
    )
    readout = read(f"04 FF 91 00 {ONE}", meter=meter("XYZ", 1, ELECTRICITY))
    assert "Mine" in page(readout.with_definitions(load_definitions(tmp_path)))


@pytest.mark.parametrize(
    ("make", "rest", "name"),
    [
        ("SVM", "", "Volume (U1)"),
        ("XYZ", f"84 40 6E {ONE}", "Volume (U1)"),
        ("XYZ", f"84 40 5B {ONE}", "Volume (U1)"),
        ("XYZ", "81 40 FD 09 04", "Pulse counter 1"),
    ],
)
def test_heating_water_is_not_offered_as_water(make, rest, name):
    sensors = page_of((make, 8, HEAT), f"04 06 {ONE} 04 14 {ONE} 84 40 14 {TWO} {rest}")
    assert (sensors[name]["value"], sensors[name]["device_class"]) == (0.02, "volume")


@pytest.mark.parametrize(
    ("medium", "name"),
    [("07", "Water"), ("16", "Water"), ("06", "Warm water"), ("15", "Warm water")],
)
def test_a_counter_is_named_as_the_meter_reports(medium, name):
    sensors = page_of(("SON", 0x0E, HEAT), f"84 40 14 {TWO}", f"81 40 FD 09 {medium}")
    assert sensors[f"{name} pulse counter 1"]["device_class"] == "water"


def test_a_flowiqs_temperature_is_the_ambient_one():
    sensors = page_of(("KAM", 0x1F, WATER), "01 5B 0A  01 67 12  01 E7 FF 0F 11")
    assert enabled(sensors) == {"Water temperature": 10, "Ambient temperature": 18}


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ("02 22 00 00  02 23 09 00", {"Running time #2": 9}),
        ("02 22 05 00  02 23 09 00", {"Running time": 5}),
        ("02 06 00 00  02 06 00 00  02 06 09 00", {"Energy #3": 9}),
        ("02 06 00 00  02 06 00 00", {"Energy": 0}),
        ("02 2B 00 00  02 2B 09 00", {"Power": 0}),
    ],
)
def test_of_twins_the_one_that_counts_is_enabled(sent, shown):
    assert enabled(page_of(("XYZ", 1, HEAT), sent)) == shown


def test_a_telegram_that_does_not_decode_cleanly_gives_no_sensor_and_no_past():
    readout = read(f"04 13 {ONE} 1F", f"04 06 {TWO} 44 06 {ONE} FF FF")
    assert page(readout).keys() == {"Volume"}
    assert len(readout.records) == 3
    assert history(readout).series == []
    assert "did not decode cleanly" in history(readout).notes[0]


def test_a_total_beside_its_valid_date_is_no_noise():
    past = history(read(f"04 06 {TWO} 44 06 {ONE} 42 6C 3F 3C 04 13 01"))
    assert ([r.value for r in past.series[0].readings], past.notes) == ([1], [])
