"""The user's own definitions, from the folder `mbus` of the configuration."""

from pathlib import Path

from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..messages.issues import Issue
from ..wired_mbus.meter import Definitions, load_definitions


async def async_load_definitions(hass: HomeAssistant) -> Definitions:
    """Read the files anew. Each bad one gets a repair issue, and is left out."""
    folder = Path(hass.config.path(DOMAIN))
    definitions = await hass.async_add_executor_job(load_definitions, folder)
    Issue.BAD_DEFINITION.clear_all(hass, besides=(f.name for f in definitions.errors))
    for file in definitions.errors:
        Issue.BAD_DEFINITION.report(hass, file.name, file=file.name, cause=file.cause)
    return definitions
