"""The utility swaps a meter, and the new one is on address 0 as it left the factory."""

import re

import pytest

from custom_components.mbus.wired_mbus.simulator import Sensus, serve_tcp
from demo.api import until
from demo.furnish import find_total
from demo.meters import POLLUCOM_ID, build_bus

from .running_demo import run_demo
from .ui import Ui

NEW_ID, OTHER_ID = "71000042", "71000117"


@pytest.fixture
async def ui(page, tmp_path):
    async with run_demo(tmp_path / "config", "--empty") as demo:
        ui = Ui(page, demo.api, tmp_path)
        await ui.log_in()
        yield ui
    # In real time, a silent meter's poll is slow enough for Home Assistant to say so.
    expected = re.compile("no meter answers|taking over 10 seconds")
    assert [line for line in demo.complaints() if not expected.search(line)] == []


@pytest.fixture
async def gateway():
    bus = build_bus()
    del bus.meters[1:]
    async with serve_tcp(bus) as url:
        yield bus, url


async def open_repair(ui, title):
    await ui.open("/config/repairs")
    await ui.page.get_by_role("listitem").filter(has_text=title).click()


async def failed_reads(ui):
    states = await ui.api.get("/api/states")
    return next(s for s in states if s["entity_id"].endswith("_failed_reads"))


async def fail_three_polls(ui):
    before = await failed_reads(ui)
    while int((await failed_reads(ui))["state"]) < int(before["state"]) + 3:
        await ui.api.command(
            "call_service",
            domain="homeassistant",
            service="update_entity",
            service_data={"entity_id": before["entity_id"]},
        )


async def test_a_repair_offers_the_new_meter(gateway, ui):
    bus, url = gateway
    await ui.add_integration()
    await ui.press("Port URL")
    await ui.dialog.get_by_role("textbox", name="URL").fill(url)
    await ui.press("Submit")
    await ui.see("Meters found: 1", "pick")
    await ui.press("Submit")
    await ui.see("One step is left", "added")
    energy = await find_total(ui.api, POLLUCOM_ID, "energy")

    bus.meters[0] = Sensus(id=NEW_ID, address=0)
    await fail_three_polls(ui)
    await open_repair(ui, "Another meter answers in place of PolluCom E")
    await ui.see(f"meter {NEW_ID} does", "offer")
    await ui.press("Yes: let it carry on the device, sensors and statistics")

    now = await find_total(ui.api, NEW_ID, "energy")
    assert now["entity_id"] == energy["entity_id"]

    async def all_is_well():
        issues = (await ui.api.command("repairs/list_issues"))["issues"]
        return not [issue for issue in issues if issue["domain"] == "mbus"]

    await until("the repair to go", all_is_well)

    async def has_reloaded():
        return (await failed_reads(ui))["state"] == "0"

    # The new meter's counters count, which enables sensors. Home Assistant then reloads.
    await until("the bus to be reloaded", has_reloaded)
    await find_total(ui.api, NEW_ID, "energy")

    # With two new meters on address 0, the person has to choose.
    bus.meters[:] = [Sensus(id=id, address=0) for id in (POLLUCOM_ID, OTHER_ID)]
    await fail_three_polls(ui)
    devices = await ui.api.command("config/device_registry/list")
    (own,) = (device for device in devices if device["serial_number"] is None)
    await ui.open(f"/config/devices/device/{own['id']}")
    await ui.see("Meters not answering", "bus")
    await open_repair(ui, "has not answered since")
    await ui.see("Look at its display", "silent")
    await ui.press("Search for the new meter")
    await ui.see(f"ID {OTHER_ID}", "choose")
    await ui.dialog.get_by_text(f"ID {OTHER_ID}").click()
    await ui.press("Submit")
    now = await find_total(ui.api, OTHER_ID, "energy")
    assert now["entity_id"] == energy["entity_id"]
