"""Decide what to tell a person of each silent meter on a bus.

A meter has at most one such issue, the first of these that holds:

1. It was found at another address.
2. Another meter answers at its address, or a look found one that could be its successor.
3. Its optical port has fallen asleep.
4. It has been silent for a day, or three intervals if that is longer. Several possible
   successors do not wait for that, since only a person can choose among them.

When the port is dead, or all of several meters are silent, the bus gets one issue and
its meters none, except a meter whose silence was overdue before.

So a meter that is read every 15 minutes and is swapped at 9:00 fails at about 9:15,
9:30 and 10:00. Then the lookout finds the new one, and the second issue appears.
"""

import asyncio
from dataclasses import dataclass, field
from datetime import datetime, timedelta
import logging

from homeassistant.core import Event, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util import dt as dt_util

from ..config.roster import bus_that_has, namesakes
from ..const import DOMAIN
from ..coordinator import MeterCoordinator
from ..messages.issues import FixData, Issue, owner_name
from ..messages.texts import reading_of
from ..polling.schedule import AWAKE_FOR
from ..polling.wire import Wire
from ..wired_mbus import AnswerError, MBusError, PortError, Target, WrongMeterError
from ..wired_mbus.meter import ANY_METER, summary
from .lookout import Lead, Lookout
from .onsets import ONSETS, SILENCE_ISSUES, patience, spelt

_LOGGER = logging.getLogger(__name__)

_FAILURES_BEFORE_A_LOOK = 3
# A fitter may take a meter out in the morning, and put the new one in after lunch.
_SECOND_LOOK = timedelta(hours=6)
_LATER_LOOKS = timedelta(days=1)


@dataclass
class _Silence:
    """One meter's silence, as far as it was seen since the start."""

    meter: MeterCoordinator
    since: datetime
    failures: int = 0
    counted: MBusError | None = None
    lead: Lead = field(default_factory=Lead)
    next_look: datetime | None = None
    looking: asyncio.Task[None] | None = None


