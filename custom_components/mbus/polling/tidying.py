"""Follow renames and deletions, also those made while a bus is not running."""

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from ..messages.issues import Issue, async_follow_owners
from .store import async_remove_orphans, async_remove_store

_FOLLOWED = {"name_by_user", "disabled_by"}


@callback
def async_keep_tidy(hass: HomeAssistant) -> None:
    """Let nothing outlive its meter, and no issue keep an old name."""

    def meter_ids() -> set[str]:
        entries = hass.config_entries.async_entries(DOMAIN)
        return {meter_id for entry in entries for meter_id in entry.subentries}

    known = meter_ids()
    hass.async_create_task(async_remove_orphans(hass))

    @callback
    def entry_changed(*_: object) -> None:
        nonlocal known
        before, known = known, meter_ids()
        for meter_id in before - known:
            hass.async_create_task(async_remove_store(hass, meter_id))
        async_follow_owners(hass)

    @callback
    def device_changed(event: Event[dr.EventDeviceRegistryUpdatedData]) -> None:
        if (
            event.data["action"] == "update"
            and event.data["changes"].keys() & _FOLLOWED
        ):
            async_follow_owners(hass)

    # Only an import finds a wrong clock. After a restart the issue's ID is still in the
    # registry, so it is raised again from that.
    for meter_id in known:
        if Issue.CLOCK_WRONG.get(hass, meter_id):
            Issue.CLOCK_WRONG.report(hass, meter_id)
    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, entry_changed)
    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, device_changed)
