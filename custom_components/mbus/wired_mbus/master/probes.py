"""Single questions to a bus whose meters are not known yet."""

from contextlib import AbstractAsyncContextManager
from enum import Enum, auto

from ..errors import AnswerError
from ..link import frames
from ..link.frames import Frame, LongFrame
from ..link.line import Heard, Line, Reply, is_ack
from ..link.timing import LONGEST_WINDOW, MARGIN
from ..records.header import Identity
from ..records.telegram import Telegram, decode_telegram
from .dialogue import is_answer, selection

EVERYONE = Identity("FFFFFFFF")
# No meter has this address, so whatever answers it is not a meter.
_NOBODY = Identity("EEEEEEEE", "ZZZ", 0xEE, 0xEE)
# More reactions in a row than the deepest search can give without a find.
_SUSPICIOUS_RUN = 12
_BRIEFEST_WINDOW = 0.1
# This much more noise before a telegram than before an E5 is other meters' answer.
_GARBLED_TELEGRAM = 15


class Miss(Enum):
    """Why a probe brought no telegram."""

    SILENCE = auto()
    COLLISION = auto()


class LateAnswerError(Exception):
    """An answer came after its probe was over, so no silence so far proves anything."""


class Prober:
    """Asks at one baud rate, and gives the bus back after each probe."""

    def __init__(
        self, line: Line, baud: int, tries: int, timeout: float | None
    ) -> None:
        self._line = line
        self._tries = tries
        self._run = 0
        self._slowest = 0.0
        self._brief_window: float | None = None
        self._waited_for_all = False
        self.baud = baud
        self.timeout = timeout
        self.echo = False

    async def by_mask(self, mask: Identity) -> Telegram | Miss:
        """Select a mask and read."""
        return await self._probe(selection(mask), frames.SELECTED, mask)

    async def by_address(self, address: int) -> Telegram | Miss:
        """Restart a primary address and read."""
        return await self._probe(frames.restart_request(address), address, None)

    async def acknowledges(self, mask: Identity, tries: int = 2) -> bool:
        """Select a mask and only listen."""
        async with self._turn():
            reply = await self._line.ask(
                selection(mask), is_ack, tries=tries, patient=False
            )
        return not reply.silent

    async def wait_for_all(self) -> None:
        """Wake the sleepers, and from now on wait as long as the slowest meter needs."""
        async with self._turn():
            await self._line.linger(LONGEST_WINDOW)
            wake = frames.restart_request(frames.BROADCAST)
            await self._line.ask(wake, is_ack, tries=1, patient=False)
            await self._roll_call(
                frames.restart_request(frames.ANY_METER), LONGEST_WINDOW
            )
            if self._slowest * MARGIN > self._line.timing.answer_window:
                self.timeout = max(self.timeout or 0, self._slowest * MARGIN)
        self._brief_window, self._waited_for_all = None, True

    async def hurry(self) -> None:
        """Wait half as long for an E5, if every meter here is twice as quick as that."""
        if self._waited_for_all or self.timeout:
            return
        async with self._turn():
            window = self._line.timing.answer_window
            await self._roll_call(selection(EVERYONE), window)
        if 0 < self._slowest < window / 4:
            self._brief_window = max(window / 2, _BRIEFEST_WINDOW)

    async def slow_down(self) -> None:
        """Stop hurrying, and make sure that the last silence was one."""
        if self._brief_window is not None:
            self._brief_window = None
            async with self._turn():
                if await self._line.linger(self._line.timing.answer_window):
                    self._note_late_answer()

    def _turn(self) -> AbstractAsyncContextManager[None]:
        return self._line.turn(self.baud, window=self.timeout)

    def _note_late_answer(self) -> None:
        if not self._waited_for_all:
            raise LateAnswerError

    async def _roll_call(self, request: Frame, window: float) -> None:
        """Time the last answer to a request that every meter hears."""
        await self._line.ask_within(request, lambda _: False, window)
        self._slowest = min(max(0.0, self._line.last_delay), window)

    async def _probe(
        self, opening: Frame, address: int, mask: Identity | None
    ) -> Telegram | Miss:
        async with self._turn():
            strays = self._line.counts["stray_frames"]
            # Only the first probe of a search waits for sleepers and slow meters.
            first = mask == EVERYONE or address == frames.ANY_METER
            reply = await self._open(opening, patient=first)
            result: Telegram | Miss = Miss.SILENCE
            if not reply.silent:
                twice = await self._line.linger(self._slowest * MARGIN)
                result = await self._read(address, mask, reply.noise)
                # One meter sends one E5, so the other was owed to an earlier probe.
                if twice and isinstance(result, Telegram):
                    self._note_late_answer()
            if self._line.counts["stray_frames"] > strays:
                self._note_late_answer()
        self._run = self._run + 1 if result is Miss.COLLISION else 0
        if self._run >= _SUSPICIOUS_RUN:
            self._run = 0
            if all([await self.acknowledges(_NOBODY, 1) for _ in range(2)]):
                raise AnswerError("bus_noise")
        return result

    async def _open(self, request: Frame, *, patient: bool) -> Reply:
        if self._brief_window and not patient:
            reply = await self._line.ask_within(request, is_ack, self._brief_window)
            if reply.frame is not None and self._line.last_delay < 0:
                # No meter answers before the request has ended.
                self._note_late_answer()
        else:
            tries = self._tries + 2 * patient
            reply = await self._line.ask(request, is_ack, tries=tries, patient=patient)
        self.echo |= reply.heard is Heard.ECHO
        return reply

    async def _read(
        self, address: int, mask: Identity | None, usual_noise: int
    ) -> Telegram | Miss:
        """Overlapping E5s look like one, so only a whole telegram proves a meter."""

        def accept(frame: Frame) -> bool:
            if not isinstance(frame, LongFrame) or not is_answer(frame):
                return False
            if mask is None:
                return address in (frame.address, frames.ANY_METER)
            sender = decode_telegram(frame).identity
            return sender is None or mask.covers(sender)

        request = frames.data_request(address)
        reply = await self._line.ask(request, accept, tries=1, patient=False)
        if reply.silent:
            reply = await self._line.ask(request, accept, tries=3)
        if reply.silent:
            # The E5 may have been meant for an earlier probe.
            self._note_late_answer()
        if not isinstance(reply.frame, LongFrame):
            return Miss.COLLISION
        # Meters that are not equally quick answer one after the other.
        if reply.noise >= usual_noise + _GARBLED_TELEGRAM or (
            self._slowest and await self._line.linger(self._slowest * MARGIN)
        ):
            return Miss.COLLISION
        return decode_telegram(reply.frame)
