"""Let a new meter carry on an old one's device, entities and statistics."""

from dataclasses import replace
from typing import Any

from homeassistant.const import Platform
from homeassistant.helpers import entity_registry as er

from ..config.roster import async_is_new
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid
from ..wired_mbus import AnswerError, Target
from ..wired_mbus.meter import (
    DEFAULT_BAUD,
    Introduction,
    introduce,
    meter_json,
    supply_of,
)


async def async_find_successor(
    coordinator: MeterCoordinator,
    address: int | None,
    id_: str | None,
    baud: int | None,
) -> Introduction:
    """Look for the new meter at the old one's baud rate, then at that of new meters."""
    bus, old = coordinator.wire, coordinator.settings
    target = Target(
        address=address, id=id_, baud=baud or old.baud_rate, timeout=old.timeout
    )
    try:
        return await introduce(bus.master, target, bus.definitions)
    except AnswerError:
        if baud or target.baud == DEFAULT_BAUD:
            raise
    target = replace(target, baud=DEFAULT_BAUD)
    return await introduce(bus.master, target, bus.definitions)


async def async_replace_meter(
    coordinator: MeterCoordinator, new: Introduction
) -> dict[str, Any]:
    """Make the exchange, and say which sensors go on and which have no counterpart."""
    entry = coordinator.config_entry
    hass, subentry, meter = coordinator.hass, coordinator.subentry, coordinator.meter
    old, successor = coordinator.settings, coordinator.settings.of(new)
    if new.encrypted:
        raise invalid("encrypted")
    if (
        len(
            {supply_of(old.identity.medium_name), supply_of(new.summary.medium)}
            - {None}
        )
        > 1
    ):
        raise invalid("other_supply")
    if not await async_is_new(hass, entry.entry_id, coordinator.wire.master, successor):
        raise invalid("meter_configured")
    sensors = _sensors(coordinator)
    await meter.exchange(successor.target)
    title = successor.title if subentry.title == old.title else subentry.title
    hass.config_entries.async_update_subentry(
        entry, subentry, title=title, data=successor.data
    )
    coordinator.async_publish()
    address = meter.last_poll.address if meter.last_poll else None
    return {
        "meter": meter_json(new.identity, meter.product.model, address),
        "carried_on": [sensors[key] for key in sensors if key in meter.channels],
        "ended": [sensors[key] for key in sensors if key not in meter.channels],
    }


def _sensors(coordinator: MeterCoordinator) -> dict[str, str]:
    """Return the entity IDs of the channels' enabled sensors."""
    registry = er.async_get(coordinator.hass)
    enabled = {
        entity.unique_id: entity.entity_id
        for entity in er.async_entries_for_config_entry(
            registry, coordinator.config_entry.entry_id
        )
        if entity.domain == Platform.SENSOR and not entity.disabled
    }
    unique_ids = {key: coordinator.unique_id(key) for key in coordinator.meter.channels}
    return {key: enabled[own] for key, own in unique_ids.items() if own in enabled}
