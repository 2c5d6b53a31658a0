"""The actions that read, and what all actions have in common."""

from datetime import datetime, timedelta
import json
import re

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.json import json_dumps
from homeassistant.helpers.service import async_get_all_descriptions
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from homeassistant.util.yaml import parse_yaml
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service
import voluptuous as vol

from custom_components.mbus.wired_mbus.link.frames import RSP_UD, LongFrame
from custom_components.mbus.wired_mbus.simulator import Quirks, Sensus, Supercal

from .home import kwh, standard_meter, telegram
from .texts import INTEGRATION, TEXTS, fails_with

MANUAL = (INTEGRATION.parents[1] / "docs" / "actions.md").read_text("utf-8")


async def call(home, action, **data):
    """Call an action without naming a meter."""
    return await home.hass.services.async_call(
        "mbus", action, data, blocking=True, return_response=True
    )


async def scan(home, **data):
    return await call(home, "scan", config_entry_id=home.entry.entry_id, **data)


@pytest.mark.parametrize("address", [0, None])
async def test_read_returns_every_record_of_the_real_pollucom(home, pollucom, address):
    await home.start(pollucom, address=address)

    response = await home.call("read")

    assert json.loads(json_dumps(response)) == response
    assert response["meter"] == {
        "id": "63940045",
        "manufacturer": "SEN",
        "version": 8,
        "model": "PolluCom E",
        "medium": "heat",
        "address": 0,
    }
    assert (response["complete"], response["telegrams"]) == (True, 19)
    assert len(response["records"]) == 245
    assert response["records"][0] == {
        "telegram": 1,
        "quantity": "energy",
        "value": 19019,
        "unit": "kWh",
        "function": "instantaneous",
        "storage": 0,
        "tariff": 0,
        "subunit": 0,
        "qualifiers": [],
        "label": "Energy",
    }


async def test_read_asks_the_meter_and_updates_its_sensors(home):
    meter = standard_meter(kwh(5))
    await home.start(meter)
    meter.frames = [telegram(kwh(6))]

    assert (await home.call("read"))["records"][0]["value"] == 6
    assert home.state() == "6"


@pytest.mark.parametrize("action", ["read", "get_history"])
async def test_a_read_that_is_cut_or_unanswered_says_so(home, pollucom, action):
    await home.start(pollucom)
    buffer_too_long = LongFrame(RSP_UD, 0, 0x70, b"\x02")
    pollucom.frames[5] = buffer_too_long

    response = await home.call(action)
    assert not response["complete"]
    assert response["problems"]

    pollucom.silent = True
    with fails_with("no_answer"):
        await home.call(action)


async def test_get_history_returns_the_real_pollucoms_months(home, pollucom):
    await home.start(pollucom)

    series = (await home.call("get_history"))["series"][0]

    assert (series["name"], series["unit"]) == ("Energy", "kWh")
    months = {r["month"]: r["consumption"] for r in series["readings"]}
    assert [months[f"2007-0{n}"] for n in (4, 5, 6, 7)] == [2389, 813, 35, 214]


async def test_get_history_returns_a_supercals_averages_maxima_and_errors(home):
    await home.start(Supercal(now=dt_util.now))

    response = await home.call("get_history")

    assert json.loads(json_dumps(response)) == response
    assert response["averages"]
    assert response["maxima"]
    assert sorted(error["minutes"] for error in response["errors"]) == [12, 35, 180]


async def test_scan_lists_the_meters_and_adds_none(home, pollucom):
    await home.start(pollucom)
    home.bus.meters.append(Supercal(address=7, baud=9600))

    response = await scan(home)

    assert [
        (m["id"], m["model"], m["address"], m["baud_rate"], m["configured"])
        for m in response["meters"]
    ] == [
        ("53100001", "Supercal 531", 7, 9600, False),
        ("63940045", "PolluCom E", 0, 2400, True),
    ]
    assert response["unresolved"] == []
    assert len(home.entry.subentries) == 1


@pytest.mark.parametrize(
    ("data", "found"),
    [
        ({"baud_rate": "9600"}, ["30000003"]),
        ({"baud_rate": 2400, "method": "secondary"}, ["12345678", "20000002"]),
        ({"baud_rate": 2400, "method": "primary"}, ["12345678", "20000002"]),
        ({"baud_rate": 2400, "thorough": True}, ["12345678", "20000002"]),
    ],
)
async def test_scan_searches_as_asked(home, data, found):
    await home.start(standard_meter(kwh(5)))
    home.bus.meters += [
        Sensus(id="20000002", address=2, quirks=Quirks(no_secondary=True)),
        Sensus(id="30000003", address=3, baud=9600),
    ]

    assert [meter["id"] for meter in (await scan(home, **data))["meters"]] == found


