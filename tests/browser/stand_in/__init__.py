"""An integration that starts the Marketplace with its hosts set to `stand_in: URL`."""

from dataclasses import replace

from aiogithubapi import device
from homeassistant.components.marketplace import profiles
from homeassistant.setup import async_setup_component


async def async_setup(hass, config):
    url = config["stand_in"]
    device.BASE_GITHUB_URL = url
    profiles.PROFILES[profiles.DEFAULT_PROFILE] = replace(
        profiles.GITHUB,
        api=f"{url}/api",
        github=url,
        raw=f"{url}/raw",
        catalog=f"{url}/catalog",
    )
    return await async_setup_component(hass, "marketplace", config)
