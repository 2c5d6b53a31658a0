"""The writes that a person can ask for, through an action or an entity."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import MAXYEAR, MINYEAR, datetime

from homeassistant.util import dt as dt_util

from ..config.roster import namesakes
from ..config.settings import meter_time
from ..coordinator import MeterCoordinator
from ..messages.errors import invalid, translating
from ..wired_mbus import WriteError, WriteResult
from ..wired_mbus.meter import ANY_METER, Command, Meter, Write


def _neighbours(coordinator: MeterCoordinator) -> list[Meter]:
    return [m for m in coordinator.wire.meters.values() if m is not coordinator.meter]


def _claimed_by_others(coordinator: MeterCoordinator) -> Iterator[int | str | None]:
    """Yield their addresses and IDs. One that is silent for now still owns them."""
    for other in _neighbours(coordinator):
        for place in (other.target, *(other.move.places if other.move else ())):
            yield from (place.address, place.id)
        yield other.last_poll.address if other.last_poll else None


async def async_write(coordinator: MeterCoordinator, write: Write) -> WriteResult:
    """Carry out a write, then show what the meter confirms."""
    if coordinator.meter.target.address == ANY_METER and _neighbours(coordinator):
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
    if address in _claimed_by_others(coordinator):
        raise invalid("address_taken", value=str(address))
    return await async_write(
        coordinator, lambda m, t, note: m.set_address(t, address, before_move=note)
    )


async def async_set_id(coordinator: MeterCoordinator, new_id: str) -> WriteResult:
    """Change the identification number."""
    identity = replace(coordinator.settings.identity, id=new_id)
    if new_id != coordinator.settings.id and (
        namesakes(coordinator.hass, identity)
        or new_id in _claimed_by_others(coordinator)
    ):
        raise invalid("address_taken", value=new_id)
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
        # The calendar's ends cannot be converted, and are refused as they are.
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
    # A short poll would not notice a change further on.
    if command.changes_telegrams:
        coordinator.async_renew_archive()
    return result
