"""The blueprints, installed as a user would and driven by simulated meters.

Their runs wait for the meter, so these tests let time pass without `Home.settle`,
which would wait for those runs.
"""

from pathlib import Path
import shutil

from homeassistant.components import persistent_notification
from homeassistant.core import CoreState, callback
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.mbus.wired_mbus.simulator import ReplayMeter, Supercal

from .home import kwh, telegram

BLUEPRINTS = Path(__file__).parents[2] / "blueprints"
PROBLEM = "binary_sensor.meter_problem"
DIFFERENCE = "sensor.meter_temperature_difference"
FLOW = "sensor.meter_flow_rate"
SENSORS = {
    "meter_fault": {"problem_sensor": PROBLEM},
    "low_temperature_difference": {
        "difference_sensor": DIFFERENCE,
        "flow_sensor": FLOW,
    },
}
POLL = 900
HOUR = 3600
# Bits of the status byte.
POWER_LOW, PERMANENT_ERROR = 0x04, 0x08
BATTERY = "Meter: Battery or supply low."
LOW = "Meter has a temperature difference of only 2.5 K at a flow rate of 0.600 m³/h."


@pytest.fixture
async def automate(home, tmp_path, caplog):
    """Give a function that uses a blueprint and returns the messages that it shows."""
    hass, messages = home.hass, []
    await hass.async_add_executor_job(
        shutil.copytree, BLUEPRINTS, tmp_path / "blueprints"
    )

    @callback
    def collect(_change, notifications):
        messages.extend(shown["message"] for shown in notifications.values())

    async def create(name, *, at_start=False, **inputs):
        hass.config.config_dir = str(tmp_path)
        await async_setup_component(hass, "persistent_notification", {})
        persistent_notification.async_register_callback(hass, collect)
        if at_start:
            hass.set_state(CoreState.not_running)
        blueprint = {"path": f"mbus/{name}.yaml", "input": SENSORS[name] | inputs}
        config = {"automation": {"alias": "Watch", "use_blueprint": blueprint}}
        await async_setup_component(hass, "automation", config)
        if at_start:
            await hass.async_start()
        await home.time.advance(1)
        assert home.state("automation.watch") == "on"
        return messages

    yield create
    await hass.services.async_call(
        "automation", "turn_off", {"entity_id": "automation.watch"}, blocking=True
    )
    assert not [
        record.getMessage()
        for record in caplog.get_records("call")
        if record.levelname in {"WARNING", "ERROR"}
        and ("automation" in record.name or "template" in record.name)
    ]


def heating(kelvin, litres_an_hour):
    """Build a read-out. None is a value that the meter marks as taken in an error."""

    def record(vif, value):
        dif = "32" if value is None else "02"
        return dif + vif + (value or 0).to_bytes(2, "little", signed=True).hex()

    tenths = None if kelvin is None else round(kelvin * 10)
    return [telegram(kwh(100) + record("62", tenths) + record("3B", litres_an_hour))]


@pytest.fixture
async def meter(home):
    """Return a healthy heat meter that Home Assistant is reading."""
    meter = ReplayMeter(heating(20, 600))
    await home.start(meter)
    return meter


async def fall_silent(home, meter):
    meter.silent = True
    await home.time.advance(HOUR)
    assert home.state(PROBLEM) == "unavailable"
    meter.silent = False


async def test_each_new_fault_is_reported_once(home, meter, automate):
    messages = await automate("meter_fault")

    for status in (0, POWER_LOW, POWER_LOW | PERMANENT_ERROR, POWER_LOW, 0, POWER_LOW):
        meter.status = status
        await home.time.advance(2 * POLL)

    assert messages == [
        BATTERY,
        "Meter: Battery or supply low, Permanent error.",
        BATTERY,
    ]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (0, 0, []),
        (POWER_LOW, POWER_LOW, []),
        (POWER_LOW, 0, []),
        (0, POWER_LOW, [BATTERY]),
        (POWER_LOW, PERMANENT_ERROR, ["Meter: Permanent error."]),
    ],
)
async def test_a_returning_meter_reports_only_what_is_new(
    home, meter, automate, before, after, expected
):
    messages = await automate("meter_fault")
    meter.status = before
    await home.time.advance(2 * POLL)
    messages.clear()

    await fall_silent(home, meter)
    meter.status = after
    await home.time.advance(4 * HOUR)

    assert home.state(PROBLEM) == ("on" if after else "off")
    assert messages == expected


async def test_a_meter_that_was_silent_from_the_start_reports_its_fault(
    home, meter, automate
):
    await fall_silent(home, meter)
    messages = await automate("meter_fault")

    meter.status = POWER_LOW
    await home.time.advance(4 * HOUR)

    assert messages == [BATTERY]


async def test_reloading_the_bus_does_not_repeat_a_fault(home, meter, automate):
    messages = await automate("meter_fault")
    meter.status = POWER_LOW
    await home.time.advance(2 * POLL)

    await home.hass.config_entries.async_reload(home.entry.entry_id)
    await home.time.advance(2 * POLL)

    assert home.state(PROBLEM) == "on"
    assert messages == [BATTERY]


async def test_a_fault_read_while_home_assistant_starts_is_reported(home, automate):
    await home.start(ReplayMeter(heating(20, 600), status=POWER_LOW))

    assert await automate("meter_fault", at_start=True) == [BATTERY]


