"""Single questions to a bus whose meters are not known yet."""

from dataclasses import dataclass
from enum import Enum, auto

from ..errors import AnswerError
from ..link import frames
from ..link.frames import Frame, LongFrame
from ..link.line import Heard, Line, is_ack
from ..records.header import Identity
from ..records.telegram import Telegram, decode_telegram
from .dialogue import is_answer, selection

# No meter has this address, so whatever answers it is not a meter.
_NOBODY = Identity("EEEEEEEE", "ZZZ", 0xEE, 0xEE)
# More reactions in a row than the deepest search can give without a find.
_SUSPICIOUS_RUN = 12


class Miss(Enum):
    """Why a probe brought no telegram."""

    SILENCE = auto()
    COLLISION = auto()


@dataclass
class Prober:
    """Asks at one baud rate, and gives the bus back after each probe."""

    line: Line
    baud: int
    tries: int
    timeout: float | None
    heard: Heard = Heard.SILENCE
    _run: int = 0

    async def by_mask(self, mask: Identity, *, first: bool = False) -> Telegram | Miss:
        """Select a mask and read. The first probe also waits for sleepers."""
        return await self._probe(selection(mask), frames.SELECTED, mask, first=first)

    async def by_address(self, address: int, *, first: bool = False) -> Telegram | Miss:
        """Restart a primary address and read."""
        return await self._probe(
            frames.restart_request(address), address, None, first=first
        )

    async def acknowledges(self, mask: Identity, tries: int = 2) -> bool:
        """Select a mask and only listen."""
        async with self.line.turn(self.baud, timeout=self.timeout):
            reply = await self.line.ask(
                selection(mask), is_ack, tries=tries, patient=False
            )
        return not reply.silent

    async def rouse(self) -> None:
        """Send the broadcast that nobody answers, which wakes sleeping meters."""
        async with self.line.turn(self.baud):
            request = frames.restart_request(frames.BROADCAST)
            await self.line.ask(request, is_ack, tries=1, patient=False)

    async def _probe(
        self, opening: Frame, address: int, mask: Identity | None, *, first: bool
    ) -> Telegram | Miss:
        async with self.line.turn(self.baud, timeout=self.timeout):
            result = await self._ask(opening, address, mask, first=first)
        self._run = self._run + 1 if result is Miss.COLLISION else 0
        if self._run >= _SUSPICIOUS_RUN:
            self._run = 0
            if await self.acknowledges(_NOBODY, 1) and await self.acknowledges(
                _NOBODY, 1
            ):
                raise AnswerError("bus_noise")
        return result

    async def _ask(
        self, opening: Frame, address: int, mask: Identity | None, *, first: bool
    ) -> Telegram | Miss:
        tries = self.tries + 2 * first
        reply = await self.line.ask(opening, is_ack, tries=tries, patient=first)
        self.heard = max(self.heard, reply.heard)
        if reply.silent:
            return Miss.SILENCE
        if reply.unanswered > 1:
            # Not asleep but slow: silence needs a longer wait from here on.
            self.timeout = max(self.timeout or 0, self.line.learned_window)

        def accept(frame: Frame) -> bool:
            if not isinstance(frame, LongFrame) or not is_answer(frame):
                return False
            if mask is None:
                return address in (frame.address, frames.ANY_METER)
            sender = decode_telegram(frame).identity
            return sender is None or mask.covers(sender)

        # Overlapping E5s look like one, so only a whole telegram proves a meter.
        request = frames.data_request(address)
        reply = await self.line.ask(request, accept, tries=1, patient=False)
        if reply.silent:
            reply = await self.line.ask(request, accept, tries=3)
        if isinstance(reply.frame, LongFrame):
            return decode_telegram(reply.frame)
        return Miss.COLLISION
