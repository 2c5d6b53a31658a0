"""From an empty Home Assistant to last year's heating, by mouse and keyboard."""

from datetime import datetime
import re

from playwright.async_api import expect
import pytest

from custom_components.mbus.wired_mbus.link.frames import CI_WRITE
from custom_components.mbus.wired_mbus.simulator import Supercal, serve_pty, serve_tcp
from demo.api import until
from demo.furnish import configure_energy_dashboard, find_total
from demo.meters import SUPERCAL_ID, build_bus

from .running_demo import run_demo
from .ui import ACTIONS, Ui

POLLUCOM_ID = "63940045"


@pytest.fixture
async def ui(page, tmp_path):
    async with run_demo(tmp_path / "config", "--empty") as demo:
        ui = Ui(page, demo.api, tmp_path)
        await ui.log_in()
        yield ui
    # Home Assistant logs each refusal of what a person entered.
    assert [
        line for line in demo.complaints() if "Nothing was written" not in line
    ] == []


@pytest.fixture
def bus():
    return build_bus()


@pytest.fixture
async def port(bus, tmp_path):
    async with serve_pty(bus, tmp_path / "adapter") as path:
        yield path


@pytest.fixture
async def gateway_port(bus):
    async with serve_tcp(bus) as url:
        yield url.rpartition(":")[2]


async def test_search_pick_configure_and_see_last_year(bus, port, ui, page):
    _, supercal, *_ = bus.meters
    await ui.add_integration()
    await ui.press("USB adapter or serial port")
    await ui.see("How to find your meters", "serial")
    await ui.dialog.locator("ha-selector-serial_port ha-picker-field").click()
    await page.locator("ha-combo-box-item", has_text="Enter manually").click()
    await ui.dialog.get_by_role("textbox", name="Port").fill(port)
    await ui.press("Submit")
    await ui.see(re.compile("2400 baud. Meters found so far: [1-6]"), "search")

    await ui.see("PolluCom E, heat, 19\u202f019 kWh, ID 63940045", "pick")
    for other in (
        "PolluTherm, heat",
        "E3, elec",
        "flowIQ 2101, hot",
        "SensoStar, heat",
    ):
        await ui.dialog.get_by_text(other).click()
    await ui.press("Submit")
    await ui.see("Supercal 531 53100001 Energy", "added")
    past = ui.dialog.get_by_role("row", name=re.compile(r"^Supercal 531 \d+ 32 20"))
    await expect(past).to_be_visible()
    await find_total(ui.api, POLLUCOM_ID, "energy")
    await find_total(ui.api, SUPERCAL_ID, "energy")
    devices = await ui.api.command("config/device_registry/list")
    assert {d["serial_number"] for d in devices} == {None, POLLUCOM_ID, SUPERCAL_ID}

    await ui.open_device(POLLUCOM_ID)
    await expect(ui.row("Energy")).to_contain_text("19,019 kWh")
    await expect(ui.row("Flow temperature")).to_contain_text("35.9 °C")

    await ui.open_device(SUPERCAL_ID)
    baud_rate = page.locator("hui-select-entity-row")
    await baud_rate.locator("ha-select").click()
    await baud_rate.locator("ha-dropdown-item", has_text="9600").click()

    async def confirmed():
        state = await ui.api.get("/api/states/select.supercal_531_53100001_baud_rate")
        return state["state"] == "9600"

    await until("the new baud rate", confirmed)
    assert [meter.baud for meter in bus.meters] == [2400, 9600, 2400, 2400, 2400, 2400]

    await configure_energy_dashboard(ui.api, [SUPERCAL_ID])
    await ui.open("/energy")
    await ui.press("Select time period")
    await ui.press("This year")
    await ui.press("Previous")
    year = datetime.now().year
    start, end = (
        supercal.usage.total("energy", datetime(y, 1, 1)) for y in (year - 1, year)
    )

    async def shows_last_year():
        shown = await ui.gas_total()
        # Both stored readings are cut to the meter's 0.1 kWh.
        return shown == pytest.approx(end - start, abs=0.11)

    await until(f"the dashboard to show {end - start:.1f} kWh", shows_last_year)
    await ui.see("Water total", "energy")