async def test_scan_says_what_is_wrong(home):
    await home.start()

    with fails_with("invalid_baud", "1234", kind=ServiceValidationError):
        await scan(home, baud_rate=1234)
    home.bus.garbage = True
    with fails_with("bus_noise"):
        await scan(home)


async def test_a_script_targets_a_device_and_uses_the_response(home, pollucom):
    await home.start(pollucom)
    target = {"device_id": home.device().id}
    sequence = [
        {"action": "mbus.set_address", "target": target, "data": {"address": 3}},
        {"action": "mbus.read", "target": target, "response_variable": "readout"},
        {"stop": "Done", "response_variable": "readout"},
    ]
    config = {"script": {"readdress": {"sequence": sequence}}}
    await async_setup_component(home.hass, "script", config)

    response = await home.hass.services.async_call(
        "script", "readdress", blocking=True, return_response=True
    )

    assert response["meter"]["address"] == 3


async def test_an_action_takes_one_meter_of_a_running_bus(home, pollucom):
    await home.start(pollucom, Sensus(address=1))
    both = [home.device().id, home.device("Meter 2").id]
    stray = dr.async_get(home.hass).async_get_or_create(
        config_entry_id=home.entry.entry_id, identifiers={("mbus", "stray")}
    )

    with pytest.raises(vol.Invalid, match="one meter"):
        await call(home, "set_clock", device_id=both)
    with fails_with("not_a_meter"):
        await call(home, "set_clock", device_id=stray.id)
    with pytest.raises(ServiceValidationError, match="no-such-device"):
        await call(home, "set_clock", device_id="no-such-device")

    await home.hass.config_entries.async_unload(home.entry.entry_id)
    with pytest.raises(ServiceValidationError, match="Cellar"):
        await home.call("read")
    with pytest.raises(ServiceValidationError, match="Cellar"):
        await scan(home)


def offered_values(field):
    """Return the values that the editor suggests for a field, and its limits."""
    ((kind, config),) = field["selector"].items()
    values = [field[key] for key in ("example", "default") if key in field]
    if kind == "number":
        return [
            *values,
            *(config[limit] for limit in ("min", "max") if limit in config),
        ]
    return [*values, *config.get("options", [])]


async def test_the_editor_offers_what_each_action_takes(home):
    await async_setup_component(home.hass, "mbus", {})
    actions = home.hass.services.async_services_for_domain("mbus")
    described = (await async_get_all_descriptions(home.hass))["mbus"]
    icons = json.loads((INTEGRATION / "icons.json").read_text())["services"]

    assert actions.keys() == TEXTS["services"].keys() == icons.keys()
    for name, action in actions.items():
        fields = described[name]["fields"]
        schema = getattr(action.schema, "validators", [action.schema])[0].schema
        if "target" in described[name]:
            schema = {k: schema[k] for k in schema if k not in cv.TARGET_SERVICE_FIELDS}
        assert fields.keys() == TEXTS["services"][name]["fields"].keys()
        assert {key: field.get("required", False) for key, field in fields.items()} == {
            str(key): isinstance(key, vol.Required) for key in schema
        }
        for key, field in fields.items():
            for value in offered_values(field):
                vol.Schema(schema[key])(value)


def test_the_manual_names_every_action_and_field():
    for name, action in TEXTS["services"].items():
        assert f"`mbus.{name}`" in MANUAL
        for field in action["fields"]:
            assert f"`{field}`" in MANUAL


async def run_example(home, number):
    """Let one of the manual's automations run at its time of day."""
    example = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[number]
    config = {"automation": parse_yaml(example)}
    await async_setup_component(home.hass, "automation", config)
    await home.wait(120)
    await home.hass.services.async_call(
        "automation", "turn_off", {"entity_id": "all"}, blocking=True
    )


async def test_the_manuals_automation_sets_a_clock_that_is_off(home, freezer):
    freezer.move_to(datetime(2027, 3, 2, 3, 59, tzinfo=dt_util.get_default_time_zone()))
    await home.start(Sensus(now=dt_util.now, clock_offset=timedelta(minutes=-8)))
    assert home.state("sensor.meter_clock_deviation") == "-8"

    await run_example(home, 0)

    assert abs(float(home.state("sensor.meter_clock_deviation"))) <= 1


async def test_the_manuals_automation_reports_the_last_month(home, freezer):
    freezer.move_to(datetime(2027, 3, 1, 7, 59, tzinfo=dt_util.get_default_time_zone()))
    await home.start(standard_meter(kwh(1220)))
    await home.enter("January 2027 1000\nFebruary 2027 1214")
    calls = async_mock_service(home.hass, "persistent_notification", "create")

    await run_example(home, 1)

    assert [call.data["message"] for call in calls] == ["Meter Energy: 214 kWh."]
