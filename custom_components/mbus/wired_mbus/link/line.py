"""One request and its answer: silence before, timers, echo, retries, wake-up."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
import logging

from ..errors import AnswerError, PortError
from .frames import ACK, DEFAULT_BAUD, Ack, Frame, is_request
from .port import Port
from .stream import FrameReader
from .timing import LONGEST_WINDOW, MARGIN, RETRY_WINDOWS, Timing, wire_time
from .turns import Turns
from .wakeup import WakeUp

_LOGGER = logging.getLogger(__name__)

# An optical port is still awake this long after a wake-up or its last answer.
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
    noise: int = 0
    """How many bytes before the frame belonged to none."""
    retries: int = 0
    """The number of earlier tries, whose answers may yet come."""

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
        self._awake_at = float("-inf")
        self._sent_at = float("-inf")
        self._late_until = 0.0
        self._busy_until: float | None = None
        self._set_window = 0.0
        self._seen_window = 0.0

    @property
    def optical(self) -> bool:
        """Whether the port is an optical head."""
        return self._wake_up is not None

    @property
    def last_delay(self) -> float:
        """How long after the last request the last byte came. Negative if before."""
        return self.port.last_byte_at - self._sent_at

    @asynccontextmanager
    async def turn(
        self, baud: int, *, window: float | None = None, urgent: bool = False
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
                self._set_window, self._seen_window = window or 0.0, 0.0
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
        heard, unanswered_at = Heard.SILENCE, None
        for attempt in range(tries):
            self.counts["retries"] += patient and attempt > 0
            stretch = RETRY_WINDOWS[attempt % len(RETRY_WINDOWS)] if patient else 0.0
            window = max(
                self.timing.answer_window, self._set_window, self._seen_window, stretch
            )
            # A wake-up would drown the answer that a longer wait is meant for.
            await self._send(
                request, window, may_wake=attempt % len(RETRY_WINDOWS) == 0
            )
            reply, began = await self._listen(accept, window, stretch)
            if reply.frame is not None:
                # After silence, this may be an earlier try's answer, and more to come.
                delay = began - (unanswered_at or self._sent_at)
                self._seen_window = min(delay, LONGEST_WINDOW) * MARGIN
                if unanswered_at:
                    self._late_until = self._sent_at + self._seen_window
                return replace(reply, retries=attempt)
            heard = max(heard, reply.heard)
            if reply.silent:
                unanswered_at = unanswered_at or self._sent_at
            self.counts["timeouts" if reply.silent else "garbled"] += patient
        return Reply(None, heard)

    async def ask_within(self, request: Frame, accept: Accept, window: float) -> Reply:
        """Send a request once, and wait exactly this long for a first byte."""
        await self._send(request, window, may_wake=True)
        return (await self._listen(accept, window, 0.0))[0]

    async def linger(self, window: float) -> bool:
        """Listen on until `window` after the last request, and tell if more came."""
        deadline, more = self._sent_at + window, False
        while await self.port.read(deadline):
            more, self._busy_until = True, deadline
            if _now() >= deadline:
                break
        return more

    async def _send(self, request: Frame, window: float, *, may_wake: bool) -> None:
        await self._wait_for_silence()
        if may_wake and self._wake_up and _now() - self._awake_at > _STAYS_AWAKE:
            await self._wake(self._wake_up)
        raw = bytes(request)
        _LOGGER.debug("%s <- %s", self.port.name, raw.hex(" "))
        self.port.write(raw)
        self.counts["requests"] += 1
        self._sent_at = _now() + wire_time(len(raw), self.timing.baud)
        # Stays so if the caller is cancelled, so that the answer is waited out.
        self._busy_until = self._sent_at + window

    async def _wait_for_silence(self) -> None:
        timing, busy_until = self.timing, self._busy_until
        pause = timing.turnaround if busy_until is None else timing.byte_gap
        earliest = max(_now(), busy_until or 0.0)
        give_up = earliest + 2 * timing.longest_frame
        while data := await self.port.read(
            max(earliest, self.port.last_byte_at + pause)
        ):
            self.counts["stray_frames"] += busy_until is None and data[-1] == ACK
            if _now() >= give_up:
                break
            pause = timing.byte_gap

    async def _wake(self, wake_up: WakeUp) -> None:
        baud = self.timing.baud
        parity = wake_up.parity or not self.port.adjustable
        await self.port.configure(baud, parity=parity)
        self.port.write(bytes([wake_up.byte]) * wake_up.count)
        self._busy_until = _now() + wire_time(wake_up.count, baud, parity=parity)
        # Many adapters report bytes as sent that are still in their own buffer.
        await self.port.drain()
        await asyncio.sleep(self._busy_until - _now())
        self._awake_at = _now() + wake_up.pause
        await self.port.configure(baud)
        await asyncio.sleep(self._awake_at - _now())
        await self.port.read(0)

    async def _listen(
        self, accept: Accept, window: float, stretch: float
    ) -> tuple[Reply, float]:
        """Return the reply, and when its last burst of bytes began."""
        reader, heard = FrameReader(), Heard.SILENCE
        gap = max(self.timing.byte_gap, self._set_window, stretch / 2)
        wait_until = deadline = self._sent_at + window
        # Endless noise must not hold the bus for ever.
        give_up = deadline + 3 * self.timing.longest_frame + 4 * gap
        began: float | None = None
        wake_up_echo = bytes([self._wake_up.byte]) if self._wake_up else b""
        while True:
            data = await self.port.read(min(wait_until, give_up))
            final = not data or _now() >= give_up
            if data := data.lstrip(wake_up_echo):
                _LOGGER.debug("%s -> %s", self.port.name, data.hex(" "))
                began, wake_up_echo = began or _now(), b""
                wait_until = max(deadline, _now() + gap)
            for span in reader.feed(data) + (reader.flush() if final else []):
                if is_request(span.frame):
                    heard, began = max(heard, Heard.ECHO), None
                    if not reader.noise and reader.is_between_frames:
                        wait_until = deadline
                elif accept(span.frame):
                    # An E5 amid noise may be a byte of something that still goes on.
                    doubtful = reader.noise > 0 and is_ack(span.frame)
                    self._busy_until = _now() if doubtful else None
                    self._awake_at = _now()
                    return Reply(span.frame, heard, reader.noise), began or _now()
                elif not reader.noise:
                    began = None
                    self.counts["stray_frames"] += 1
            if final:
                self._busy_until = None
                return Reply(None, Heard.GARBAGE if reader.noise else heard), _now()


def _now() -> float:
    return asyncio.get_running_loop().time()