async def test_a_new_meter_carries_on_the_old_ones_device(bus, gateway_port, ui, page):
    del bus.meters[1:]
    await ui.add_integration()
    await ui.press("Port URL")
    url = ui.dialog.get_by_role("textbox", name="URL")
    await url.fill(f"socket://127.0.0.1:{gateway_port}")
    await ui.press("Submit")
    await ui.see("Meters found: 1", "pick")
    await ui.press("Submit")
    energy = await find_total(ui.api, POLLUCOM_ID, "energy")

    bus.meters[0] = Supercal(id=SUPERCAL_ID, address=0)
    await ui.open("/config/integrations/integration/mbus")
    await (
        page.locator("ha-config-sub-entry-row")
        .get_by_label("Reconfigure meter")
        .click()
    )
    await ui.see("It was replaced by a new meter", "reconfigure")
    await ui.press("It was replaced by a new meter")
    await ui.see("How to find the new meter", "replace")
    await ui.press("Submit")
    await ui.see("Supercal 531, heat", "successor")
    await ui.dialog.get_by_text("Supercal 531, heat").click()
    await ui.press("Submit")
    await ui.see("now carries on this device", "replaced")

    now = await find_total(ui.api, SUPERCAL_ID, "energy")
    assert now["entity_id"] == energy["entity_id"]
    assert float(now["state"]) > float(energy["state"])
    await ui.open_device(SUPERCAL_ID)


async def test_add_a_gateway_by_hand_then_find_the_actions(gateway_port, ui, page):
    await ui.add_integration()
    await ui.press("Port URL")
    await ui.see("serialx URL", "url")
    await ui.add_integration()
    await ui.press("Network gateway")
    await ui.see("How to find your meters", "gateway")
    await ui.dialog.get_by_role("textbox", name="Host").fill("127.0.0.1")
    await ui.dialog.get_by_role("spinbutton", name="Port").fill(gateway_port)
    await ui.dialog.locator("ha-radio-option").last.click()
    await ui.dialog.get_by_text("Optical head", exact=True).click()
    await ui.see("Two hex digits", "optical")
    await ui.press("Submit")

    await ui.see("Give the meter's primary address", "meter")
    address = ui.dialog.get_by_role("spinbutton", name="Primary address")
    await address.fill("9")
    await ui.dialog.get_by_text("Advanced", exact=True).click()
    await ui.dialog.get_by_role("textbox", name="Custom reset").click()
    await ui.see(re.compile(r"^\s*None\s*$"), "advanced")
    await ui.press("Submit")
    await ui.see("no meter answers", "no-answer")
    await address.fill("3")
    await ui.press("Submit")
    await ui.see("One step is left", "added")

    await ui.open("/config/integrations/integration/mbus")
    await ui.see("PolluTherm 64120007", "integration")
    await ui.press("Add meter")
    await ui.see("thorough", "add-meter")

    # A link straight to an action can draw its options before their translations load.
    await ui.open("/config/tools/action")
    for name, action in ACTIONS.items():
        await page.locator("ha-service-picker ha-picker-field").click()
        picker = page.locator("ha-picker-combo-box")
        await picker.locator("input").fill(f"mbus.{name}")
        entry = page.get_by_text(f"mbus.{name}", exact=True)
        await picker.locator("ha-combo-box-item").filter(has=entry).click()
        await expect(picker).to_have_count(0)
        await ui.see(action["description"], f"action-{name}")


async def test_a_fault_is_named_and_the_address_box_can_be_trusted(
    bus, gateway_port, ui, page
):
    del bus.meters[2:]
    _, supercal = bus.meters
    await ui.add_integration()
    await ui.press("Port URL")
    url = ui.dialog.get_by_role("textbox", name="URL")
    await url.fill(f"socket://127.0.0.1:{gateway_port}")
    await ui.press("Submit")
    await ui.see("Meters found: 2", "pick")
    await ui.press("Submit")
    await find_total(ui.api, SUPERCAL_ID, "energy")
    await ui.open_device(SUPERCAL_ID)
    await expect(ui.row("Status")).to_contain_text("OK")

    supercal.error_bits = 0x0109
    await ui.row("Read now").get_by_role("button", name="Press").click()
    await ui.see("Temperature sensor 1 fault", "fault")

    box = ui.row("Primary address").get_by_role("spinbutton")
    await box.press("ArrowDown")
    await ui.see("“PolluCom E 63940045” has 1", "refused")
    await expect(box).to_have_value("2")

    bus.requests.clear()
    for _ in range(3):
        await box.press("ArrowUp")
        await page.wait_for_timeout(300)

    async def moved():
        return supercal.address == 5

    await until("the new address", moved)
    assert len([r for r in bus.requests if getattr(r, "ci", None) == CI_WRITE]) == 1
