"""Silent meters, lost ports, swapped meters and false readings."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component
import pytest

from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter, serve_pty

from .home import ENERGY, kwh, standard_meter, telegram


async def test_a_silent_meter_is_unavailable_backs_off_and_returns(
    home, pollucom, caplog
):
    await home.start(pollucom, standard_meter(kwh(1)), interval=10)
    await home.enable("sensor.meter_last_read")
    last_read = home.state("sensor.meter_last_read")

    pollucom.silent = True
    home.bus.requests.clear()
    await home.wait(1200)

    assert home.state() == "unavailable"
    assert home.state("sensor.meter_last_read") == last_read
    # Tries 10, 20, 40, 80 and 160 s apart, then every five minutes.
    assert home.state("sensor.meter_failed_reads") == "8"
    assert home.telegrams_asked() > 110, "the other meter is read as before"

    pollucom.silent = False
    await home.wait(310)

    assert home.state() == "19019"
    messages = [
        r.getMessage() for r in caplog.records if r.levelno >= 20 and "mbus" in r.name
    ]
    assert len(messages) == 2
    assert "No answer from the meter" in messages[0]
    assert "recovered" in messages[1]


async def test_a_meter_that_is_silent_at_first_gets_its_sensors_later(home, pollucom):
    pollucom.silent = True
    await home.start(pollucom)
    assert home.hass.states.get(ENERGY) is None
    assert home.state("sensor.meter_failed_reads") == "1"

    pollucom.silent = False
    await home.wait(910)

    assert home.state() == "19019"


async def test_a_gateway_that_drops_in_mid_frame_costs_no_reading(home, pollucom):
    await home.start(pollucom, raw_tcp=True)

    home.bus.drop_in_next_answer()
    await home.update()

    assert (home.state(), home.state("sensor.meter_failed_reads")) == ("19019", "0")


async def test_an_adapter_can_be_plugged_in_late_and_again(home, pollucom, tmp_path):
    home.time.grace = 0.005
    home.bus.meters.append(pollucom)
    port = tmp_path / "ttyUSB0"
    await home.start(pollucom, url=str(port))
    assert home.entry.state is ConfigEntryState.SETUP_RETRY
    assert home.entry.error_reason_translation_key == "port_not_found"

    async with serve_pty(home.bus, port):
        await home.wait(15)
        assert home.state() == "19019"
    await home.update()
    assert home.state() == "unavailable"

    async with serve_pty(home.bus, port):
        await home.wait(65)
        assert home.state() == "19019"


async def test_a_key_in_the_url_stays_out_of_the_log(home, pollucom, caplog):
    caplog.set_level("DEBUG", "custom_components.mbus")
    await home.start(
        pollucom, url=await home.serve(pollucom, raw_tcp=True) + "?key=hunter2"
    )
    await home.stack.aclose()
    await home.update()
    await home.reload()

    assert "refuses the connection" in caplog.text
    assert not [
        r
        for r in caplog.records
        if "hunter2" in r.getMessage()
        and "storage" not in r.name
        and "common" not in r.name
    ]


async def fix(home, issue, option="add"):
    await async_setup_component(home.hass, "repairs", {})
    manager = repairs_flow_manager(home.hass)
    form = await manager.async_init("mbus", context={"issue_id": issue.issue_id})
    assert form["description_placeholders"] == {"name": "Meter", "found": "87654321"}
    result = await manager.async_configure(form["flow_id"], {"next_step_id": option})
    await home.settle()
    return result


@pytest.fixture
async def swapped(home):
    """Replace a meter by another at the same address."""
    await home.start(standard_meter(kwh(5000)))
    home.bus.meters[0] = standard_meter(kwh(9000), id="87654321")
    await home.update()
    return home.bus.meters[0]


async def test_a_different_meter_feeds_nothing_and_can_be_added(home, swapped):
    assert home.state() == "unavailable"

    await fix(home, home.issues()["different_meter"])
    await home.wait(4000)

    assert home.state("sensor.kamstrup_87654321_energy") == "9000"
    assert home.state() == "unavailable"
    assert not home.issues()


async def test_the_issue_goes_when_the_old_meter_is_back(home, swapped):
    home.bus.meters[0] = standard_meter(kwh(5001))
    await home.update()

    assert (home.state(), home.issues()) == ("5001", {})


async def test_a_different_meter_that_fell_silent_is_not_added(home, swapped):
    swapped.silent = True

    result = await fix(home, home.issues()["different_meter"])

    assert result["reason"] == "not_added"
    assert len(home.entry.subentries) == 1


@pytest.mark.parametrize("meanwhile", ["old_meter_is_back", "bus_is_unloaded"])
async def test_an_open_repair_adds_nothing_that_is_outdated(home, swapped, meanwhile):
    await async_setup_component(home.hass, "repairs", {})
    manager = repairs_flow_manager(home.hass)
    issue_id = home.issues()["different_meter"].issue_id
    flow_id = (await manager.async_init("mbus", context={"issue_id": issue_id}))[
        "flow_id"
    ]
    assert (await manager.async_configure(flow_id))["step_id"] == "init"

    if meanwhile == "old_meter_is_back":
        home.bus.meters[0] = standard_meter(kwh(5001))
    else:
        await home.hass.config_entries.async_unload(home.entry.entry_id)
    result = await manager.async_configure(flow_id, {"next_step_id": "add"})

    assert result["reason"] == "not_added"
    assert len(home.entry.subentries) == 1


async def test_a_pollucom_optical_port_is_kept_awake_or_asks_for_its_button(
    home, capture
):
    meter = ReplayMeter(capture, quirks=Quirks(wake_up_bytes=132, button_window=3600))
    await home.start(meter, wake_up="pollucom_e", interval=86400)
    await home.wait(5 * 3600)
    assert (home.state(), home.state("sensor.meter_failed_reads")) == ("19019", "0")

    meter.silent = True
    await home.wait(1800)
    assert not home.issues()
    await home.wait(3600)
    meter.silent = False
    await home.update()
    assert home.state() == "unavailable"
    assert "press_button" in home.issues()

    meter.press_button()
    await home.wait(1510)
    assert (home.state(), home.issues()) == ("19019", {})


@pytest.mark.parametrize(
    ("sent", "published"),
    [
        ([500, 0, 501], [500, 500, 501]),
        ([500, 480, 501], [500, 500, 501]),
        ([500, 0, 500, 0, 502], [500, 500, 500, 500, 502]),
        ([500, 900000, 501], [500, 500, 501]),
        ([500, 0, 900000, 501], [500, 500, 500, 501]),
        ([500, 0, 1, 2], [500, 500, 1, 2]),
        ([99999998, 3, 7], [99999998, 99999998, 7]),
        ([500, 900000, 900001], [500, 500, 900001]),
        ([0, 0, 1], [0, 0, 1]),
    ],
)
async def test_an_implausible_total_waits_for_the_next_read(home, sent, published):
    meter = standard_meter(kwh(sent[0]))
    await home.start(meter)
    states = [home.state()]
    for value in sent[1:]:
        meter.frames = [telegram(kwh(value))]
        await home.update()
        states.append(home.state())

    assert states == [str(value) for value in published]


async def test_a_false_zero_just_after_a_restart_is_held_too(home):
    meter = standard_meter(kwh(500))
    await home.start(meter)
    meter.frames = [telegram(kwh(510))]
    await home.update()

    meter.frames = [telegram(kwh(0))]
    await home.reload()

    assert home.state() == "510"


async def test_a_total_without_a_value_is_unknown(home):
    meter = standard_meter(kwh(500))
    await home.start(meter)

    meter.frames = [telegram("0C 06 EE EE EE EE")]
    await home.update()

    assert home.state() == "unknown"


async def test_without_the_recorder_only_the_import_is_refused(home, pollucom):
    await home.start(pollucom, import_history=True)

    with pytest.raises(ServiceValidationError, match="Recorder"):
        await home.call("import_history")

    assert home.state() == "19019"
    assert (await home.call("get_history"))["series"]
