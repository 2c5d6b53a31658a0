"""Single questions to a bus whose meters are not known yet.

A search trusts silence, so it is only as good as its timing. If an answer comes late,
it is taken for the next probe's, and if one is lost, a whole branch looks empty. Each
probe watches for signs of either, and then has the search start again: with longer
waits after a late answer, and with several tries for each probe after a lost one.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from enum import Enum, auto

from ..errors import AnswerError
from ..link import frames
from ..link.frames import Frame, LongFrame
from ..link.line import SHORTEST_TELEGRAM, Accept, Heard, Line, Reply, is_ack
from ..link.timing import LONGEST_WINDOW, PUSH_GAP
from ..records.header import Identity
from ..records.telegram import Telegram, decode_telegram
from .dialogue import BUSY_PAUSES, is_answer, is_busy, opening
from .log import log
from .pace import NOBODY, Pace
from .reading import MAX_TELEGRAMS

# Real meters cannot give this many collisions in a row, so it may be the adapter.
_SUSPICIOUS_COLLISIONS = 12
_PATIENT_TRIES = 3
_TRIES_ON_A_BAD_LINE = 4
_RESTARTS = 3

Place = Identity | int
"""A mask or a primary address."""


class Miss(Enum):
    """Why a probe brought no telegram."""

    SILENCE = auto()
    COLLISION = auto()


class StartAgainError(Exception):
    """An answer was late or lost, so no silence so far proves anything."""


class Prober:
    """Asks at one baud rate, and gives the bus back after each probe."""

    def __init__(
        self, line: Line, baud: int, timeout: float | None, *, thorough: bool
    ) -> None:
        self.line = line
        self.thorough = thorough
        self._tries = _PATIENT_TRIES if thorough else 1
        self._collisions = 0
        self.restarts = 0
        """How often a late answer has made the search start again."""
        self._is_late = False
        self.pace = Pace(line, baud, timeout)
        self.echo = False
        self.still_late = False
        """Whether answers came late even after the last restart."""

    async def read(self, place: Place, *, patient: bool = False) -> Telegram | Miss:
        """Select a mask or restart an address, and read.

        A `patient` probe allows for sleepers and slow meters. At an address, it asks
        for data even without an E5, as every probe of a thorough search does.
        """
        async with self._watching():
            result = await self._probe(place, patient=patient)
            for pause in BUSY_PAUSES:
                if not isinstance(result, Telegram) or not is_busy(result):
                    break
                await self.line.wait_until_idle(pause, pause)
                result = await self._probe(place, patient=patient)
        log(self.line, "probe of %s: %s", name_of(place), _in_words(result))
        self._collisions = self._collisions + 1 if result is Miss.COLLISION else 0
        if self._collisions >= _SUSPICIOUS_COLLISIONS:
            self._collisions = 0
            if all([await self.acknowledges(NOBODY) for _ in range(2)]):
                raise AnswerError("bus_noise")
        return result

    async def acknowledges(self, place: Place, *, expected: bool = False) -> bool:
        """Select a mask or restart an address, and only listen."""
        async with self._watching():
            reply = await self._open(place)
            if reply.silent and expected:
                reply = await self._open(place)
                if not reply.silent:
                    self._note_lost_answer()
            if not reply.silent:
                await self.line.linger(self.pace.slowest)
        log(self.line, "%s acknowledges: %s", name_of(place), not reply.silent)
        return not reply.silent

    async def really_acknowledges(self, mask: Identity) -> bool:
        """Ask again after an E5, since it may be an earlier probe's that came late."""
        heard = await self.acknowledges(mask)
        if heard and not await self.acknowledges(mask):
            self._note_late_answer()
        return heard

    @asynccontextmanager
    async def _watching(self) -> AsyncIterator[None]:
        """Hold the bus. A frame that answers nothing is an earlier probe's answer."""
        async with self.pace.turn():
            strays = self.line.counts["stray_frames"]
            yield
            if self.line.counts["stray_frames"] > strays:
                self._note_late_answer()

    async def await_stragglers(self, seconds: float) -> None:
        """Listen on, in case a meter or gateway is so slow that it has not begun."""
        async with self.pace.turn():
            if seconds > 0 and await self.line.linger(seconds):
                self._note_late_answer()

    async def finish(self) -> None:
        """Make sure that the answer to the last probe is not still under way."""
        if not await self.pace.is_in_step():
            self._note_late_answer()

    async def recover(self) -> None:
        """Adapt to what made the search start again."""
        if self._is_late:
            self._is_late = False
            self.restarts += 1
            await self.pace.slow_down()

    def _note_late_answer(self) -> None:
        log(self.line, "an answer came late, after %d restarts", self.restarts)
        if self.restarts < _RESTARTS:
            self._is_late = True
            raise StartAgainError
        self.still_late = True

    def _note_lost_answer(self) -> None:
        if self._tries < _TRIES_ON_A_BAD_LINE:
            log(self.line, "an answer was lost; repeating each probe from now on")
            self._tries = _TRIES_ON_A_BAD_LINE
            raise StartAgainError

    async def _probe(self, place: Place, *, patient: bool) -> Telegram | Miss:
        for again in (False, True):
            opened = await self._open(place, patient=patient)
            if opened.silent and again:
                # Nobody is here, so the E5 of the first try answered an earlier probe.
                self._note_late_answer()
            insists = isinstance(place, int) and (patient or self.thorough)
            if opened.silent and not insists:
                return Miss.SILENCE
            twice = not opened.silent and await self.line.linger(self.pace.slowest)
            result = await self._ask_for_data(place, opened)
            if result is not Miss.SILENCE or opened.silent:
                if isinstance(result, Telegram) and twice:
                    # One meter but two E5s: the other answered an earlier probe.
                    self._note_late_answer()
                elif isinstance(result, Telegram) and again:
                    self._note_lost_answer()
                return result
        # Some gateways forward nothing of a collision.
        return Miss.COLLISION

    async def _open(self, place: Place, *, patient: bool = False) -> Reply:
        line = self.line
        request = opening(place)
        if patient:
            tries = max(self._tries, _PATIENT_TRIES)
            reply = await line.ask(request, is_ack, tries=tries, until_heard=True)
        else:
            for _ in range(self._tries):
                reply = await line.ask_within(request, is_ack, self.pace.window)
                if not reply.silent:
                    break
        if reply.frame is not None and self.pace.is_hurried and line.last_delay < 0:
            # No meter answers before the request has ended.
            self._note_late_answer()
        self.echo |= reply.heard is Heard.ECHO
        return reply

    async def _ask_for_data(self, place: Place, opened: Reply) -> Telegram | Miss:
        """Overlapping E5s look like one, so only a whole telegram proves a meter."""
        line, accept = self.line, _answers_for(place)
        request = frames.data_request(
            place if isinstance(place, int) else frames.SELECTED
        )
        # A repeat would queue up in a gateway, so one wait has to be long enough.
        extra = line.timing.longest_frame + LONGEST_WINDOW
        if opened.silent:
            is_raw = place == frames.ANY_METER and not line.port.adjustable
            extra = line.timing.held_back if is_raw else 0.0
        reply = await line.ask_within(request, accept, self.pace.full_window, extra)
        if reply.silent:
            return Miss.SILENCE
        if not isinstance(reply.frame, LongFrame):
            return Miss.COLLISION
        telegram = decode_telegram(reply.frame)
        # Meters that are not equally quick answer one after the other.
        is_first = reply.noise < opened.noise + SHORTEST_TELEGRAM
        is_last = await self._is_last(telegram)
        return telegram if is_first and is_last else Miss.COLLISION

    async def _is_last(self, telegram: Telegram) -> bool:
        """Tell whether no other meter follows. The same one may push more."""
        line, pace = self.line, self.pace
        window = max(0.0, pace.slowest - line.last_delay)
        if pace.careful and telegram.more_follows:
            window = max(window, PUSH_GAP, pace.full_window)
        for _ in range(MAX_TELEGRAMS):
            more = await line.overhear(is_answer, window)
            if not isinstance(more.frame, LongFrame):
                return not more.lost_a_telegram
            pushed = decode_telegram(more.frame)
            is_own = pushed.identity in (None, telegram.identity)
            if not is_own or more.frame.address != telegram.frame.address:
                return False
            window = LONGEST_WINDOW if pushed.more_follows else PUSH_GAP
        return True


def name_of(place: Place) -> str:
    """Write a mask or an address for the log."""
    if isinstance(place, int):
        return f"address {place}"
    medium = "" if place.medium is None else f", medium {place.medium:02X}"
    return f"ID {place.id}{medium}"


def _in_words(result: Telegram | Miss) -> str:
    if isinstance(result, Miss):
        return result.name.lower()
    sender = result.identity.id if result.identity else "without an ID"
    return f"meter {sender} at address {result.frame.address}"


def _answers_for(place: Place) -> Accept:
    def accept(frame: Frame) -> bool:
        if not isinstance(frame, LongFrame) or not is_answer(frame):
            return False
        if isinstance(place, int):
            return place in (frame.address, frames.ANY_METER)
        sender = decode_telegram(frame).identity
        return sender is None or place.covers(sender)

    return accept
