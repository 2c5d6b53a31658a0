"""What a port is called, and which names mean the same port."""

import os
import re
from urllib.parse import parse_qs, unquote

from homeassistant.core import HomeAssistant, callback

from ..wired_mbus.meter import urls

# Home Assistant names a USB adapter on an ESPHome device by its ID alone.
_PORT_NAMES = ("port_name", "port_udev_id", "port_serial_number")


@callback
def bus_title(hass: HomeAssistant, url: str) -> str:
    """Name an ESPHome proxy by its device and port, and any other port by its URL."""
    name = urls.public_name(url)
    scheme, _, rest = name.partition("://")
    location, _, query = rest.partition("?")
    device, _, path = location.partition("/")
    if scheme == "esphome-hass":
        entry = hass.config_entries.async_get_entry(path)
        device, path = entry.title if entry else "ESPHome", ""
    elif scheme != "esphome":
        return name
    selectors = parse_qs(query)
    port = next(
        (selectors[key][0] for key in _PORT_NAMES if key in selectors), unquote(path)
    )
    return f"{device} ({port})" if port else device


def port_key(url: str) -> str:
    """Return what is equal in two names of one port. Follows links, so it blocks."""
    name = urls.public_name(url)
    if not urls.is_network(url):
        return os.path.realpath(name.removeprefix("device://"))
    return re.sub(r"/(?=\?|$)", "", name.partition("://")[2].lower())
