"""An event loop whose clock skips the waiting."""

import asyncio
from datetime import timedelta
import math
import sys
import threading
import time

MICROSECONDS = 1_000_000
# Longer than any wait on the wire, shorter than any poll interval.
MAX_JUMP = 3.0
THREAD_POLL = 0.001


class VirtualTime:
    """Makes a loop jump to its next timer when it has nothing else to do.

    A timer more than `max_jump` seconds away is waited for in real time, so that
    polls happen only when a test asks for them with `advance`.
    """

    def __init__(self, loop, max_jump=MAX_JUMP):
        self.max_jump = max_jump
        self.grace = 0
        """Real seconds to wait before a jump. Bytes cross a pty within 0.002."""
        self.freezer = None
        """A freezegun clock to move along."""
        self._start = loop.time()
        self._elapsed = 0
        self._jobs = 0
        self._advancing = 0
        self._real_select = loop._selector.select
        self._real_run_in_executor = loop.run_in_executor
        loop.time = self.time
        loop.run_in_executor = self._run_in_executor
        loop._selector.select = self._select
        # Under freezegun the clock reads 10^9, where a float has no nanoseconds.
        loop._clock_resolution = 1 / MICROSECONDS

    def time(self):
        """Return the loop's time."""
        return self._start + self._elapsed / MICROSECONDS

    async def advance(self, seconds):
        """Let time pass, running every timer on the way."""
        if isinstance(seconds, timedelta):
            seconds = seconds.total_seconds()
        self._advancing += 1
        try:
            await asyncio.sleep(seconds)
        finally:
            self._advancing -= 1

    def stall(self, seconds):
        """Let time pass while nothing runs, as when other code holds the loop."""
        self._pass(seconds)

    def _run_in_executor(self, executor, func, *args):
        future = self._real_run_in_executor(executor, func, *args)
        self._jobs += 1
        future.add_done_callback(self._job_done)
        return future

    def _job_done(self, _future):
        self._jobs -= 1

    def _select(self, timeout):
        # Asked first: a thread that ends after this has woken the selector.
        busy = timeout != 0 and (self._jobs or _recorder_is_busy())
        if (events := self._real_select(0)) or timeout == 0:
            return events
        if timeout is None:
            return self._real_select(None)
        if busy:
            return self._wait(min(timeout, THREAD_POLL))
        if timeout > self.max_jump and not self._advancing:
            return self._wait(timeout - self.max_jump)
        if self.grace and (events := self._real_select(self.grace)):
            return events
        self._pass(timeout)
        return []

    def _wait(self, timeout):
        began = _real_time()
        events = self._real_select(timeout)
        self._pass(min(timeout, _real_time() - began))
        return events

    def _pass(self, seconds):
        step = math.ceil(seconds * MICROSECONDS)
        self._elapsed += step
        if self.freezer is not None:
            self.freezer.tick(timedelta(microseconds=step))


def _real_time():
    """Read the one steady clock that freezegun leaves alone."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _recorder_is_busy():
    """Home Assistant's recorder works in a thread of its own, outside any executor."""
    for thread in threading.enumerate():
        if thread.name == "Recorder":
            frame = sys._current_frames().get(thread.ident)
            if thread.backlog or (frame and frame.f_code.co_name != "_run_event_loop"):
                return True
    return False


def run_virtual(coro):
    """Run a coroutine on a new loop that never waits for a timer."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        clock = VirtualTime(runner.get_loop(), max_jump=math.inf)
        try:
            return runner.run(coro)
        finally:
            # Closing the loop gives its threads a time limit, which must be real.
            clock.max_jump = 0
