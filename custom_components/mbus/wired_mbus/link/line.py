"""One request and its answer: silence before, timers, echo, retries, wake-up."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
import logging

from ..errors import AnswerError, PortError
from .frames import DEFAULT_BAUD, Ack, Frame, LongFrame, is_request
from .port import Port
from .stream import FrameReader
from .timing import LONGEST_WINDOW, MARGIN, RETRY_WINDOWS, Timing, wire_time
from .turns import Turns
from .wakeup import WakeUp

_LOGGER = logging.getLogger(__name__)

# Most optical ports are still awake this long after a wake-up or their last answer.
_STAYS_AWAKE = 1.5
_KEPT_UNASKED = 32
SHORTEST_TELEGRAM = 15

Accept = Callable[[Frame], bool]


class Heard(IntEnum):
    """What came in place of an answer, from least to most."""

    SILENCE = 0
    ECHO = 1
    GARBAGE = 2


@dataclass(frozen=True, slots=True)
class Reply:
    """The outcome of a request."""

    frame: Frame | None
    heard: Heard
    noise: int = 0
    """How many bytes since the last other frame belonged to none."""
    retries: int = 0
    """The number of earlier tries, whose answers may yet come."""
    began: float = 0.0
    """When the frame's first byte came."""

    @property
    def silent(self) -> bool:
        """Whether nobody on the bus reacted."""
        return self.frame is None and self.heard < Heard.GARBAGE

    @property
    def lost_a_telegram(self) -> bool:
        """Whether there was enough noise to have been a damaged telegram."""
        return self.noise >= SHORTEST_TELEGRAM


def is_ack(frame: Frame) -> bool:
    """Accept an acknowledgement."""
    return isinstance(frame, Ack)


