"""A fault in words, the alarms that have a class, and codes that can be read."""

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.template import Template
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus.simulator import Supercal

from .home import kwh, standard_meter, telegram

STATUS = "sensor.meter_status"
PROBLEM = "binary_sensor.meter_problem"
MULTICAL = {"version": 0x35}
FLOWIQ = {"version": 0x1F, "medium": 0x16}
DUTCH_GAS = {"maker": "LGB", "version": 0x40, "medium": 0x03}


def on_the_page(home, entity_id):
    return Template(
        f"{{{{ state_translated('{entity_id}') }}}}", home.hass
    ).async_render()


def alarms(home):
    return {
        entry.original_device_class: home.state(entity_id)
        for entity_id, entry in home.entities().items()
        if entry.domain == "binary_sensor" and entity_id != PROBLEM
    }


@pytest.mark.parametrize(
    ("language", "first", "rest"),
    [
        ("en", "Temperature sensor 1 fault", "Measuring part's memory fault, Power supply fault"),
        ("de", "Störung: Temperaturfühler 1", "Störung: Speicher des Messteils, Störung: Stromversorgung"),
    ],
)  # fmt: skip
async def test_three_bits_are_three_causes(home, language, first, rest):
    await home.hass.config.async_update(language=language)
    await home.start(meter := Supercal(now=dt_util.now))
    assert home.state(STATUS) == "ok"

    meter.error_bits = 0x0109
    await home.update(STATUS)

    assert home.state(STATUS) == "temperature_sensor_1"
    assert on_the_page(home, STATUS) == first
    assert home.attributes(STATUS)["causes"] == f"{first}, {rest}"
    assert " ".join(home.attributes(PROBLEM)["faults"]) == (
        "power_low permanent_error temporary_error measurement_error hardware_error "
        "temperature_sensor_1 met_eeprom power_supply"
    )


@pytest.mark.parametrize(
    ("header", "status", "records", "state", "causes"),
    [
        ({}, 0x10, "", "temporary_error", "Temporary error"),
        ({}, 0x1C, "", "power_low", "Battery or supply low, Permanent error"),
        ({}, 0x10, "01 FD 17 08", "unnamed_fault", "Unnamed fault (bit 3)"),
        ({}, 0x08, "01 FD 17 08", "permanent_error", "Permanent error, Unnamed fault (bit 3)"),
        ({}, 0x10, "32 5A 0000", "flow_temperature_invalid", "Flow temperature invalid"),
        (MULTICAL, 0x14, "02 FF 22 0200", "battery_low", "Battery low"),
        (MULTICAL, 0x10, "02 FF 22 0100", "ok", ""),
        (MULTICAL, 0x14, "32 2B 0000  02 FF 22 0001", "air_in_pipe", "Air in the pipe, Power invalid, Battery or supply low"),
    ],
)  # fmt: skip
async def test_the_status_is_the_most_specific_fault(
    home, header, status, records, state, causes
):
    await home.start(standard_meter(kwh(7) + records, status=status, **header))

    assert (home.state(STATUS), home.attributes(STATUS)["causes"]) == (state, causes)


@pytest.mark.parametrize(
    ("header", "status", "records", "expected"),
    [
        (MULTICAL, 0x00, "04 FF 22 00000000", {"battery": "off", "moisture": "off"}),
        (MULTICAL, 0x00, "04 FF 22 02000000", {"battery": "on", "moisture": "off"}),
        (MULTICAL, 0x00, "04 FF 22 00000010", {"battery": "off", "moisture": "on"}),
        (FLOWIQ, 0x14, "02 FF 20 0400", {"battery": "on", "moisture": "on"}),
        (DUTCH_GAS, 0x40, "01 FD 67 01", {"battery": "off", "tamper": "on"}),
        # Without the record that holds the bits, "no leak" would be a guess.
        (MULTICAL, 0x00, "", {}),
        # The standard's bit may as well mean the mains.
        ({}, 0x04, "", {}),
    ],
)
async def test_a_meter_has_the_alarms_that_it_can_raise(
    home, header, status, records, expected
):
    await home.start(standard_meter(kwh(7) + records, status=status, **header))

    assert alarms(home) == expected


async def test_an_alarm_alone_makes_a_poll_read_as_far_as_its_bits(home):
    meter = standard_meter(kwh(7) + "1F", "04 FF 22 00000000", **MULTICAL)
    await home.start(meter)
    await home.enable(PROBLEM, False)
    await home.enable(STATUS, False)

    meter.frames[1] = telegram("04 FF 22 00000040", **MULTICAL)
    await home.update()
    assert home.state("binary_sensor.meter_leak") == "on"

    meter.silent = True
    await home.update()
    assert home.state("binary_sensor.meter_leak") == "unavailable"


async def test_a_users_definition_names_faults_alarms_and_the_model(home, tmp_path):
    home.hass.config.config_dir = str(tmp_path)
    (tmp_path / "mbus").mkdir()
    (tmp_path / "mbus" / "acme.toml").write_text(
        'format = 1\nmeters = [{ manufacturer = "XYZ", model = "W1" }]\n[[flags]]\n'
        'code = "FD 17"\nfaults = { 0 = "Lid open", 1 = "burst" }\nnotices.2 = "battery_low"'
    )
    await home.start(standard_meter(kwh(7) + "01 FD 17 05", maker="XYZ"))

    assert home.state(STATUS) == "Lid open"
    assert home.attributes(STATUS)["options"][:3] == ["ok", "Lid open", "burst"]
    assert alarms(home) == {"battery": "on", "moisture": "off"}
    data = {"config_entry_id": home.entry.entry_id}
    found = await home.hass.services.async_call(
        "mbus", "scan", data, blocking=True, return_response=True
    )
    assert [meter["model"] for meter in found["meters"]] == ["W1"]


async def enable_all(home):
    for entity_id in home.entities():
        er.async_get(home.hass).async_update_entity(entity_id, disabled_by=None)
    await home.wait(35)


async def test_a_supercals_codes_stay_and_can_be_read(home):
    await home.hass.config.async_update(language="de")
    await home.start(Supercal(now=dt_util.now))
    await enable_all(home)

    readable = {
        home.state(e): home.attributes(e).get("meaning") or on_the_page(home, e)
        for e in home.entities()
    }

    assert readable["energy_pulses"] == "Energieimpulse"
    assert readable["warm_water"] == "Warmwasser"
    assert readable["power, double_limit"] == "Leistung, Zwei Grenzwerte"
    assert readable["---01"] == "Am 1. jedes Monats"
    assert readable["--07-01"] == "Jährlich am 1. Juli"
    assert not [t for t in map(str, readable.values()) if "_" in t or "--" in t]


async def test_a_recurring_time_can_be_read(home):
    await home.start(standard_meter(kwh(7) + "04 ED 7E 3B17FFFC"))
    await enable_all(home)

    meanings = {
        home.state(e): home.attributes(e).get("meaning") for e in home.entities()
    }
    assert meanings["--12-31T23:59:00"] == "Every 31 December, 23:59"
