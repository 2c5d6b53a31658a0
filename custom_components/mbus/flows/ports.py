"""What to know of a port before a bus is put on it."""

from homeassistant.components import usb
from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant

from ..config.settings import MeterSettings
from ..config.titles import port_key
from ..const import DOMAIN
from ..polling.identify import async_first_answer
from ..polling.wire import Wire

# A silent meter takes seconds, and a person is waiting at the form.
_PATIENCE = 30


async def async_other_users(hass: HomeAssistant, url: str) -> list[str]:
    """Return the integrations and apps that Home Assistant knows to use a port."""
    port = usb.SerialDevice(
        device=url.removeprefix("device://"),
        serial_number=None,
        manufacturer=None,
        description=None,
    )
    users = await usb.async_get_serial_port_consumers(hass, [port])
    keys = await hass.async_add_executor_job(
        lambda: {name: port_key(name) for name in (url, *users)}
    )
    return sorted(
        {
            user.title
            for name, of_port in users.items()
            for user in of_port
            if keys[name] == keys[url] and user.active and user.domain != DOMAIN
        }
    )


async def async_count_silent(wire: Wire, meters: list[ConfigSubentry]) -> int:
    """Return how many meters were asked in vain, or 0 as soon as one answers."""
    deadline = wire.hass.loop.time() + _PATIENCE
    for asked, meter in enumerate(meters, 1):
        if await async_first_answer(wire, MeterSettings.from_data(meter.data).target):
            return 0
        if wire.hass.loop.time() > deadline:
            return asked
    return len(meters)
