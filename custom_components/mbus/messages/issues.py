"""Repair issues.

An issue belongs to an owner: a meter's subentry, a bus's config entry or a file. It
bears the name that the owner has now, and goes when the owner is deleted or disabled.
Whoever reports one clears it when its cause is gone, and reports it again after a restart.
None is persistent: Home Assistant would copy its meter's name and ID into diagnostics.
"""

from collections.abc import Iterable
from enum import StrEnum

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, issue_registry as ir

from ..const import DOMAIN
from .texts import as_text

type FixData = dict[str, str | int | float | None]


class Issue(StrEnum):
    """The kinds of issue. Each is also its translation key."""

    BAD_DEFINITION = "bad_definition"
    BUS_OVERLOADED = "bus_overloaded"
    BUS_SILENT = "bus_silent"
    CLOCK_WRONG = "clock_wrong"
    DIFFERENT_METER = "different_meter"
    ENERGY_CHANGED = "energy_changed"
    METER_MOVED = "meter_moved"
    METER_SILENT = "meter_silent"
    NO_TOTALS = "no_totals"
    NOT_DECODED = "not_decoded"
    NOT_SAVED = "not_saved"
    TOTAL_JUMPED = "total_jumped"
    PRESS_BUTTON = "press_button"
    RECORDER_CHANGED = "recorder_changed"
    RFC2217_UNSUPPORTED = "rfc2217_unsupported"

    @callback
    def report(
        self,
        hass: HomeAssistant,
        owner_id: str,
        *,
        part: str | None = None,
        fix_data: FixData | None = None,
        **placeholders: object,
    ) -> None:
        """Raise the issue. `part` tells several of one owner apart, such as totals."""
        if name := owner_name(hass, owner_id):
            placeholders["name"] = name
        ir.async_create_issue(
            hass,
            DOMAIN,
            self._id(owner_id, part),
            data={**(fix_data or {}), "owner_id": owner_id},
            is_fixable=fix_data is not None,
            severity=ir.IssueSeverity.WARNING,
            translation_key=self.value,
            translation_placeholders={k: as_text(v) for k, v in placeholders.items()},
        )

    @callback
    def clear(self, hass: HomeAssistant, owner_id: str) -> None:
        """Withdraw the issue."""
        ir.async_delete_issue(hass, DOMAIN, self._id(owner_id))

    @callback
    def clear_all(
        self, hass: HomeAssistant, owner_id: str = "", besides: Iterable[str] = ()
    ) -> None:
        """Withdraw all of this kind, or one owner's. `besides` spares owners, or parts."""
        prefix = self._id(owner_id)
        kept = {self._id(owner_id, one) for one in besides}
        for domain, issue_id in list(ir.async_get(hass).issues):
            if (
                domain == DOMAIN
                and issue_id.startswith(prefix)
                and issue_id not in kept
            ):
                ir.async_delete_issue(hass, DOMAIN, issue_id)

    def get(self, hass: HomeAssistant, owner_id: str) -> ir.IssueEntry | None:
        """Return the issue, if it stands."""
        return ir.async_get(hass).async_get_issue(DOMAIN, self._id(owner_id))

    def _id(self, owner_id: str, part: str | None = None) -> str:
        return "_".join(filter(None, (self, owner_id, part)))


def _owner(
    hass: HomeAssistant, owner_id: str
) -> tuple[ConfigEntry[object], dr.DeviceEntry | None, str] | None:
    """Return a meter's or a bus's config entry, its device and its name."""
    for entry in hass.config_entries.async_entries(DOMAIN):
        if meter := entry.subentries.get(owner_id):
            identifier, title = str(meter.unique_id), meter.title
        elif entry.entry_id == owner_id:
            identifier, title = owner_id, entry.title
        else:
            continue
        device = dr.async_get(hass).async_get_device_by_identifier(
            (DOMAIN, identifier), entry.entry_id
        )
        return entry, device, (device and device.name_by_user) or title
    return None


def owner_name(hass: HomeAssistant, owner_id: str) -> str | None:
    """Return what the person calls a meter or a bus: its device's name, or its title."""
    owner = _owner(hass, owner_id)
    return owner[2] if owner else None


@callback
def async_follow_owners(hass: HomeAssistant) -> None:
    """Rename the issues of a renamed owner, and withdraw those of one that is not read."""
    for (domain, issue_id), issue in list(ir.async_get(hass).issues.items()):
        placeholders = issue.translation_placeholders or {}
        if domain != DOMAIN or not issue.data or "name" not in placeholders:
            continue
        owner_id = str(issue.data["owner_id"])
        entry, device, name = _owner(hass, owner_id) or (None, None, "")
        if entry is None:
            is_over = True
        elif entry.disabled_by:
            # The others are found again when the bus is enabled, but not this one.
            is_over = issue.translation_key != Issue.CLOCK_WRONG
        else:
            is_meter = owner_id != entry.entry_id
            disabled_by = device.disabled_by if device else None
            is_over = is_meter and disabled_by is dr.DeviceEntryDisabler.USER
        if is_over:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
        elif as_text(name) != placeholders["name"]:
            ir.async_create_issue(
                hass,
                DOMAIN,
                issue_id,
                data=issue.data,
                is_fixable=bool(issue.is_fixable),
                severity=ir.IssueSeverity.WARNING,
                translation_key=str(issue.translation_key),
                translation_placeholders=placeholders | {"name": as_text(name)},
            )
