"""Look where a silent meter may have gone, and where its successor would be.

A meter that was read by its address is asked for by its ID. A new meter is at the old
one's address or at 0, where it left the factory; on a bus of one it also answers 254.
It has the old one's baud rate, or the factory's. Where several meters answer together,
as on a bus that has them all on address 0, a search by ID tells them apart.

Every request costs batteries, so the silent meters of a bus share what one has heard.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from ..config.settings import MeterSettings
from ..coordinator import MeterCoordinator
from ..polling.identify import Candidate, async_first_answer, async_identify
from ..polling.wire import Wire
from ..wired_mbus import AnswerError, Readout, Target, WrongMeterError
from ..wired_mbus.meter import ANY_METER, DEFAULT_BAUD, first_only

_FACTORY_ADDRESS = 0
_UNFIT = (AnswerError, ServiceValidationError, WrongMeterError)


@dataclass(frozen=True)
class Lead:
    """What a look found."""

    moved: Candidate | None = None
    """The meter itself, at another address."""
    successors: tuple[Candidate, ...] = ()
    """Meters that measure the same and have not been added."""


class Lookout:
    """Looks for the silent meters of one bus, one at a time."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._turn = asyncio.Lock()
        self._heard: dict[tuple[int | None, int], tuple[datetime, list[Readout]]] = {}
        """When an address was last asked at a baud rate, and who answered."""

    async def async_look(self, meter: MeterCoordinator, not_before: datetime) -> Lead:
        """Ask the bus, or go by what it said since `not_before`."""
        old = meter.settings
        async with self._turn:
            heard: dict[str, tuple[Readout, int]] = {}
            if old.address is not None:
                by_id = replace(old.target, address=None)
                if own := await async_first_answer(self._wire, by_id):
                    heard[old.identity.key] = own, old.baud_rate
            for address, baud in self._places(meter):
                place = Target(address=address, baud=baud, timeout=old.timeout)
                for answer in await self._async_ask(place, not_before):
                    if answer.identity:
                        heard.setdefault(answer.identity.key, (answer, baud))
            if itself := heard.pop(old.identity.key, None):
                answer, baud = itself
                if baud == old.baud_rate and old.address in (None, answer.address):
                    return Lead()
                there, meter_id = (
                    replace(old, baud_rate=baud),
                    meter.subentry.subentry_id,
                )
                if moved := await self._async_reach(there, answer, same_as=meter_id):
                    return Lead(moved=moved)
            found = []
            for answer, baud in heard.values():
                new = old.successor(Target(address=ANY_METER, baud=baud))
                found.append(await self._async_reach(new, answer, replaces=old))
        return Lead(successors=tuple(filter(None, found)))

    def _places(self, meter: MeterCoordinator) -> list[tuple[int, int]]:
        """Return addresses and baud rates, but not what the polls have just tried."""
        old, failure = meter.settings, meter.data.failure
        addresses = [old.address, _FACTORY_ADDRESS]
        if old.address is None:
            last = meter.data.poll or meter.meter.archive
            addresses[0] = last.address
        if len(self._wire.meters) == 1:
            addresses.append(ANY_METER)
        bauds = [old.baud_rate]
        if self._wire.master.can_change_baud:
            bauds.append(DEFAULT_BAUD)
        is_crowded = failure and failure.code == "garbled"
        return [
            (address, baud)
            for baud in dict.fromkeys(bauds)
            for address in dict.fromkeys(addresses)
            if address is not None
            and (is_crowded or (address, baud) != (old.address, old.baud_rate))
        ]

    async def _async_ask(self, place: Target, not_before: datetime) -> list[Readout]:
        key = (place.address, place.baud)
        if key not in self._heard or self._heard[key][0] < not_before:
            answers: list[Readout] = []
            try:
                answers = [await self._wire.master.read(place, enough=first_only)]
            except AnswerError as err:
                if err.code == "garbled":
                    answers = await self._async_tell_apart(place)
            self._heard[key] = dt_util.utcnow(), answers
        return self._heard[key][1]

    async def _async_tell_apart(self, place: Target) -> list[Readout]:
        with suppress(AnswerError):
            result = await self._wire.master.scan(
                method="secondary", bauds=[place.baud]
            )
            return [
                found.readout
                for found in result.meters
                if place.address in (ANY_METER, found.address)
            ]
        return []

    async def _async_reach(
        self, wanted: MeterSettings, answer: Readout, **purpose: Any
    ) -> Candidate | None:
        """Find how to reach alone the meter that gave an answer, if it will do."""
        # Reading by address spares the battery. But 0 is where the next new meter will
        # arrive too, so there the ID is tried first.
        addresses = [answer.address, None] if answer.address else [None, answer.address]
        try:
            there = replace(wanted, address=answer.address)
            meter = await async_identify(self._wire, there, answer=answer, **purpose)
        except _UNFIT:
            return None
        for address in addresses:
            with suppress(*_UNFIT):
                there = replace(meter.settings, address=address)
                return await async_identify(self._wire, there, **purpose)
        return None
