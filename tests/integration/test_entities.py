"""What a meter's device page shows."""

from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import ReplayMeter, Sensus, Supercal
from tests.library import handmade, pages

from .home import ENERGY, kwh, standard_meter, telegram


def shown(home):
    """Return the enabled sensors of what the meter sends, but for diagnostic ones."""
    return {
        entity_id.removeprefix("sensor.meter_"): (
            home.state(entity_id),
            home.attributes(entity_id).get("unit_of_measurement"),
        )
        for entity_id, entry in home.entities().items()
        if not entry.disabled
        and entry.entity_category is None
        and not entity_id.endswith("_billing_year")
    }


def classes(home, name):
    attributes = home.attributes(f"sensor.meter_{name}")
    return attributes.get("device_class"), attributes.get("state_class")


async def test_the_real_pollucom_shows_the_values_of_the_vendors_tool(home, pollucom):
    home.bus.echo = True
    await home.start(pollucom, model="PolluCom E")

    assert shown(home) == {
        "energy": ("19019", "kWh"),
        "volume": ("1621.119", "m³"),
        "flow_rate": ("0", "m³/h"),
        "power": ("0", "W"),
        "flow_temperature": ("35.9", "°C"),
        "return_temperature": ("23.3", "°C"),
        "temperature_difference": ("12.614", "K"),
        "tariff_energy": ("18923", "kWh"),
        "cooling_energy": ("0", "kWh"),
        "pulse_counter_1": ("0", "m³"),
        "pulse_counter_2": ("0", "m³"),
        "energy_at_due_date": ("3025", "kWh"),
        "energy_at_month_end": ("18988", "kWh"),
        "maximum_power": ("71135", "W"),
        "maximum_flow_rate": ("1.024", "m³/h"),
    }
    assert classes(home, "energy") == ("energy", "total_increasing")
    assert classes(home, "volume") == ("volume", "total_increasing")
    assert classes(home, "pulse_counter_1") == ("water", "total_increasing")
    assert classes(home, "temperature_difference") == (
        "temperature_delta",
        "measurement",
    )
    assert classes(home, "energy_at_due_date") == ("energy", None)
    assert (
        home.attributes("sensor.meter_energy_at_due_date")["date"]
        == "2006-12-31T23:59:00"
    )
    assert (
        home.attributes("sensor.meter_maximum_power")["date"] == "2007-01-27T06:20:00"
    )
    assert home.state("binary_sensor.meter_problem") == "off"
    assert len([e for e in home.entities() if "_billing_year" not in e]) < 60
    device = home.device()
    assert (device.manufacturer, device.model, device.serial_number) == (
        "Sensus",
        "PolluCom E",
        "63940045",
    )


async def test_unique_ids_are_identity_and_meaning(home, pollucom):
    await home.start(pollucom)

    ids = {entity_id: entry.unique_id for entity_id, entry in home.entities().items()}
    assert ids[ENERGY] == "SEN-63940045-04-energy-instantaneous-s0-t0-u0"
    assert (
        ids["sensor.meter_pulse_counter_2"]
        == "SEN-63940045-04-volume-instantaneous-s0-t2-u1"
    )
    assert ids["binary_sensor.meter_problem"] == "SEN-63940045-04-problem"


async def test_a_supercal_has_about_a_dozen_sensors_and_names_its_faults(home):
    meter = Supercal(now=dt_util.now)
    await home.start(meter)

    assert {"energy", "temperature_difference", "pulse_counter_1"} <= shown(home).keys()
    assert len(shown(home)) <= 16
    assert len(home.entities()) < 160
    assert home.state("sensor.meter_clock_deviation") == "0"

    meter.error_bits = 0x8004
    await home.update()

    assert home.state("binary_sensor.meter_problem") == "on"
    faults = home.attributes("binary_sensor.meter_problem")["faults"]
    assert {"flow_sensor", "configuration"} <= set(faults)

    await home.enable("sensor.meter_temperature_sensor_type")
    assert home.state("sensor.meter_temperature_sensor_type") == "Pt500"


async def test_a_temperature_during_an_error_is_unknown_and_no_second_entity(home):
    meter = Sensus(model="PolluTherm", now=dt_util.now)
    await home.start(meter)
    before = home.entities().keys()

    meter.sensor_fault = True
    await home.update()

    assert home.state("sensor.meter_flow_temperature") == "unknown"
    assert home.state("binary_sensor.meter_problem") == "on"
    assert home.entities().keys() == before


