"""Single questions to a bus whose meters are not known yet."""

from enum import Enum, auto

from ..errors import AnswerError
from ..link import frames
from ..link.frames import Frame, LongFrame
from ..link.line import Accept, Heard, Line, Reply, is_ack
from ..link.timing import LONGEST_WINDOW, PUSH_GAP
from ..records.header import Identity
from ..records.telegram import Telegram, decode_telegram
from .dialogue import BUSY_PAUSES, DAMAGED_TELEGRAM, is_answer, is_busy, selection
from .pace import NOBODY, Pace
from .reading import MAX_TELEGRAMS

# More reactions in a row than the deepest search can give without a find.
_SUSPICIOUS_RUN = 12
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

    def __init__(self, line: Line, pace: Pace, *, thorough: bool) -> None:
        self._line = line
        self._thorough = thorough
        self._tries = _PATIENT_TRIES if thorough else 1
        self._run = 0
        self._restarts = 0
        self._is_late = False
        self.pace = pace
        self.echo = False
        self.still_late = False
        """Whether answers came late even after the last restart."""

    async def read(self, place: Place, *, patient: bool = False) -> Telegram | Miss:
        """Select a mask or restart an address, and read.

        A `patient` probe allows for sleepers and slow meters. At an address, it asks
        for data even without an E5, as every probe of a thorough search does.
        """
        line = self._line
        async with self.pace.turn():
            strays = line.counts["stray_frames"]
            result = await self._probe(place, patient=patient)
            for pause in BUSY_PAUSES:
                if not isinstance(result, Telegram) or not is_busy(result):
                    break
                await line.wait_until_idle(pause, pause)
                result = await self._probe(place, patient=patient)
            if line.counts["stray_frames"] > strays:
                self._note_late_answer()
        self._run = self._run + 1 if result is Miss.COLLISION else 0
        if self._run >= _SUSPICIOUS_RUN:
            self._run = 0
            if all([await self.acknowledges(NOBODY) for _ in range(2)]):
                raise AnswerError("bus_noise")
        return result

    async def acknowledges(self, place: Place, *, expected: bool = False) -> bool:
        """Select a mask or restart an address, and only listen."""
        async with self.pace.turn():
            strays = self._line.counts["stray_frames"]
            reply = await self._open(place)
            if (
                reply.silent
                and expected
                and not (reply := await self._open(place)).silent
            ):
                self._note_lost_answer()
            if not reply.silent:
                await self._line.linger(self.pace.slowest)
            if self._line.counts["stray_frames"] > strays:
                self._note_late_answer()
        return not reply.silent

    async def hear_out(self, seconds: float) -> None:
        """Listen on for a meter or a gateway so slow that its first answer is to come."""
        async with self.pace.turn():
            if seconds > 0 and await self._line.linger(seconds):
                self._note_late_answer()

    async def finish(self) -> None:
        """Make sure that the last silence was one."""
        if not await self.pace.is_in_step():
            self._note_late_answer()

    @property
    def has_restarted(self) -> bool:
        """Whether any answer has come late."""
        return self._restarts > 0

    async def recover(self) -> None:
        """Adapt to what made the search start again."""
        if self._is_late:
            self._is_late = False
            self._restarts += 1
            await self.pace.slow_down()

    def _note_late_answer(self) -> None:
        if self._restarts < _RESTARTS:
            self._is_late = True
            raise StartAgainError
        self.still_late = True

    def _note_lost_answer(self) -> None:
        if self._tries < _TRIES_ON_A_BAD_LINE:
            self._tries = _TRIES_ON_A_BAD_LINE
            raise StartAgainError

    async def _probe(self, place: Place, *, patient: bool) -> Telegram | Miss:
        for again in (False, True):
            opened = await self._open(place, patient=patient)
            if opened.silent and again:
                # The first E5 was meant for an earlier probe.
                self._note_late_answer()
            insists = isinstance(place, int) and (patient or self._thorough)
            if opened.silent and not insists:
                return Miss.SILENCE
            twice = not opened.silent and await self._line.linger(self.pace.slowest)
            result = await self._ask_for_data(place, opened)
            if result is not Miss.SILENCE or opened.silent:
                if isinstance(result, Telegram) and twice:
                    # One meter sends one E5, so the other was owed too.
                    self._note_late_answer()
                elif isinstance(result, Telegram) and again:
                    self._note_lost_answer()
                return result
        # Some gateways forward nothing of a collision.
        return Miss.COLLISION

    async def _open(self, place: Place, *, patient: bool = False) -> Reply:
        line = self._line
        request = (
            frames.restart_request(place)
            if isinstance(place, int)
            else selection(place)
        )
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
        line, accept = self._line, _answers_for(place)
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
        is_first = reply.noise < opened.noise + DAMAGED_TELEGRAM
        return (
            telegram if await self._is_last(telegram) and is_first else Miss.COLLISION
        )

    async def _is_last(self, telegram: Telegram) -> bool:
        """Hear out what follows, which is fine if the same meter pushes it."""
        line, pace = self._line, self.pace
        window = max(0.0, pace.slowest - line.last_delay)
        if pace.careful and telegram.more_follows:
            window = max(window, PUSH_GAP, pace.full_window)
        for _ in range(MAX_TELEGRAMS):
            more = await line.overhear(is_answer, window)
            if not isinstance(more.frame, LongFrame):
                return more.noise < DAMAGED_TELEGRAM
            pushed = decode_telegram(more.frame)
            is_own = pushed.identity in (None, telegram.identity)
            if not is_own or more.frame.address != telegram.frame.address:
                return False
            window = LONGEST_WINDOW if pushed.more_follows else PUSH_GAP
        return True


def _answers_for(place: Place) -> Accept:
    def accept(frame: Frame) -> bool:
        if not isinstance(frame, LongFrame) or not is_answer(frame):
            return False
        if isinstance(place, int):
            return place in (frame.address, frames.ANY_METER)
        sender = decode_telegram(frame).identity
        return sender is None or place.covers(sender)

    return accept