class SilenceWatch:
    """Hears of every read on a bus."""

    def __init__(self, wire: Wire, meters: dict[str, MeterCoordinator]) -> None:
        self._hass, self._wire, self._meters = wire.hass, wire, meters
        self._onsets, self._lookout = wire.hass.data[ONSETS], Lookout(wire)
        self._silent: dict[str, _Silence] = {}
        self.signal = f"{DOMAIN}_silent_meters_{wire.bus_id}"
        """Sent when `names` may have changed."""

    @property
    def names(self) -> list[str]:
        """The meters whose last poll failed."""
        return sorted(filter(None, (owner_name(self._hass, m) for m in self._silent)))

    @callback
    def async_note(self, meter: MeterCoordinator) -> None:
        """Take in how a meter's last read went."""
        meter_id, failure = meter.subentry.subentry_id, meter.data.failure
        if failure is None or meter.is_disabled:
            if meter.data.poll or meter.is_disabled:
                self._onsets.end(meter_id)
                self.async_drop(meter_id)
            if meter.data.poll and failure is None:
                self._onsets.end(self._wire.bus_id)
            return
        if meter_id not in self._silent:
            # A meter that was silent before a restart need not fail three times again.
            failures = _FAILURES_BEFORE_A_LOOK if self._onsets.get(meter_id) else 0
            last = _last_answer(meter) or self._onsets.get(self._wire.bus_id)
            since = self._onsets.begin(meter_id, last)
            self._silent[meter_id] = _Silence(meter, since, failures)
        silence = self._silent[meter_id]
        if failure is not silence.counted and not isinstance(failure, PortError):
            silence.failures, silence.counted = silence.failures + 1, failure
        if _is_time_to_look(silence):
            self._start_look(silence)
        self._judge(silence)
        async_dispatcher_send(self._hass, self.signal)

    @callback
    def async_drop(self, meter_id: str) -> None:
        """Stop watching a meter that has answered, or is no longer read."""
        if silence := self._silent.pop(meter_id, None):
            if silence.looking:
                silence.looking.cancel()
            async_dispatcher_send(self._hass, self.signal)

    @callback
    def async_device_changed(
        self, event: Event[dr.EventDeviceRegistryUpdatedData]
    ) -> None:
        """Follow a silent meter's new name, and let go of one that was disabled."""
        for silence in list(self._silent.values()):
            device = silence.meter.device
            if device and device.id == event.data["device_id"]:
                if device.disabled:
                    self.async_note(silence.meter)
                async_dispatcher_send(self._hass, self.signal)

    @callback
    def async_review(self) -> None:
        """Withdraw the offer of a meter that has been added meanwhile."""
        for meter_id, silence in self._silent.items():
            if Issue.DIFFERENT_METER.get(self._hass, meter_id):
                self._judge(silence)

    def _start_look(self, silence: _Silence) -> None:
        wait = _LATER_LOOKS if silence.next_look else _SECOND_LOOK
        silence.next_look = dt_util.utcnow() + wait
        silence.looking = self._hass.async_create_background_task(
            self._async_look(silence), f"{silence.meter.name} look", eager_start=False
        )

    async def _async_look(self, silence: _Silence) -> None:
        meter = silence.meter
        last_poll = dt_util.utcnow() - timedelta(seconds=meter.settings.interval)
        try:
            lead = await self._lookout.async_look(meter, max(silence.since, last_poll))
        except MBusError as err:
            _LOGGER.debug("The look for %s broke off: %s", meter.name, err)
        else:
            _LOGGER.debug("The look for %s found %s", meter.name, lead)
            silence.lead = lead
        silence.looking = None
        self._judge(silence)

    def _judge(self, silence: _Silence) -> None:
        meter_id = silence.meter.subentry.subentry_id
        # During a look the issues stay as they are, also those from before a reload.
        if not silence.looking and not silence.meter.is_deleted:
            raised = self._raise(silence, meter_id, self._judge_bus(silence))
            for issue in SILENCE_ISSUES:
                if issue not in raised:
                    issue.clear(self._hass, meter_id)

    def _judge_bus(self, silence: _Silence) -> datetime | None:
        """Return since when the whole bus is silent, if it is."""
        bus_id = self._wire.bus_id
        read = {k: m for k, m in self._meters.items() if not m.is_disabled}
        if isinstance(silence.meter.data.failure, PortError) or (
            len(read) > 1
            # A port that opens again has mended nothing until a meter answers.
            and (self._onsets.get(bus_id) or all(map(self._onsets.get, read)))
            and not any(map(_has_heard_a_meter, self._silent.values()))
        ):
            last = max(filter(None, map(_last_answer, read.values())), default=None)
            intervals = (meter.settings.interval for meter in read.values())
            return self._onsets.bus_failed(bus_id, intervals, last)
        self._onsets.end(bus_id)
        return None

    def _raise(
        self, silence: _Silence, meter_id: str, bus_since: datetime | None
    ) -> list[Issue]:
        """Report what holds, and return it."""
        hass, meter, moved = self._hass, silence.meter, silence.lead.moved
        if moved and moved.answer:
            Issue.METER_MOVED.report(
                hass,
                meter_id,
                fix_data=_fix_data(moved.settings.target),
                reading=reading_of(summary(moved.answer)) or "-",
                address=moved.answer.address,
            )
            return [Issue.METER_MOVED]
        raised, successors = [], self._successors(silence)
        if len(successors) == 1:
            fix_data, found = _fix_data(successors[0]), successors[0].id
            offer = Issue.DIFFERENT_METER.get(hass, meter_id)
            if offer and offer.data and offer.data["id"] != found:
                # Another meter is offered, which must not inherit being ignored.
                Issue.DIFFERENT_METER.clear(hass, meter_id)
                offer = None
            Issue.DIFFERENT_METER.report(hass, meter_id, fix_data=fix_data, found=found)
            raised = [Issue.DIFFERENT_METER]
            # If the person has ignored the offer, the silence is told as usual.
            if not (offer and offer.dismissed_version):
                return raised
        if isinstance(meter.data.failure, AnswerError) and _fell_asleep(meter):
            Issue.PRESS_BUTTON.report(hass, meter_id)
            return [*raised, Issue.PRESS_BUTTON]
        lasted = (bus_since or dt_util.utcnow()) - silence.since
        if len(successors) > 1 or lasted >= patience(meter.settings.interval):
            since = spelt(silence.since)
            Issue.METER_SILENT.report(hass, meter_id, fix_data={}, since=since)
            raised.append(Issue.METER_SILENT)
        return raised

    def _successors(self, silence: _Silence) -> list[Target]:
        failure, old = silence.meter.data.failure, silence.meter.settings
        if isinstance(failure, WrongMeterError) and not namesakes(
            self._hass, failure.found
        ):
            return [
                Target(address=old.address, id=failure.found.id, baud=old.baud_rate)
            ]
        return [
            new.settings.target
            for new in silence.lead.successors
            if not bus_that_has(self._hass, new.bus_id, new.settings)
        ]


def _fix_data(target: Target) -> FixData:
    fields = ("address", "id", "manufacturer", "medium", "baud")
    return {name: getattr(target, name) for name in fields}


def _last_answer(meter: MeterCoordinator) -> datetime | None:
    return meter.data.poll.read_at if meter.data.poll else None


def _fell_asleep(meter: MeterCoordinator) -> bool:
    """Whether an optical port is likely to need a press of the meter's button."""
    last = _last_answer(meter)
    return meter.wire.falls_asleep and (not last or dt_util.utcnow() - last > AWAKE_FOR)


def _has_heard_a_meter(silence: _Silence) -> bool:
    is_another = isinstance(silence.meter.data.failure, WrongMeterError)
    return is_another or silence.lead != Lead()


def _is_time_to_look(silence: _Silence) -> bool:
    meter, failure = silence.meter, silence.meter.data.failure
    return (
        silence.failures >= _FAILURES_BEFORE_A_LOOK
        and isinstance(failure, AnswerError | WrongMeterError)
        # A meter that sends an error is there. At 254 a successor answers the polls.
        and failure.code != "application_error"
        and meter.settings.address != ANY_METER
        and not _fell_asleep(meter)
        and silence.looking is None
        and (silence.next_look is None or dt_util.utcnow() >= silence.next_look)
    )
