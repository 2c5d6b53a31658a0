"""From the capture's bytes to its values, beside pyMeterBus."""

from collections.abc import AsyncIterator, Callable
from statistics import median
import sys
import time

import meterbus  # type: ignore[import-untyped]

from custom_components.mbus import wired_mbus
from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.makes.loading import load_built_in
from custom_components.mbus.wired_mbus.readout.readout import decode_frames

from . import CAPTURE
from .figures import Figure

_ROUNDS = 100
_LOADS = 11
_TELEGRAMS = [CAPTURE[span.start : span.end] for span in split_frames(CAPTURE)]


def _ours() -> list[object]:
    frames = (span.frame for span in split_frames(CAPTURE))
    readout = decode_frames(f for f in frames if isinstance(f, LongFrame))
    return [(record.value, record.unit) for record in readout.records]


def _theirs() -> list[object]:
    telegrams = map(meterbus.load, _TELEGRAMS)
    return [(r.parsed_value, r.unit) for t in telegrams for r in t.records]


def _forget() -> None:
    for name, module in list(sys.modules.items()):
        if name.startswith(wired_mbus.__name__):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()


def _milliseconds(decode: Callable[[], object]) -> float:
    began = time.process_time()
    decode()
    return (time.process_time() - began) * 1000


async def measure() -> AsyncIterator[Figure]:
    """Take turns, so that both decoders meet the same machine."""
    rounds = []
    for _ in range(_ROUNDS):
        _forget()
        rounds.append([_milliseconds(decode) for decode in (_ours, _ours, _theirs)])
    cold, warm, theirs = map(median, zip(*rounds, strict=True))
    yield Figure("Capture to values, pyMeterBus", f"{theirs:.2f} ms")
    for caches, ours in (("empty", cold), ("filled", warm)):
        yield Figure(
            f"Capture to values, caches {caches}",
            f"{ours:.2f} ms, {theirs / ours:.1f} times as fast",
            "at least 2",
            theirs / ours >= 2,
        )
    loading = median(_milliseconds(load_built_in) for _ in range(_LOADS))
    yield Figure(
        "Loading the definitions", f"{loading:.0f} ms", "under 50 ms", loading < 50
    )
