"""The user's own definitions, from the folder `mbus` of the configuration."""

from collections.abc import Iterable
from pathlib import Path

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..messages.issues import Issue
from ..wired_mbus.meter import Definitions, load_definitions


async def async_load_definitions(hass: HomeAssistant) -> Definitions:
    """Read the files anew. Each bad one gets a repair issue, and is left out."""
    folder = Path(hass.config.path(DOMAIN))
    definitions = await hass.async_add_executor_job(load_definitions, folder)
    async_withdraw_bad_definitions(hass, {file.name for file in definitions.errors})
    for file in definitions.errors:
        Issue.BAD_DEFINITION.report(hass, file.name, file=file.name, cause=file.cause)
    return definitions


@callback
def async_withdraw_bad_definitions(
    hass: HomeAssistant, besides: Iterable[str] = ()
) -> None:
    """Withdraw the issues of all files but these."""
    kept = {f"{Issue.BAD_DEFINITION}_{name}" for name in besides}
    for domain, issue_id in list(ir.async_get(hass).issues):
        ours = domain == DOMAIN and issue_id.startswith(Issue.BAD_DEFINITION)
        if ours and issue_id not in kept:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
