"""The longest time for which one callback held the event loop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
import gc
import threading
import time
from unittest.mock import patch


@dataclass
class Holds:
    """Processor seconds. The collector strikes anywhere, so it is counted apart."""

    longest: float = 0.0
    culprit: str = ""
    longest_collection: float = 0.0


@asynccontextmanager
async def watch(holds: Holds) -> AsyncIterator[None]:
    """Time every callback, also what Home Assistant does on the integration's behalf."""
    run, loop_thread = asyncio.Handle._run, threading.get_ident()
    collected = collection_began = 0.0

    def on_collection(phase: str, _: object) -> None:
        nonlocal collected, collection_began
        if phase == "start":
            collection_began = time.thread_time()
            return
        seconds = time.thread_time() - collection_began
        holds.longest_collection = max(holds.longest_collection, seconds)
        if threading.get_ident() == loop_thread:
            collected += seconds

    def timed_run(handle: asyncio.Handle) -> None:
        began = time.thread_time() - collected
        run(handle)
        seconds = time.thread_time() - collected - began
        # The step in which the watch ends goes on with the benchmark's own work.
        if seconds > holds.longest and on_collection in gc.callbacks:
            callback = getattr(handle, "_callback", None)
            holds.longest = seconds
            holds.culprit = repr(getattr(callback, "__self__", callback))

    gc.callbacks.append(on_collection)
    try:
        with patch.object(asyncio.Handle, "_run", timed_run):
            # Only whole steps are timed, so the work gets steps of its own.
            await asyncio.sleep(0)
            yield
            await asyncio.sleep(0)
    finally:
        gc.callbacks.remove(on_collection)
