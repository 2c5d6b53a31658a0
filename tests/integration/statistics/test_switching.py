"""The manual's steps for a switch from MQTT or another integration."""

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.template import Template
import pytest

from ..home import ENERGY, kwh, standard_meter
from .dashboard import bars, next_hour, send

OLD = "sensor.heat_energy"


async def old_reader_shows(home, value, unit):
    attributes = {
        "device_class": "energy",
        "state_class": "total_increasing",
        "unit_of_measurement": unit,
    }
    home.hass.states.async_set(OLD, str(value), attributes)
    await next_hour(home)


@pytest.mark.parametrize(("unit", "in_kwh"), [("kWh", 1), ("MWh", 1000)])
@pytest.mark.parametrize("import_history", [False, True])
async def test_our_sensor_carries_on_the_old_ones_statistics(
    home, caplog, unit, in_kwh, import_history
):
    registry = er.async_get(home.hass)
    registry.async_get_or_create(
        "sensor", "mqtt", "heat", suggested_object_id="heat_energy"
    )
    meter = standard_meter(kwh(19030))
    await home.start(meter, import_history=import_history)
    for reading in (19000, 19010, 19030):
        await old_reader_shows(home, reading / in_kwh, unit)
    before = await bars(home, "hour", OLD)

    # Delete the old entity.
    registry.async_remove(OLD)
    home.hass.states.async_remove(OLD)
    # Give ours its unit and its ID, in the order in which the dialog saves them.
    registry.async_update_entity_options(
        ENERGY, "sensor", {"unit_of_measurement": unit}
    )
    registry.async_update_entity(ENERGY, new_entity_id=OLD)
    await home.settle()
    await send(home, meter, 19030, 19032, entity_id=OLD)
    await next_hour(home)

    shown = Template(f"{{{{ states('{OLD}') }}}}", home.hass).async_render()
    assert shown == pytest.approx(19032 / in_kwh)
    after = await bars(home, "hour", OLD)
    assert before.items() <= after.items()
    assert min(after.values()) >= 0
    assert await bars(home, entity_id=OLD) == {"2007-08": 32}
    assert "Cannot rename statistic_id" in caplog.text