@pytest.mark.parametrize(
    ("medium", "record", "name", "value", "unit", "device_class", "precision"),
    [
        (0x04, "04 07 60 03 00 00", "energy", 8.64, "MWh", "energy", 2),
        (0x04, "04 0F 39 30 00 00", "energy", 123.45, "GJ", "energy", 2),
        (0x04, "04 05 39 30 00 00", "energy", 1234.5, "kWh", "energy", 1),
        (0x04, "04 80 3D 40 42 0F 00", "energy", 293.07107, "kWh", "energy", 4),
        (0x04, "02 36 24 00", "power", 10, "kW", "power", 1),
        (0x04, "04 86 3C 07 00 00 00", "cooling_energy", 7, "kWh", "energy", 0),
        (0x0A, "04 06 07 00 00 00", "cooling_energy", 7, "kWh", "energy", 0),
        (0x07, "04 13 39 30 00 00", "volume", 12.345, "m³", "water", 3),
        (0x07, "04 93 3D 39 30 00 00", "volume", 12345, "gal", "water", 0),
        (0x03, "04 14 39 30 00 00", "volume", 123.45, "m³", "gas", 2),
        (0x02, "02 FD C8 FC 02 39 09", "voltage_l2", 236.1, "V", "voltage", 1),
        (0x02, "04 83 3C E8 03 00 00", "exported_energy", 1, "kWh", "energy", 3),
        (0x1B, "02 65 2E 08", "temperature", 20.94, "°C", "temperature", 2),
        (0x1B, "02 FC 03 48 52 25 74 22 15", "humidity", 54.1, "%", "humidity", 2),
    ],
)
async def test_any_meter_is_shown_in_its_own_unit_and_resolution(
    home, medium, record, name, value, unit, device_class, precision
):
    await home.start(standard_meter(record, medium=medium))

    entity_id = f"sensor.meter_{name}"
    assert float(home.state(entity_id)) == pytest.approx(value)
    assert home.attributes(entity_id)["unit_of_measurement"] == unit
    assert home.attributes(entity_id)["device_class"] == device_class
    options = home.entities()[entity_id].options["sensor"]
    assert options["suggested_display_precision"] == precision


async def test_records_that_are_not_understood_are_disabled_and_have_no_class(home):
    await home.start(
        standard_meter(kwh(5) + "02 FF 33 2A 00  02 86 44 07 00  0D 7C 01 58 02 69 48")
    )
    disabled = (e for e in home.entities().values() if e.disabled)
    rare = [e for e in disabled if e.translation_key != "last_read"]

    for entry in rare:
        assert entry.original_device_class is None
        await home.enable(entry.entity_id)

    assert [home.state(entry.entity_id) for entry in rare] == ["42", "7", "Hi"]


async def test_an_entity_survives_another_exponent_coding_and_position(home):
    meter = standard_meter("04 06 0F 27 00 00  02 5B 3C 00")
    await home.start(meter)
    before = home.entities().keys()

    meter.frames = [telegram("02 5B 3C 00  0C 07 01 10 00 00")]
    await home.update()

    assert home.state() == "10010"
    assert home.entities().keys() == before


async def test_entities_come_without_a_reload_and_a_short_read_removes_none(home):
    meter = standard_meter(kwh(5))
    await home.start(meter)

    meter.frames = [telegram(kwh(5) + "1F"), telegram("02 5B 3C 00")]
    await home.update()
    assert home.state("sensor.meter_flow_temperature") == "60"

    meter.frames = [telegram(kwh(6))]
    await home.update()
    assert (home.state(), home.state("sensor.meter_flow_temperature")) == (
        "6",
        "unavailable",
    )

    meter.frames = [telegram(kwh(6) + "1F"), telegram("02 5B 3D 00")]
    await home.update()
    assert home.state("sensor.meter_flow_temperature") == "61"


