"""The README's install, by the Marketplace's own code and pages."""

import asyncio
from contextlib import suppress
from pathlib import Path
import shutil

import aiohttp
import pytest

from custom_components.mbus.wired_mbus.simulator import serve_tcp
from demo import HOST, config_dir
from demo.account import sign_in
from demo.api import Api
from demo.furnish import find_total, settle
from demo.meters import build_bus
from demo.process import run_home_assistant

from .github import MANIFEST, TAG, checkout, serve_github
from .running_demo import free_port
from .ui import Ui

FOLDER = "custom_components/mbus/"


@pytest.fixture
def config(tmp_path):
    (tmp_path / "config").mkdir()
    return tmp_path / "config"


@pytest.fixture
async def ui(page, config, tmp_path):
    """A Home Assistant that has the Marketplace, and not the integration."""
    port = free_port()
    config_dir.prepare(config, port)
    shutil.rmtree(config / FOLDER)
    stand_in = Path(__file__).with_name("stand_in")
    shutil.copytree(stand_in, config / "custom_components/stand_in")
    async with serve_github(checkout()) as url, aiohttp.ClientSession() as session:
        with (config / "configuration.yaml").open("a") as configuration:
            configuration.write(f"stand_in: {url}\n")
        running = asyncio.create_task(run_home_assistant(config))
        try:
            api = Api(session, f"http://{HOST}:{port}")
            await sign_in(api, config / "token")
            await settle(api)
            ui = Ui(page, api, tmp_path)
            await ui.log_in()
            yield ui
        finally:
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running


def installed(config):
    return {
        str(path.relative_to(config)): path.read_bytes()
        for path in (config / FOLDER).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


async def test_install_from_a_link_and_read_a_meter_without_a_restart(ui, page, config):
    await ui.open("/config")
    await page.get_by_text("Marketplace", exact=True).click()
    await page.get_by_text("I understand the risks and agree").click()
    await ui.press("Continue")
    await ui.press("Add from link")
    await page.get_by_role("textbox", name="GitHub link").fill(
        MANIFEST["documentation"]
    )
    await ui.press("Add")
    await ui.see("you get a code to enter on GitHub", "connect")
    await ui.press("Continue")
    await ui.see("Reconfiguration was successful", "connected")
    await ui.press("Close")
    await ui.see("Wired M-Bus meters", "listed")
    await ui.press("M-Bus")
    await ui.press("Install")
    await page.get_by_text(f"This installs M-Bus version {TAG}").wait_for()
    await ui.press("Install")
    await page.get_by_text("How is the bus connected").wait_for()

    ours = {path: data for path, data in checkout().items() if path.startswith(FOLDER)}
    assert installed(config) == ours

    bus = build_bus()
    del bus.meters[1:]
    async with serve_tcp(bus) as url:
        await ui.press("Port URL")
        await ui.dialog.get_by_role("textbox", name="URL").fill(url)
        await ui.press("Submit")
        await page.get_by_text("Meters found: 1").wait_for()
        await ui.press("Submit")
        energy = await find_total(ui.api, "63940045", "energy")
    assert energy["state"] == "19019"
