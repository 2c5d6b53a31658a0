"""One request and its answer: silence before, timers, echo, retries, wake-up."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
import logging

from ..errors import AnswerError, PortError
from .frames import DEFAULT_BAUD, Ack, Frame, is_request
from .port import Port
from .stream import FrameReader
from .timing import RETRY_WINDOWS, Timing, wire_time
from .turns import Turns
from .wakeup import WakeUp

_LOGGER = logging.getLogger(__name__)

# An optical port is still awake this long after it last answered.
_STAYS_AWAKE = 1.5

Accept = Callable[[Frame], bool]


class Heard(IntEnum):
    """What came in place of an answer, from least to most."""

    SILENCE = 0
    ECHO = 1
    GARBAGE = 2

    def error(self) -> AnswerError:
        """Explain it to a person."""
        return AnswerError(("no_answer", "echo_only", "garbled")[self])


@dataclass(frozen=True, slots=True)
class Reply:
    """The outcome of a request."""

    frame: Frame | None
    heard: Heard
    unanswered: int = 0
    """Earlier tries that met silence, and whose answers may yet come."""

    @property
    def silent(self) -> bool:
        """Whether nobody on the bus reacted."""
        return self.frame is None and self.heard < Heard.GARBAGE


def is_ack(frame: Frame) -> bool:
    """Accept an acknowledgement."""
    return isinstance(frame, Ack)


class Line:
    """The master's end of the wire."""

    def __init__(self, port: Port, wake_up: WakeUp | None = None) -> None:
        self.port = port
        self.timing = Timing(DEFAULT_BAUD, port.over_network)
        self.counts: Counter[str] = Counter()
        self._wake_up = wake_up
        self._turns = Turns()
        self._closed = False
        self._answered_at = float("-inf")
        self._late_until = 0.0
        self._unsettled = False
        self._set_window = 0.0
        self._seen_window = 0.0

    @property
    def optical(self) -> bool:
        """Whether the port is an optical head."""
        return self._wake_up is not None

    @property
    def learned_window(self) -> float:
        """A wait that would have been enough for the last answer."""
        return self._seen_window

    @asynccontextmanager
    async def turn(
        self, baud: int, *, timeout: float | None = None, urgent: bool = False
    ) -> AsyncIterator[None]:
        """Hold the bus, open and at this baud rate, for a whole dialogue."""
        async with self._turns.take(urgent=urgent):
            if self._closed:
                raise PortError("connection_lost", port=self.port.name)
            try:
                if not self.port.is_open:
                    await self.port.open(baud)
                    self.counts["connections"] += 1
                # Answers still owed to the last dialogue must not reach this one.
                if (owed := self._late_until - _now()) > 0:
                    await asyncio.sleep(owed)
                self._set_window, self._seen_window = timeout or 0.0, 0.0
                await self.set_baud(baud)
                yield
            except PortError:
                self.counts["port_errors"] += 1
                await self.port.close()
                raise
            finally:
                if self._closed:
                    await self.port.close()

    async def close(self) -> None:
        """Close the port for good. A dialogue in progress fails."""
        self._closed = True
        await self.port.close()

    async def set_baud(self, baud: int) -> None:
        """Switch the port and the timers."""
        await self.port.configure(baud)
        self.timing = Timing(baud, self.port.over_network)

    async def ask(
        self, request: Frame, accept: Accept, *, tries: int, patient: bool = True
    ) -> Reply:
        """Repeat a request until it is answered, waiting ever longer.

        A probe is not `patient`: silence is a likely answer to it, and no fault.
        """
        heard, unanswered, first_sent = Heard.SILENCE, 0, None
        for attempt in range(tries):
            self.counts["retries"] += patient and attempt > 0
            stretch = RETRY_WINDOWS[attempt % len(RETRY_WINDOWS)] if patient else 0.0
            window = max(
                self.timing.answer_window, self._set_window, self._seen_window, stretch
            )
            sent = await self._send(request, wake=attempt < 2)
            first_sent = first_sent or sent
            reply, began = await self._listen(accept, sent + window, stretch)
            if reply.frame is not None:
                # After silence, this may be the first try's answer, and the rest to come.
                delay = min(began - (first_sent if unanswered else sent), 2.5)
                self._seen_window = delay * 1.25
                if unanswered:
                    self._late_until = sent + delay * 1.25
                return replace(reply, unanswered=unanswered)
            heard = max(heard, reply.heard)
            unanswered += reply.silent
            self.counts["timeouts" if reply.silent else "garbled"] += patient
        return Reply(None, heard)

    async def _send(self, request: Frame, *, wake: bool) -> float:
        """Send, and return when the last byte will have left the wire."""
        await self._wait_for_silence()
        if wake and self._wake_up and _now() - self._answered_at > _STAYS_AWAKE:
            await self._wake(self._wake_up)
        raw = bytes(request)
        _LOGGER.debug("%s <- %s", self.port.name, raw.hex(" "))
        self.port.write(raw)
        self.counts["requests"] += 1
        # Stays so if the caller is cancelled, so that the answer is waited out.
        self._unsettled = True
        return _now() + wire_time(len(raw), self.timing.baud)

    async def _wait_for_silence(self) -> None:
        timing = self.timing
        give_up = _now() + 2 * timing.longest_frame
        quiet_at = self.port.last_byte_at + timing.turnaround
        if self._unsettled:
            quiet_at = _now() + timing.answer_window + self._set_window
        while await self.port.read(quiet_at) and _now() < give_up:
            quiet_at = self.port.last_byte_at + timing.byte_gap

    async def _wake(self, wake_up: WakeUp) -> None:
        baud = self.timing.baud
        parity = wake_up.parity or not self.port.adjustable
        await self.port.configure(baud, parity=parity)
        self.port.write(bytes([wake_up.byte]) * wake_up.count)
        left_at = _now() + wire_time(wake_up.count, baud, parity=parity)
        await asyncio.sleep(left_at - _now())
        await self.port.configure(baud)
        await asyncio.sleep(left_at + wake_up.pause - _now())
        await self.port.read(0)

    async def _listen(
        self, accept: Accept, deadline: float, stretch: float
    ) -> tuple[Reply, float]:
        """Return the reply, and when its last burst of bytes began."""
        reader, heard = FrameReader(), Heard.SILENCE
        gap = max(self.timing.byte_gap, self._set_window, stretch / 2)
        # Endless noise must not hold the bus for ever.
        give_up = deadline + 3 * self.timing.longest_frame + 4 * gap
        began: float | None = None
        wait_until = deadline
        while True:
            data = await self.port.read(min(wait_until, give_up))
            final = not data or _now() >= give_up
            if data:
                _LOGGER.debug("%s -> %s", self.port.name, data.hex(" "))
                began = began or _now()
                wait_until = max(deadline, _now() + gap)
            for span in reader.feed(data) + (reader.flush() if final else []):
                if is_request(span.frame):
                    heard, began = max(heard, Heard.ECHO), None
                elif accept(span.frame):
                    # An E5 amid noise may be a byte of something that still goes on.
                    self._unsettled = reader.noise > 0 and is_ack(span.frame)
                    self._answered_at = _now()
                    return Reply(span.frame, heard), began or _now()
                else:
                    began = None
                    self.counts["stray_frames"] += 1
            if final:
                self._unsettled = False
                return Reply(None, Heard.GARBAGE if reader.noise else heard), _now()


def _now() -> float:
    return asyncio.get_running_loop().time()
