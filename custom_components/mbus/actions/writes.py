"""The writes that a person can ask for, through an action or an entity.

A value is validated before anything is sent. The write then waits for the dialogue in
progress, and goes ahead of queued polls. The meter is read first, and afterwards its
status is checked and the value read back. Address 254 is refused on a bus that is known
to hold several meters.

A write must not put a meter out of reach. So a new address or ID must belong to no
configured meter, and nothing may answer there. A new baud rate is verified at that rate,
and refused on raw TCP, where the gateway cannot follow. The old and the new place are
saved before the write, so polls try both even if Home Assistant stops in between.
"""

from dataclasses import replace
from datetime import MAXYEAR, MINYEAR, datetime

from homeassistant.core import Context, HomeAssistant
from homeassistant.util import dt as dt_util

from ..config.roster import namesakes
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid, translating
from ..messages.issues import owner_name
from ..polling.clock import meter_time
from ..wired_mbus import WriteError, WriteResult
from ..wired_mbus.meter import ANY_METER, Command, Write


def _refuse_if_taken(coordinator: MeterCoordinator, value: int | str) -> None:
    """Check an address or ID. A meter that is silent for now still owns its own."""
    for meter_id, other in coordinator.wire.meters.items():
        places = (other.target, *(other.move.places if other.move else ()))
        taken = {part for place in places for part in (place.address, place.id)}
        taken.add(other.last_poll.address if other.last_poll else None)
        if other is not coordinator.meter and value in taken:
            raise _taken_by(coordinator.hass, meter_id, value)


def _taken_by(hass: HomeAssistant, meter_id: str, value: int | str) -> Exception:
    name = str(owner_name(hass, meter_id))
    return invalid("taken_by_meter", name=name, value=str(value))


async def async_may_write(hass: HomeAssistant, context: Context | None) -> bool:
    """Writes are for administrators, and for automations, which have no user."""
    if not (context and context.user_id):
        return True
    user = await hass.auth.async_get_user(context.user_id)
    return user is not None and user.is_admin


async def async_write(coordinator: MeterCoordinator, write: Write) -> WriteResult:
    """Carry out a write, then show what the meter confirms."""
    if (
        coordinator.meter.target.address == ANY_METER
        and len(coordinator.wire.meters) > 1
    ):
        raise invalid("shared_bus")
    with translating():
        try:
            result = await coordinator.meter.write(write)
        except WriteError as err:
            if err.code == "write_unconfirmed":
                coordinator.async_start_read()
            raise
    await coordinator.async_read_now()
    return result


async def async_set_address(coordinator: MeterCoordinator, address: int) -> WriteResult:
    """Change the primary address."""
    _refuse_if_taken(coordinator, address)
    return await async_write(
        coordinator, lambda m, t, note: m.set_address(t, address, before_move=note)
    )


async def async_set_id(coordinator: MeterCoordinator, new_id: str) -> WriteResult:
    """Change the identification number."""
    identity = replace(coordinator.settings.identity, id=new_id)
    if new_id != coordinator.settings.id:
        for _, meter_id, _ in namesakes(coordinator.hass, identity):
            raise _taken_by(coordinator.hass, meter_id, new_id)
        _refuse_if_taken(coordinator, new_id)
    return await async_write(
        coordinator, lambda m, t, note: m.set_id(t, new_id, before_move=note)
    )


async def async_set_baud_rate(coordinator: MeterCoordinator, baud: int) -> WriteResult:
    """Change the baud rate."""
    return await async_write(
        coordinator, lambda m, t, note: m.set_baud(t, baud, before_move=note)
    )


async def async_set_clock(
    coordinator: MeterCoordinator,
    given: datetime | None = None,
    *,
    standard_time: bool | None = None,
) -> WriteResult:
    """Set the clock to now, or to a given time. One without a zone is taken as it is."""
    if standard_time is None:
        standard_time = coordinator.settings.standard_time

    def when() -> datetime:
        # The years 1 and 9999 overflow in another zone. The library refuses them anyway.
        if given and (given.tzinfo is None or given.year in (MINYEAR, MAXYEAR)):
            return given
        return meter_time(given or dt_util.utcnow(), standard_time=standard_time)

    return await async_write(coordinator, lambda m, t, _: m.set_clock(t, when))


async def async_send_command(
    coordinator: MeterCoordinator, command: Command, value: int | None
) -> WriteResult:
    """Carry out one of a make's own commands."""
    result = await async_write(
        coordinator, lambda m, t, _: m.send_command(t, command, value)
    )
    # A poll reads only the first telegrams, and would miss a change in later ones.
    if command.changes_telegrams:
        coordinator.async_renew_archive()
    return result
