"""Reach a meter, see which it is, and check that it may be used.

Every dialog, repair and action that adds, moves or replaces a meter comes through
`async_identify`, so all refuse the same things.

Twins are meters with one identity, as those that leave the factory with ID 00000000.
Only the primary address tells them apart. So when meter 00000000 was added at address
1 and the same identity turns up at address 2, address 1 is asked again: if it answers,
there are two meters, and if not, the one has moved.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

from homeassistant.core import HomeAssistant

from ..config.roster import bus_that_has, namesakes
from ..config.settings import MeterSettings
from ..messages.errors import invalid
from ..messages.issues import owner_name
from ..wired_mbus import AnswerError, Readout, Target, WrongMeterError
from ..wired_mbus.meter import Interval, first_only, supply_of
from .wire import Wire


@dataclass(frozen=True)
class Candidate:
    """A meter's settings before they are saved."""

    bus_id: str
    settings: MeterSettings
    shortest_interval: Interval | None
    answer: Readout | None = None
    """What it has sent in this dialog, if it had to be read."""
    meter_id: str | None = None
    """The subentry ID of a meter that has been added."""


async def async_identify(
    wire: Wire,
    wanted: MeterSettings,
    *,
    answer: Readout | None = None,
    same_as: str | None = None,
    replaces: MeterSettings | None = None,
) -> Candidate:
    """Return the meter that answers to these settings, or raise why it will not do.

    It must be a new one, unless `same_as` is the subentry ID of the one that it must
    be. `answer` spares the read where a search has just had one.
    """
    try:
        answer = answer or await wire.master.read(wanted.target, enough=first_only)
    except AnswerError as err:
        if wanted.address is None and err.translation_key in ("no_answer", "echo_only"):
            raise invalid("no_such_id", id=str(wanted.id)) from err
        raise
    if (identity := answer.identity) is None:
        raise AnswerError("no_identity")
    if answer.telegrams[0].encrypted:
        raise invalid("encrypted")
    answer = answer.with_definitions(wire.definitions)
    found = replace(
        wanted,
        id=identity.id,
        manufacturer=identity.manufacturer,
        medium=identity.medium,
        model=answer.model,
    )
    if replaces:
        supplies = {supply_of(replaces.identity.medium_name), supply_of(answer.medium)}
        if len(supplies - {None}) > 1:
            raise invalid("other_supply")
    refuse_if_added(wire.hass, wire.bus_id, found, same_as)
    for bus_id, meter_id, known in namesakes(wire.hass, identity):
        if meter_id == same_as and known.address != found.address:
            there = await async_first_answer(wire, known.target)
            if there and there.address != answer.address:
                raise invalid("twin")
        elif same_as is None and bus_id == wire.bus_id:
            has_moved = await async_first_answer(wire, known.target) is None
            if has_moved:
                raise invalid(
                    "meter_configured", bus=owner_name(wire.hass, bus_id) or ""
                )
    return Candidate(wire.bus_id, found, answer.profile.shortest_interval, answer)


def refuse_if_added(
    hass: HomeAssistant, bus_id: str, meter: MeterSettings, same_as: str | None = None
) -> None:
    """Ask this again before saving, since another dialog may have been quicker."""
    if other := bus_that_has(hass, bus_id, meter, besides=same_as):
        if same_as:
            raise invalid("twin")
        raise invalid("meter_configured", bus=owner_name(hass, other) or "")


async def async_first_answer(wire: Wire, target: Target) -> Readout | None:
    """Read no more than shows that this meter is there."""
    with suppress(AnswerError, WrongMeterError):
        return await wire.master.read(target, enough=first_only)
    return None
