"""A real Home Assistant core with the integration, and nothing that listens."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import asdict
import logging
from tempfile import TemporaryDirectory
from types import MappingProxyType

from homeassistant import bootstrap, loader
from homeassistant.config_entries import SOURCE_USER, ConfigEntries, ConfigEntry
from homeassistant.const import CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.setup import async_setup_component

from custom_components.mbus.bus import MBusConfigEntry
from custom_components.mbus.config.roster import new_subentries
from custom_components.mbus.config.settings import MeterSettings
from custom_components.mbus.const import DOMAIN
from custom_components.mbus.wired_mbus import Target

from .buses import BusPlan

_GIVE_UP_AFTER = 600


@asynccontextmanager
async def home_assistant() -> AsyncIterator[HomeAssistant]:
    """Run on a new configuration folder."""
    with TemporaryDirectory() as config:
        # It warns of every custom integration.
        logging.getLogger(loader.__name__).setLevel(logging.ERROR)
        hass = HomeAssistant(config)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        # Only the port picker needs it, and it would bring the web server along.
        hass.config.components.add("usb")
        await async_setup_component(hass, DOMAIN, {})
        await hass.async_start()
        try:
            yield hass
        finally:
            await hass.async_stop()


def entry_for(hass: HomeAssistant, plan: BusPlan, url: str) -> MBusConfigEntry:
    """Describe a bus as the flows would have stored it."""
    meters = (
        MeterSettings().at(
            Target(**asdict(meter.identity), address=meter.address, baud=meter.baud)
        )
        for meter in plan.meters()
    )
    return ConfigEntry(
        data={CONF_DEVICE: url},
        discovery_keys=MappingProxyType({}),
        domain=DOMAIN,
        minor_version=1,
        options={},
        source=SOURCE_USER,
        subentries_data=[
            subentry.as_dict() for subentry in new_subentries(hass, meters)
        ],
        title=f"Bus {plan.number}",
        unique_id=None,
        version=1,
    )


async def add(hass: HomeAssistant, *entries: MBusConfigEntry) -> None:
    """Add buses, and wait until every meter's archive has been read."""
    await asyncio.gather(*map(hass.config_entries.async_add, entries))
    meters = [m for entry in entries for m in entry.runtime_data.meters.values()]
    async with asyncio.timeout(_GIVE_UP_AFTER):
        for meter in meters:
            while not meter.meter.archive.frames:  # noqa: ASYNC110 - no event tells
                await asyncio.sleep(0.1)
        await hass.async_block_till_done(wait_background_tasks=True)


async def poll(entries: Iterable[MBusConfigEntry]) -> None:
    """Let every meter's poll fall due at once."""
    meters = [m for entry in entries for m in entry.runtime_data.meters.values()]
    await asyncio.gather(*(meter.async_refresh() for meter in meters))
    if not all(meter.last_update_success for meter in meters):
        raise RuntimeError("A poll failed, so its time says nothing")
