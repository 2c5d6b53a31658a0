"""Writes to a meter, with the stored configuration following it."""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from datetime import MAXYEAR, MINYEAR, datetime

from homeassistant.util import dt as dt_util

from ..errors import invalid, translating
from ..settings import is_configured, meter_time
from ..wired_mbus import Master, MBusError, Target, WriteError, WriteResult
from ..wired_mbus.link.frames import ANY_METER
from ..wired_mbus.master.writes import first_only
from .coordinator import MeterCoordinator
from .store import Move

type Write = Callable[[Master, Target], Awaitable[WriteResult]]


async def async_write(meter: MeterCoordinator, write: Write) -> WriteResult:
    """Carry out a write, then show what the meter confirms."""
    async with meter.write_lock:
        target = meter.settings.target
        if target.address == ANY_METER and len(meter.bus.meters) > 1:
            raise invalid("shared_bus")
        earlier_move = meter.store.kept.move
        with translating():
            try:
                result = await write(meter.bus.master, target)
            except WriteError as err:
                if err.code == "write_unconfirmed":
                    meter.config_entry.async_create_background_task(
                        meter.hass, meter.async_read_now(), f"{meter.name} look again"
                    )
                else:
                    meter.store.kept.move = earlier_move
                    await meter.store.async_save()
                raise
        meter.async_follow(result.target)
    await meter.async_read_now()
    return result


def _journal(meter: MeterCoordinator) -> Callable[[Target], Awaitable[None]]:
    """Note a move on disk first: Home Assistant may stop before the subentry is saved."""

    async def note(moved: Target) -> None:
        meter.store.kept.move = Move([moved, meter.settings.target], dt_util.utcnow())
        await meter.store.async_save()

    return note


def _claimed_by_others(meter: MeterCoordinator) -> Iterator[int | str | None]:
    """Yield their addresses and IDs. One that is silent for now still owns them."""
    for other in meter.bus.meters.values():
        if other is not meter:
            move = other.store.kept.move
            for place in (other.settings.target, *(move.places if move else ())):
                yield from (place.address, place.id)
            yield other.data.address if other.data else None


async def async_set_address(meter: MeterCoordinator, address: int) -> WriteResult:
    """Change the primary address."""
    if address in _claimed_by_others(meter):
        raise invalid("address_taken", value=str(address))
    return await async_write(
        meter, lambda m, t: m.set_address(t, address, before_move=_journal(meter))
    )


async def async_set_id(meter: MeterCoordinator, new_id: str) -> WriteResult:
    """Change the identification number."""
    identity = replace(meter.settings.identity, id=new_id)
    own = (meter.subentry.unique_id, meter.settings.identity.key)
    if identity.key not in own and (
        is_configured(meter.hass, identity) or new_id in _claimed_by_others(meter)
    ):
        raise invalid("address_taken", value=new_id)
    return await async_write(
        meter, lambda m, t: m.set_id(t, new_id, before_move=_journal(meter))
    )


async def async_set_baud_rate(meter: MeterCoordinator, baud: int) -> WriteResult:
    """Change the baud rate."""
    return await async_write(
        meter, lambda m, t: m.set_baud(t, baud, before_move=_journal(meter))
    )


async def async_choose_telegrams(meter: MeterCoordinator, write: Write) -> WriteResult:
    """Change which frames a Supercal sends."""

    async def keeping_in_reach(master: Master, target: Target) -> WriteResult:
        try:
            return await write(master, target)
        except WriteError:
            if not await _has_lost_its_name(master, target):
                raise
        # Frames 106 and 107 carry no ID, so only a selection shows whose they are.
        return await write(master, replace(target, address=None))

    result = await async_write(meter, keeping_in_reach)
    # A short poll would not notice a change further on.
    meter.async_renew_archive()
    return result


async def _has_lost_its_name(master: Master, target: Target) -> bool:
    try:
        await master.read(target, enough=first_only)
    except MBusError as err:
        return err.code in ("no_identity", "wrong_meter")
    return False


async def async_set_clock(
    meter: MeterCoordinator,
    given: datetime | None = None,
    *,
    standard_time: bool | None = None,
) -> WriteResult:
    """Set the clock to now, or to a given time. One without a zone is taken as it is."""
    standard = meter.settings.standard_time if standard_time is None else standard_time

    def when() -> datetime:
        # The calendar's ends cannot be converted, and are refused as they are.
        if given and (given.tzinfo is None or given.year in (MINYEAR, MAXYEAR)):
            return given
        return meter_time(given or dt_util.utcnow(), standard_time=standard)

    return await async_write(meter, lambda m, t: m.set_clock(t, when))
