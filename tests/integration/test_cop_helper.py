"""The manual's recipe for a heat pump's COP, typed into a Template helper."""

from pathlib import Path
import re

import pytest

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import kwh, telegram

MANUAL = Path(__file__).parents[2] / "docs" / "actions.md"
(RECIPE,) = re.findall(r"```jinja\n(.*?heat_pump.*?)```", MANUAL.read_text(), re.S)
# The names that the recipe tells its reader to replace.
HEAT, DRAWN = "sensor.heat_meter_power", "sensor.heat_pump_power"


async def create_helper(home):
    flows = home.hass.config_entries.flow
    flow = await flows.async_init("template", context={"source": "user"})
    await flows.async_configure(flow["flow_id"], {"next_step_id": "sensor"})
    await flows.async_configure(
        flow["flow_id"],
        {
            "name": "COP",
            "state": RECIPE.replace(HEAT, "sensor.meter_power"),
            "state_class": "measurement",
        },
    )
    await home.settle()


@pytest.mark.parametrize(
    ("heat", "drawn", "unit", "expected"),
    [
        ("04 2B 70 17 00 00", 1500, "W", "4.0"),  # 6000 W
        ("04 2E 06 00 00 00", 1.6, "kW", "3.75"),  # 6 kW
        ("04 2B 70 17 00 00", 40, "W", "unknown"),
        ("04 2B 00 00 00 00", 1500, "W", "unknown"),
        ("04 2B 70 17 00 00", "unavailable", "W", "unknown"),
        ("04 2B 70 17 00 00", 1500, "VA", "unknown"),
    ],
)
async def test_the_helper_divides_heat_by_electricity(
    home, caplog, heat, drawn, unit, expected
):
    await home.start(ReplayMeter([telegram(kwh(100) + heat)]))
    home.hass.states.async_set(DRAWN, "1000", {"unit_of_measurement": "W"})
    await create_helper(home)

    home.hass.states.async_set(DRAWN, str(drawn), {"unit_of_measurement": unit})
    await home.settle()

    assert home.state("sensor.cop") == expected
    assert not [r for r in caplog.records if r.levelname == "ERROR"]
