"""Our integration on a port that Home Assistant's own ESPHome integration offers."""

import asyncio
from contextlib import AsyncExitStack
from datetime import timedelta

from homeassistant.components import bluetooth, usb
from homeassistant.config_entries import ConfigEntryState
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_fire_time_changed

from tests.integration.dialog import Dialog
from tests.integration.home import ENERGY, Home

from .firmware import HOST, PORT, until


class RealTimeHome(Home):
    """ESPHome's connection is a task that never ends, so nothing can wait for all."""

    async def settle(self):
        await self.hass.async_block_till_done()

    async def shows(self, state):
        await until(lambda: self.hass.states.is_state(ENERGY, state))

    def skip(self, seconds):
        async_fire_time_changed(self.hass, dt_util.now() + timedelta(seconds=seconds))


@pytest.fixture
async def home(
    hass, enable_custom_integrations, firmware, mock_async_zeroconf, monkeypatch
):
    # This machine's Bluetooth adapters and voice pipelines play no part.
    hass.config.components.update({"bluetooth", "assist_pipeline"})
    monkeypatch.setattr(bluetooth, "async_remove_scanner", lambda *_: None)
    assert await async_setup_component(hass, "homeassistant", {})
    assert await async_setup_component(hass, "usb", {})
    async with AsyncExitStack() as stack:
        yield RealTimeHome(hass, None, stack)
    for domain in ("mbus", "esphome"):
        for entry in hass.config_entries.async_entries(domain):
            await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture
async def device(home):
    """Add the firmware to the ESPHome integration, and return its entry."""
    flows = home.hass.config_entries.flow
    form = await flows.async_init("esphome", context={"source": "user"})
    done = await flows.async_configure(form["flow_id"], {"host": HOST, "port": PORT})
    entry = done["result"]
    await until(lambda: entry.runtime_data.available)
    return entry


@pytest.fixture
async def port(home, device):
    """Return the bus's port as Home Assistant's port picker lists it."""
    ports = await usb.async_scan_serial_ports(home.hass)
    return next(p.device for p in ports if "M-Bus master" in (p.description or ""))


async def test_a_bus_is_added_and_titled_by_its_device_and_port(home, port):
    assert port.startswith("esphome-hass://")
    dialog = await Dialog.add_bus(home, "serial")
    assert await dialog.submit(device=port, method="manual") == "meter"
    await dialog.submit(address=0, import_history=False, wait=False)
    async with asyncio.timeout(60):
        while dialog.shows == "read_past":
            await asyncio.sleep(0.05)
            await dialog.refresh(wait=False)

    (entry,) = home.hass.config_entries.async_entries("mbus")
    assert entry.title == "Cellar bridge (M-Bus master)"
    await until(lambda: "19019" in {s.state for s in home.hass.states.async_all()})


async def test_a_port_name_that_the_device_no_longer_has_is_named(home, port):
    dialog = await Dialog.add_bus(home, "url")
    shown = await dialog.submit(url=f"{port}s", method="manual")
    assert shown == "url: unknown_port_name"


async def test_a_bus_that_starts_before_esphome_waits_for_it(home, bus, device, port):
    await home.hass.config_entries.async_unload(device.entry_id)
    await home.start(*bus.meters, url=port)
    assert home.entry.state is ConfigEntryState.SETUP_RETRY

    await home.hass.config_entries.async_setup(device.entry_id)
    await until(lambda: device.runtime_data.available)
    home.skip(6)
    await home.shows("19019")


async def test_a_meter_returns_after_its_device_restarted(
    home, bus, firmware, device, port
):
    await home.start(*bus.meters, url=port)
    await home.shows("19019")

    await firmware.stop()
    await until(lambda: not device.runtime_data.available)
    await home.update()
    await home.shows("unavailable")

    await firmware.start()
    await until(lambda: device.runtime_data.available)
    await home.update()
    await home.shows("19019")
