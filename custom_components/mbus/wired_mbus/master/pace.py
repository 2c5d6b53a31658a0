"""How long a search must wait before it may conclude that nobody answers.

Most probes end in silence, so this wait is most of a search's time. It starts as the
standard's. A roll call, which is a request that every meter answers, shows how slow the
slowest is. If all answer within a quarter of the wait, it is halved; if one needs more,
or a gateway holds requests back, it grows.
"""

from contextlib import AbstractAsyncContextManager

from ..link import frames
from ..link.frames import Frame
from ..link.line import Line, is_ack
from ..link.timing import LONGEST_TIMEOUT, LONGEST_WINDOW, MARGIN, Timing
from ..records.header import Identity
from .dialogue import opening
from .log import log

EVERYONE = Identity("FFFFFFFF")
NOBODY = Identity("EEEEEEEE", "ZZZ", 0xEE, 0xEE)
"""No meter has this address, so whatever answers it is not a meter."""

_BRIEFEST_WINDOW = 0.1
_JITTER = 0.03
# Gateways can be set to wait for a meter for several seconds.
_LONGEST_QUEUE = 10
_SLOWDOWN = 3


class Pace:
    """Measures the meters and the gateway at one baud rate."""

    def __init__(self, line: Line, baud: int, timeout: float | None) -> None:
        self._line = line
        self._usual = Timing(baud, line.port.over_network).answer_window
        self._brief: float | None = None
        self._roll_call_request: Frame | None = None
        self._last_answer = 0.0
        self.baud = baud
        self.timeout = timeout
        """The wait that this bus needs, where the usual one is too short."""
        self.careful = False
        """Whether the slowest meter has been waited for."""

    @property
    def window(self) -> float:
        """The wait for an E5."""
        return self._brief or self.full_window

    @property
    def full_window(self) -> float:
        """The wait for an E5, not halved."""
        return max(self._usual, self.timeout or 0)

    @property
    def is_hurried(self) -> bool:
        """Whether the wait has been halved."""
        return self._brief is not None

    @property
    def slowest(self) -> float:
        """The wait within which every meter has begun to answer."""
        return max(0.0, self._last_answer) * MARGIN

    def turn(self) -> AbstractAsyncContextManager[None]:
        """Hold the bus for one probe."""
        return self._line.turn(self.baud, window=self.timeout)

    async def measure(self) -> None:
        """Wait half as long from now on, if every meter is twice as quick as that."""
        if self._roll_call_request:
            return
        async with self.turn():
            await self._roll_call(opening(EVERYONE), self.full_window)
            quick = 0 < self._last_answer < self._usual / 4
            if quick and not self.timeout and not self.careful:
                self._brief = max(self._usual / 2, _BRIEFEST_WINDOW)
            await self._outwait_gateway()
        log(self._line, "waiting %.2f s for each probe", self.window)

    async def wait_for_all(self) -> None:
        """Wake the sleepers, and from now on wait as long as the slowest meter needs."""
        self._brief, self._roll_call_request, self.careful = None, None, True
        longest = max(LONGEST_WINDOW, self.full_window)
        async with self.turn():
            await self._line.wait_until_idle(longest, 2 * LONGEST_TIMEOUT)
            wake = frames.restart_request(frames.BROADCAST)
            await self._line.ask_within(wake, is_ack, longest)
            await self._roll_call(frames.restart_request(frames.ANY_METER), longest)
            self._need(self.slowest)
            await self._outwait_gateway()
        log(self._line, "waiting %.2f s for each probe", self.window)

    async def slow_down(self) -> None:
        """After a late answer, measure again. If that was done, triple the wait."""
        if self.careful:
            self._need(self.full_window * _SLOWDOWN)
        await self.wait_for_all()

    def suggested_timeout(self) -> float:
        """Return the wait to try after answers came late even so."""
        return min(round(self.full_window * _SLOWDOWN), LONGEST_TIMEOUT)

    async def is_in_step(self) -> bool:
        """Tell whether the meters answer at once, and nothing is still under way."""
        if self._roll_call_request is None:
            return True
        line = self._line
        async with self.turn():
            for _ in range(3):
                reply = await line.ask_within(
                    self._roll_call_request, is_ack, self.full_window
                )
                if not reply.silent:
                    early = self.is_hurried and line.last_delay < 0
                    await line.linger(self.slowest)
                    more = await line.linger(self.slowest + self.full_window)
                    return not early and not more
        return False

    def _need(self, window: float) -> None:
        if window > self.window:
            self._brief = None
        if window > self.full_window:
            self.timeout = min(window, LONGEST_TIMEOUT)

    async def _roll_call(self, request: Frame, window: float) -> None:
        """Time the last answer to a request that every meter hears."""
        for _ in range(2):
            if not (await self._line.ask_within(request, is_ack, window)).silent:
                await self._line.linger(window)
                self._last_answer = min(self._line.last_delay, window)
                self._roll_call_request = request
                return

    async def _outwait_gateway(self) -> None:
        """Lengthen the wait until a gateway is free again after an unanswered probe.

        Some gateways wait out a timeout of their own, and meanwhile queue or drop
        requests. So probe for nobody, make a roll call, and see how late that is.
        """
        line, call = self._line, self._roll_call_request
        while call and self.window < LONGEST_TIMEOUT:
            pause = self.window / MARGIN
            await line.ask_within(opening(NOBODY), is_ack, pause)
            reply = await line.ask_within(call, is_ack, self.window, _LONGEST_QUEUE)
            if not reply.silent:
                await line.linger(line.last_delay + self.slowest)
                if (held := line.last_delay - self._last_answer) > _JITTER:
                    self._need((pause + held) * MARGIN)
                return
            if (await line.ask_within(call, is_ack, self.full_window)).silent:
                return
            await line.linger(self.full_window)
            self._need(self.window * 2)