class Line:
    """The master's end of the wire."""

    def __init__(self, port: Port, wake_up: WakeUp | None = None) -> None:
        self.port = port
        self.timing = Timing(DEFAULT_BAUD, port.over_network)
        self.counts: Counter[str] = Counter()
        self.unasked: deque[LongFrame] = deque(maxlen=_KEPT_UNASKED)
        """The latest telegrams that were not the answer to a request."""
        self._wake_up = wake_up
        self._turns = Turns()
        self._reader = FrameReader()
        self._unread: deque[Frame] = deque()
        self._closed = False
        self._has_had_an_answer = False
        self._awake_at = float("-inf")
        self._wakes_for_one_request = False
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
                if (owed := self._late_until - now()) > 0:
                    await asyncio.sleep(owed)
                self._set_window, self._seen_window = window or 0.0, 0.0
                self._wakes_for_one_request = False
                await self.set_baud(baud)
                yield
            except (AnswerError, PortError) as err:
                if isinstance(err, PortError):
                    self.counts["port_errors"] += 1
                    await self.port.close()
                if isinstance(err, AnswerError) or err.code == "connection_lost":
                    await self.rule_out_web_server()
                raise
            finally:
                if self._closed:
                    await self.port.close()

    async def close(self) -> None:
        """Close the port for good. A dialogue in progress fails."""
        self._closed = True
        await self.port.close()

    async def rule_out_web_server(self) -> None:
        """Look at a port on which no meter has ever answered. Hold the bus for this."""
        if not self._has_had_an_answer and not self._closed:
            await self.port.rule_out_web_server()

    async def set_baud(self, baud: int) -> None:
        """Switch the port and the timers."""
        await self.port.configure(baud)
        self.timing = Timing(baud, self.port.over_network)

    async def ask(
        self,
        request: Frame,
        accept: Accept,
        *,
        tries: int,
        patient: bool = True,
        extra: float = 0.0,
        until_heard: bool = False,
    ) -> Reply:
        """Repeat a request until it is answered, waiting ever longer.

        A probe is not `patient`: silence is a likely answer to it, and no fault.
        Each wait is `extra` seconds longer as long as nothing but whole frames come.
        """
        heard, noise, drowned, unanswered_at = Heard.SILENCE, 0, 0, None
        thought_awake = not self._needs_waking
        for attempt in range(tries):
            self.counts["retries"] += patient and attempt > 0
            stretch = RETRY_WINDOWS[attempt % len(RETRY_WINDOWS)] if patient else 0.0
            window = max(
                self.timing.answer_window, self._set_window, self._seen_window, stretch
            )
            wake = attempt > 0 or self._needs_waking
            drowned += await self._send(request, window, wake=wake)
            reply = await self._listen(accept, self._sent_at + window, extra, stretch)
            if reply.frame is not None:
                self._wakes_for_one_request |= thought_awake and bool(unanswered_at)
                # No late answer to an earlier try survives a wake-up.
                self._learn_delay(reply, None if self.optical else unanswered_at)
                return replace(reply, retries=attempt, noise=reply.noise + drowned)
            heard, noise = max(heard, reply.heard), reply.noise
            self.counts["timeouts" if reply.silent else "garbled"] += patient
            if reply.silent:
                unanswered_at = unanswered_at or self._sent_at
            elif until_heard:
                break
        return Reply(None, heard, noise + drowned)

    async def ask_within(
        self, request: Frame, accept: Accept, window: float, extra: float = 0.0
    ) -> Reply:
        """Send a request once, and wait exactly this long for a first byte."""
        await self._send(request, window, wake=True)
        return await self._listen(accept, self._sent_at + window, extra)

    async def overhear(self, accept: Accept, window: float) -> Reply:
        """Send nothing, and wait this long for the first byte of another frame."""
        return await self._listen(accept, now() + window)

    async def linger(self, window: float) -> bool:
        """Listen on until `window` after the last request, and tell if more came."""
        deadline, more = self._sent_at + window, bool(self._unread)
        self._unread.clear()
        while await self.port.read(deadline):
            more, self._busy_until = True, deadline
            if now() >= deadline:
                break
        return more

    async def wait_until_idle(self, pause: float, limit: float) -> bool:
        """Discard input until a silence of `pause`. False if `limit` came first."""
        give_up = now() + limit
        while (more := await self._read(now() + pause)) and now() < give_up:
            pass
        self._start_afresh()
        return not more

    def assume_asleep(self) -> None:
        """Wake an optical port before the next request, however soon that is."""
        self._awake_at = float("-inf")

    @property
    def _needs_waking(self) -> bool:
        return self._wakes_for_one_request or now() - self._awake_at > _STAYS_AWAKE

    def _learn_delay(self, reply: Reply, unanswered_at: float | None) -> None:
        """Allow for a slow meter, which may go on to answer each of the other tries."""
        delay = reply.began - (unanswered_at or self._sent_at)
        self._seen_window = min(delay, LONGEST_WINDOW) * MARGIN
        if unanswered_at:
            self._late_until = self._sent_at + self._seen_window

    async def _send(self, request: Frame, window: float, *, wake: bool) -> int:
        """Return how many bytes the wake-up drowned, apart from its own echo."""
        await self._wait_for_silence()
        drowned = await self._wake(self._wake_up) if wake and self._wake_up else 0
        self._start_afresh()
        raw = bytes(request)
        _LOGGER.debug("%s <- %s", self.port.name, raw.hex(" "))
        self.port.write(raw)
        self.counts["requests"] += 1
        self._sent_at = now() + wire_time(len(raw), self.timing.baud)
        # If the caller is cancelled, the next request still waits for this answer.
        self._busy_until = self._sent_at + window
        return drowned

    async def _read(self, deadline: float, skip: bytes = b"") -> bytes:
        """Return what has arrived, and queue the frames that it completes."""
        runs = await self.port.read(deadline)
        data = b"\0".join(runs)
        if rest := data.lstrip(skip):
            _LOGGER.debug("%s -> %s", self.port.name, rest.hex(" "))
            spans = self._reader.feed(runs[0].lstrip(skip))
            for run in runs[1:]:
                spans += self._reader.feed_damaged() + self._reader.feed(run)
            self._unread += (span.frame for span in spans)
        return data

    def _start_afresh(self) -> None:
        self.unasked += (
            frame
            for frame in self._unread
            if isinstance(frame, LongFrame) and not is_request(frame)
        )
        self._unread.clear()
        self._reader = FrameReader()

    async def _wait_for_silence(self) -> None:
        timing, busy_until = self.timing, self._busy_until
        was_quiet = busy_until is None and self._reader.is_between_frames
        pause = timing.turnaround if was_quiet else timing.byte_gap
        earliest = max(now(), busy_until or 0.0)
        give_up = earliest + 2 * timing.longest_frame
        while await self._read(max(earliest, self.port.last_byte_at + pause)):
            if now() >= give_up:
                break
            pause = timing.byte_gap
        if busy_until is None:
            self.counts["stray_frames"] += sum(not is_request(f) for f in self._unread)

    async def _wake(self, wake_up: WakeUp) -> int:
        baud = self.timing.baud
        parity = wake_up.parity or not self.port.adjustable
        await self.port.configure(baud, parity=parity)
        self.port.write(bytes([wake_up.byte]) * wake_up.count)
        self._busy_until = now() + wire_time(wake_up.count, baud, parity=parity)
        # Many adapters report bytes as sent that are still in their own buffer.
        await self.port.drain()
        await asyncio.sleep(self._busy_until - now())
        self._awake_at = now() + wake_up.pause
        await self.port.configure(baud)
        await asyncio.sleep(self._awake_at - now())
        echo = bytes([wake_up.byte])
        return len((await self._read(0, skip=echo)).replace(echo, b""))

    async def _listen(
        self, accept: Accept, deadline: float, extra: float = 0.0, stretch: float = 0.0
    ) -> Reply:
        """Take the first frame that is accepted, if it begins before `deadline`."""
        reader, heard = self._reader, Heard.SILENCE
        gap = max(self.timing.byte_gap, self._set_window, stretch / 2)
        # Endless noise must not hold the bus for ever.
        give_up = deadline + extra + 3 * self.timing.longest_frame + 4 * gap
        began: float | None = None
        final, reader.noise, earlier = False, 0, 0
        echo = bytes([self._wake_up.byte]) if self._wake_up else b""
        while True:
            while self._unread:
                frame = self._unread.popleft()
                if is_request(frame):
                    heard, began = max(heard, Heard.ECHO), None
                elif accept(frame):
                    # An E5 amid noise may be a byte of something that still goes on.
                    doubtful = reader.noise > 0 and is_ack(frame)
                    self._busy_until = now() if doubtful else None
                    self._awake_at, self._has_had_an_answer = now(), True
                    noise = reader.noise - earlier
                    return Reply(frame, heard, noise, began=began or now())
                else:
                    if not reader.noise:
                        began = None
                        self.counts["stray_frames"] += 1
                    if isinstance(frame, LongFrame):
                        earlier = reader.noise
                        self.unasked.append(frame)
            if final:
                self._busy_until = None
                heard = Heard.GARBAGE if reader.noise else heard
                return Reply(None, heard, reader.noise - earlier)
            until = deadline + extra
            if reader.noise or not reader.is_between_frames:
                until, echo = max(deadline, self.port.last_byte_at + gap), b""
            data = await self._read(min(until, give_up), skip=echo)
            if data.lstrip(echo):
                began = began or now()
            if final := not data or now() >= give_up:
                self._unread += (span.frame for span in reader.flush())


def now() -> float:
    """Return the time on the clock that all waits use."""
    return asyncio.get_running_loop().time()