async def test_an_automation_fires_when_a_sensor_changes(home):
    meter = standard_meter(kwh(100))
    await home.start(meter)
    calls = async_mock_service(home.hass, "test", "notify")
    automation = {
        "triggers": {"trigger": "numeric_state", "entity_id": ENERGY, "above": 100},
        "actions": {
            "action": "test.notify",
            "data": {"now": "{{ trigger.to_state.state }}"},
        },
    }
    await async_setup_component(home.hass, "automation", {"automation": automation})

    meter.frames = [telegram(kwh(101))]
    await home.wait(905)

    assert [call.data["now"] for call in calls] == [101]


async def test_every_meter_of_the_corpus_gets_valid_entities(
    home, corpus, caplog, entity_registry_enabled_by_default
):
    meters = []
    for path in sorted(corpus.glob("*/*.hex")):
        (span,) = split_frames(bytes.fromhex(path.read_text()))
        if span.frame.ci in (0x72, 0x73, 0x76):
            n = len(meters) + 1
            meters.append(ReplayMeter([span.frame], address=n, id=f"{n:08}"))
    await home.start(*meters)

    assert not [
        r.getMessage() for r in caplog.records if r.levelno >= 30 and "sensor" in r.name
    ]
    assert not [
        s.entity_id for s in home.hass.states.async_all() if s.state == "unavailable"
    ]


async def test_a_counter_that_a_late_telegram_calls_gas_is_a_gas_sensor(home):
    filler = [f"01 FD {code} 01 1F" for code in ("0D", "0E")]
    await home.start(
        standard_meter("84 40 14 07 00 00 00 1F", *filler, "81 40 FD 09 03")
    )
    await home.update("sensor.meter_pulse_counter_1")

    assert classes(home, "pulse_counter_1") == ("gas", "total_increasing")


async def test_a_supercals_counters_are_named_once_a_late_telegram_tells(home):
    await home.start(Supercal(now=dt_util.now))
    await home.update()

    for _ in ("now", "after a restart"):
        names = [
            home.attributes(f"sensor.meter_pulse_counter_{n}")["friendly_name"]
            for n in (1, 2)
        ]
        assert names == [
            "Meter Water pulse counter 1",
            "Meter Warm water pulse counter 2",
        ]
        await home.reload()


def meter_of(manufacturer, version, medium, records, status=0):
    header = pages.meter(manufacturer, version, medium)
    return ReplayMeter([handmade.telegram(records, header, status)], address=1)


async def test_an_electricity_meter_shows_import_export_and_its_phases(home):
    records = (
        "02 84 00 D204  82 40 84 00 0100  82 80 40 84 00 0700  82 80 C0 40 84 00 D104"
        "02 A9 00 C409  02 FD C8 FF 82 00 FC08  0D FF AA 00 03 333242  0D FD 8E 00 01 37"
    )
    await home.start(meter_of("ABB", 0x20, pages.ELECTRICITY, records))

    assert shown(home) == {
        "energy": ("12.34", "kWh"),
        "exported_energy": ("0.01", "kWh"),
        "power": ("25", "W"),
        "voltage_l2": ("230", "V"),
    }
    device = home.device()
    assert (device.manufacturer, device.model, device.sw_version) == ("ABB", "B23", "7")

    await home.enable("sensor.meter_reactive_energy")
    await home.enable("sensor.meter_net_energy")
    assert classes(home, "reactive_energy") == ("reactive_energy", "total_increasing")
    assert classes(home, "net_energy") == ("energy", "total")


async def test_an_idle_system_is_a_notice_and_no_problem(home):
    records = kwh(5) + "34 FD 17 00000004"
    await home.start(meter_of("AXI", 0x0B, pages.HEAT, records, status=0x10))

    assert home.state("binary_sensor.meter_problem") == "off"
    notices = home.attributes("binary_sensor.meter_problem")["notices"]
    assert "temperature_difference_low" in notices


async def test_a_users_own_name_stays_text(home, tmp_path):
    home.hass.config.config_dir = str(tmp_path)
    (tmp_path / "mbus").mkdir()
    (tmp_path / "mbus" / "mine.toml").write_text(
        'format = 1\nmeters = [{ manufacturer = "XYZ" }]\n'
        'records = [{ code = "FF 01", name = "{slot} starts", kind = "total" }]'
    )
    await home.start(meter_of("XYZ", 1, pages.HEAT, kwh(5) + "01 FF 01 07"))

    assert home.entities()["sensor.meter_slot_starts"].original_name == "{slot} starts"
    assert home.state("sensor.meter_slot_starts") == "7"
