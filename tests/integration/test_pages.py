"""Real meters of many makes on Home Assistant's device page."""

from itertools import product

from homeassistant.components.sensor.const import (
    DEVICE_CLASS_STATE_CLASSES,
    DEVICE_CLASS_UNITS,
    UNIT_CONVERTERS,
)
from homeassistant.helpers import entity_registry as er

from custom_components.mbus.sensors.descriptions import describe
from custom_components.mbus.wired_mbus import Record
from custom_components.mbus.wired_mbus.makes.terms import UNITS, Kind
from custom_components.mbus.wired_mbus.readout.channel import Channel
from custom_components.mbus.wired_mbus.readout.roles import Role
from custom_components.mbus.wired_mbus.readout.sensors import sensors_json
from custom_components.mbus.wired_mbus.readout.units import native_record
from custom_components.mbus.wired_mbus.simulator import ReplayMeter
from tests.library.handmade import frames_in, read
from tests.pages import SHARED, check_page, every_page


def as_shown(home, entry, wanted_unit):
    """Describe a sensor, with its state in the unit that the meter sends."""
    state = home.hass.states.get(entry.entity_id)
    value, unit = state.state, state.attributes.get("unit_of_measurement")
    device_class = state.attributes.get("device_class")
    if device_class and value != "unknown":
        value = float(value)
        if unit != wanted_unit:
            value = UNIT_CONVERTERS[device_class].convert(value, unit, wanted_unit)
    return {
        "name": entry.original_name,
        "value": value,
        "unit": wanted_unit,
        "device_class": device_class,
        "state_class": state.attributes.get("state_class"),
        "enabled": not entry.disabled,
    }


@every_page
async def test_a_real_meters_page_is_right_and_is_what_the_command_lists(home, page):
    frames = frames_in(SHARED / page["file"])
    listed = {s["key"]: s for s in sensors_json(read(*frames))["sensors"]}
    meter = ReplayMeter(frames, address=1)
    await home.start(meter)
    entries = {
        entry.unique_id.removeprefix(f"{meter.identity.key}-"): entry
        for entry in home.entities().values()
    }
    for key in listed:
        er.async_get(home.hass).async_update_entity(
            entries[key].entity_id, disabled_by=None
        )
    await home.wait(35)

    shown = [as_shown(home, entries[key], s["unit"]) for key, s in listed.items()]
    faults = home.attributes("binary_sensor.meter_problem")["faults"]
    assert home.state("binary_sensor.meter_problem") == ("on" if faults else "off")
    check_page(page, home.device().model, faults, shown)
    same = ("name", "device_class", "state_class", "enabled")
    assert [[s[key] for key in same] for s in shown] == [
        [s[key] for key in same] for s in listed.values()
    ]


def test_home_assistant_takes_every_class_with_its_unit_and_state_class():
    for quantity, kind, medium in product(UNITS, Kind, ("heat", "water", "gas")):
        for unit in UNITS[quantity]:
            record = native_record(Record(quantity=quantity, value=None, unit=unit))
            found = describe(Channel("", Role(quantity), kind, record, medium, True))
            if device_class := found.device_class:
                assert record.unit in DEVICE_CLASS_UNITS[device_class]
                allowed = DEVICE_CLASS_STATE_CLASSES[device_class]
                assert found.state_class in (None, *allowed), (quantity, kind)
