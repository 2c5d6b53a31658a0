"""The blueprint for a heat pump's present coefficient of performance."""

import shutil

from homeassistant.components.template import DATA_COORDINATORS
from homeassistant.core import CoreState, State
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import mock_restore_cache

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import ENERGY, kwh, telegram
from .test_blueprints import BLUEPRINTS, HOUR, POLL

COP = "sensor.cop"
POWER, DRAWN, USED = "sensor.meter_power", "sensor.pump_power", "sensor.pump_energy"
SENSORS = {
    "heat_pump_cop": {"heat_power": POWER, "electric_power": DRAWN},
    "heat_pump_cop_since": {"heat_energy": ENERGY, "electric_energy": USED},
}


@pytest.fixture
async def use(home, tmp_path, caplog):
    """Give a function that starts Home Assistant with a sensor from a blueprint."""
    hass = home.hass
    await hass.async_add_executor_job(
        shutil.copytree, BLUEPRINTS, tmp_path / "blueprints"
    )

    async def start(name, **inputs):
        hass.config.config_dir = str(tmp_path)
        hass.set_state(CoreState.not_running)
        blueprint = {"path": f"mbus/{name}.yaml", "input": SENSORS[name] | inputs}
        sensor = {"use_blueprint": blueprint, "name": "COP", "unique_id": "cop"}
        await async_setup_component(hass, "template", {"template": [sensor]})
        await hass.async_start()
        await home.settle()

    yield start
    for coordinator in hass.data[DATA_COORDINATORS]:
        await coordinator.async_shutdown()
    assert not [
        record.getMessage()
        for record in caplog.get_records("call")
        if record.levelname in {"WARNING", "ERROR"} and "template" in record.name
    ]


def delivering(watts):
    return [
        telegram(kwh(100) + "04 2B" + watts.to_bytes(4, "little", signed=True).hex())
    ]


async def draw(home, value, unit="W"):
    home.hass.states.async_set(DRAWN, str(value), {"unit_of_measurement": unit})
    await home.settle()


@pytest.mark.parametrize(
    ("heat", "drawn", "unit", "expected"),
    [
        ("04 2B 70 17 00 00", 1500, "W", "4.0"),
        ("04 2E 06 00 00 00", 1.6, "kW", "3.75"),
        ("04 33 60 54 00 00", 2000, "W", "3.0"),  # 21.6 MJ/h
        ("04 2B 70 17 00 00", 200, "W", "unknown"),
        ("04 2B 70 17 00 00", 0, "W", "unknown"),
        ("04 2B 70 17 00 00", "unavailable", "W", "unknown"),
        ("04 2B 70 17 00 00", 1500, "VA", "unknown"),
        ("04 2B 70 17 00 00", 1500, None, "unknown"),
        ("04 2B 00 00 00 00", 1500, "W", "unknown"),
        ("04 2B 00 F0 FF FF", 1500, "W", "unknown"),  # Defrosting
        ("34 2B 70 17 00 00", 1500, "W", "unknown"),  # A value during an error
    ],
)
async def test_the_present_ratio(home, use, heat, drawn, unit, expected):
    await home.start(ReplayMeter([telegram(kwh(100) + heat)]))
    await draw(home, drawn, unit)
    await use("heat_pump_cop")
    assert home.state(COP) == expected


async def test_an_old_heat_reading_is_not_divided_by_a_new_draw(home, use):
    await home.start(meter := ReplayMeter(delivering(6000)))
    await draw(home, 1500)
    await use("heat_pump_cop")
    await home.wait(300)

    await draw(home, 1560)
    assert home.state(COP) == "4.0"

    meter.frames = delivering(2700)
    await draw(home, 600)
    assert home.state(COP) == "unknown"
    await home.wait(POLL)
    assert home.state(COP) == "4.5"


async def test_it_is_unknown_from_a_stop_until_the_pump_is_read_running(home, use):
    await home.start(meter := ReplayMeter(delivering(6000)))
    await draw(home, 1500)
    await use("heat_pump_cop")
    await home.wait(300)

    for drawn in (30, 1500):
        await draw(home, drawn)
        assert home.state(COP) == "unknown"
    await home.wait(POLL)
    assert home.state(COP) == "4.0"

    meter.silent = True
    await home.wait(HOUR)
    assert home.state(COP) == "unknown"


async def test_a_restart_brings_no_old_ratio_back(home, use):
    mock_restore_cache(home.hass, [State(COP, "4.0", {"electric_power": 1500})])
    await use("heat_pump_cop")
    assert home.state(COP) == "unknown"
