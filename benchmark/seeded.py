"""Buses drawn from a seed: how their IDs lie, and how far their meters have run."""

from collections.abc import Callable
from random import Random

from custom_components.mbus.wired_mbus.link.frames import RSP_UD, LongFrame
from custom_components.mbus.wired_mbus.simulator import Quirks, ReplayMeter

_IDS = 10**8
_POLLUCOM = bytes.fromhex("AE 4C 08 04")


def _run(rng: Random, count: int) -> list[int]:
    first = rng.randrange(_IDS - count)
    return list(range(first, first + count))


def _patchy(rng: Random, count: int) -> list[int]:
    first = rng.randrange(_IDS - 500)
    return rng.sample(range(first, first + rng.choice([50, 200, 500])), count)


def _scattered(rng: Random, count: int) -> list[int]:
    return rng.sample(range(_IDS), count)


def _pairs(rng: Random, count: int) -> list[int]:
    """Return scattered pairs whose IDs differ in one bit, the worst case."""
    ids = []
    for number in _scattered(rng, (count + 1) // 2):
        place = 10 ** rng.randrange(2)
        ids += [number, number + place * (1 if number // place % 2 == 0 else -1)]
    return list(dict.fromkeys(ids))[:count]


LAYOUTS: dict[str, Callable[[Random, int], list[int]]] = {
    "run": _run,
    "patchy": _patchy,
    "scattered": _scattered,
    "pairs": _pairs,
}
STATES = ("new", "tested", "uncounting", "used", "mixed")
"""Alike but for the ID; with other access numbers; with none; in use; some of each."""


def _meter(rng: Random, number: int, state: str) -> ReplayMeter:
    if state == "mixed":
        state = rng.choice(["new", "tested", "used"])
    kwh = rng.randrange(1000, 90_000) if state == "used" else 0
    litres = kwh * rng.randrange(30, 90)
    access = {"tested": rng.randrange(4), "used": rng.randrange(256)}.get(state, 0)
    data = (
        bytes.fromhex(f"{number:08}")[::-1]
        + _POLLUCOM
        + bytes([access, 0, 0, 0])
        + b"\x04\x06"
        + kwh.to_bytes(4, "little")
        + b"\x04\x13"
        + litres.to_bytes(4, "little")
    )
    quirks = Quirks(static_access_number=state == "uncounting")
    return ReplayMeter([LongFrame(RSP_UD, 0, 0x72, data)], quirks=quirks)


def meters(seed: int, layout: str, state: str, most: int = 40) -> list[ReplayMeter]:
    """Draw 1 to `most` meters on address 0. Small buses are the likeliest."""
    rng = Random(f"{seed} {layout} {state}")
    count = round(most ** rng.random())
    return [_meter(rng, number, state) for number in LAYOUTS[layout](rng, count)]