async def test_a_supercals_fault_reaches_an_action_of_ones_own(home, automate):
    supercal = Supercal(now=dt_util.now)
    await home.start(supercal)
    calls = async_mock_service(home.hass, "notify", "phone")
    data = {"title": "{{ meter }}", "message": "{{ message }}", "data": "{{ faults }}"}
    shown = await automate(
        "meter_fault", notification=[{"action": "notify.phone", "data": data}]
    )

    supercal.error_bits = 0x0004
    await home.time.advance(2 * POLL)

    (call,) = calls
    assert call.data["title"] == "Meter"
    assert call.data["message"] == "Meter: Flow sensor fault."
    assert "flow_sensor" in call.data["data"]
    assert not shown


@pytest.fixture
async def house(home):
    """Return twelve meters, more than an automation runs at once by default."""
    meters = [
        ReplayMeter([telegram(kwh(7), id=f"100000{n:02}")], address=n)
        for n in range(1, 13)
    ]
    await home.start(*meters)
    return meters


EVERY = [PROBLEM, *(f"binary_sensor.meter_{n}_problem" for n in range(2, 13))]


async def test_one_automation_watches_a_whole_house(home, house, automate):
    messages = await automate("meter_fault", problem_sensor=EVERY)

    for meter in house:
        meter.status = POWER_LOW
    await home.time.advance(2 * POLL)
    await fall_silent(home, house[0])
    house[0].status = house[1].status = PERMANENT_ERROR
    await home.time.advance(2 * HOUR)

    assert len(messages) == 14
    assert set(messages[12:]) == {
        "Meter: Permanent error.",
        "Meter 2: Permanent error.",
    }
    shown = persistent_notification._async_get_or_create_notifications(home.hass)
    assert len(shown) == 12


async def test_silence_is_reported_once_a_spell(home, house, automate):
    messages = await automate(
        "meter_fault", problem_sensor=EVERY, silence=2, silence_text="Keine Antwort"
    )

    house[2].silent = True
    await home.time.advance(2 * HOUR)
    assert messages == []
    await home.time.advance(5 * HOUR)
    assert messages == ["Meter 3: Keine Antwort."]


@pytest.mark.parametrize(
    ("inputs", "expected"), [({}, ["Meter: No answer."]), ({"silence": 0}, [])]
)
async def test_silence_since_the_start_is_reported_after_a_day(
    home, meter, automate, inputs, expected
):
    meter.silent = True
    await home.reload()
    messages = await automate("meter_fault", at_start=True, **inputs)

    await home.time.advance(25 * HOUR)

    assert messages == expected


async def test_a_lasting_low_difference_is_reported_once_a_spell(home, meter, automate):
    messages = await automate("low_temperature_difference")

    meter.frames = heating(2.5, 600)
    await home.time.advance(HOUR - 60)
    assert messages == []
    await home.time.advance(2 * POLL)
    assert messages == [LOW]

    meter.frames = heating(3, 700)
    await home.time.advance(3 * HOUR)
    assert messages == [LOW]

    for kelvin in (20, 2.5):
        meter.frames = heating(kelvin, 600)
        await home.time.advance(2 * HOUR)
    assert messages == [LOW, LOW]


async def test_short_spells_do_not_add_up(home, meter, automate):
    messages = await automate("low_temperature_difference")

    for kelvin in (2.5, 20, 2.5, 20):
        meter.frames = heating(kelvin, 600)
        await home.time.advance(3 * POLL)

    assert messages == []


@pytest.mark.parametrize(
    ("kelvin", "flow", "limits", "notified"),
    [
        (2.5, 0, {}, False),
        (5, 600, {}, False),
        (0, 600, {}, True),
        (-8, 600, {}, False),
        (-2, 600, {}, True),
        (12, 600, {"difference_limit": 15}, True),
        (2.5, 600, {"flow_limit": 0.6}, False),
        (2.5, 601, {"flow_limit": 0.6}, True),
        (2.5, 600, {"duration": {"hours": 3}}, False),
    ],
)
async def test_the_limits_decide(home, meter, automate, kelvin, flow, limits, notified):
    messages = await automate("low_temperature_difference", **limits)

    meter.frames = heating(kelvin, flow)
    await home.time.advance(2 * HOUR)

    assert float(home.state(DIFFERENCE)) == kelvin
    assert len(messages) == notified


@pytest.mark.parametrize(
    ("kelvin", "flow", "sensor"), [(None, 600, DIFFERENCE), (2.5, None, FLOW)]
)
async def test_an_unknown_value_is_not_zero(
    home, meter, automate, kelvin, flow, sensor
):
    messages = await automate("low_temperature_difference")

    meter.frames = heating(kelvin, flow)
    await home.time.advance(2 * HOUR)

    assert home.state(sensor) == "unknown"
    assert messages == []


async def test_a_silent_meter_ends_the_spell(home, meter, automate):
    messages = await automate("low_temperature_difference", duration={"hours": 2})
    meter.frames = heating(2.5, 600)
    await home.time.advance(2 * POLL)

    meter.silent = True
    await home.time.advance(4 * HOUR)

    assert home.state(DIFFERENCE) == "unavailable"
    assert messages == []


async def test_a_spell_under_way_when_home_assistant_starts_is_reported(home, automate):
    await home.start(ReplayMeter(heating(2.5, 600)))
    messages = await automate("low_temperature_difference", at_start=True)

    await home.time.advance(HOUR + 60)

    assert messages == [LOW]
