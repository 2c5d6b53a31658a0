"""Let a new meter carry on an old one's device, entities and statistics."""

from typing import Any

from homeassistant.exceptions import ServiceValidationError

from ..config.roster import sensor_of
from ..config.settings import check_address
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid
from ..messages.issues import Issue
from ..polling.identify import Candidate, async_identify, refuse_if_added
from ..wired_mbus import AnswerError, Target
from ..wired_mbus.meter import DEFAULT_BAUD, meter_json


async def async_successor_at(
    coordinator: MeterCoordinator, target: Target
) -> Candidate:
    """Return the meter that answers there, if it may carry on this one."""
    old = coordinator.settings
    return await async_identify(coordinator.wire, old.successor(target), replaces=old)


async def async_find_successor(
    coordinator: MeterCoordinator,
    address: int | None,
    id_: str | None,
    baud: int | None,
) -> Candidate:
    """Look for the new meter at the old one's baud rate, then at that of new meters."""
    check_address(address)
    target = Target(
        address=address, id=id_, baud=baud or coordinator.settings.baud_rate
    )
    try:
        return await async_successor_at(coordinator, target)
    except (AnswerError, ServiceValidationError) as err:
        is_silent = isinstance(err, AnswerError) or err.translation_key == "no_such_id"
        if not is_silent or baud or target.baud == DEFAULT_BAUD:
            raise
    return await async_find_successor(coordinator, address, id_, DEFAULT_BAUD)


async def async_replace_meter(
    coordinator: MeterCoordinator, new: Candidate
) -> dict[str, Any]:
    """Make the exchange, and say which sensors go on and which have no counterpart."""
    subentry, meter, old = coordinator.subentry, coordinator.meter, coordinator.settings
    hass, successor = coordinator.hass, new.settings
    refuse_if_added(hass, new.bus_id, successor)
    known = {key: sensor_of(hass, subentry, key) for key in meter.channels}
    sensors = {key: s.entity_id for key, s in known.items() if s and not s.disabled}
    await meter.exchange(successor.target)
    if coordinator.is_deleted:
        raise invalid("not_a_meter")
    coordinator.wire.master.forget(old.identity.id)
    Issue.CLOCK_WRONG.clear(hass, subentry.subentry_id)
    title = successor.title if subentry.title == old.title else subentry.title
    hass.config_entries.async_update_subentry(
        coordinator.config_entry, subentry, title=title, data=successor.data
    )
    coordinator.async_publish()
    identity = new.answer.identity if new.answer else None
    address = meter.last_poll.address if meter.last_poll else None
    return {
        "meter": meter_json(identity, meter.product.model, address),
        "carried_on": [sensors[key] for key in sensors if key in meter.channels],
        "ended": [sensors[key] for key in sensors if key not in meter.channels],
    }
