"""Where the Supercal 531 keeps its series of 32 entries: frames 10 to 105."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ..records.encode import encode_dib
from ..records.model import Function

FIRST_FRAME = 10
ENTRIES_PER_FRAME = 16
INT16, INT32, FLOAT = 0x2, 0x4, 0x5
INPUTS = range(1, 7)


class Measurand(NamedTuple):
    """Something that the meter measures. One without a `name` is not in use."""

    name: str | None
    unit: int | Literal["energy", "volume"]
    """A VIF, or which of the meter's two unit settings applies."""
    tariff: int = 0
    subunit: int = 0


class FramePair(NamedTuple):
    """The content of two frames."""

    kind: Literal["month", "average", "maximum", "maximum_time", "error"]
    channel: Measurand
    base: int
    coding: int
    function: Function = Function.INSTANTANEOUS


NO_UNIT = 0xFD3A
COUNTERS = (
    Measurand("cold_water", 0x14, subunit=1),
    Measurand("warm_water", 0x14, subunit=2),
    *(Measurand(None, NO_UNIT, subunit=k) for k in INPUTS[2:]),
)
HEAT_TOTALS = (
    Measurand("energy", "energy"),
    Measurand("volume", "volume"),
    Measurand("tariff_energy", "energy", tariff=1),
    Measurand("tariff_volume", "volume", tariff=1),
    Measurand(None, "energy", tariff=2),
    Measurand(None, "volume", tariff=2),
)
TOTALS = HEAT_TOTALS + COUNTERS

# Each with the base of its maxima. On a counter, 2E means m³/h and FF 22 units/h.
_RATES = {
    Measurand("power", 0x2B): 100,
    Measurand("flow", 0x3E): 140,
    Measurand("high", 0x5B): 180,
    Measurand("low", 0x5F): 220,
    Measurand("difference", 0x63): 260,
    **{c._replace(unit=0x2E if c.name else 0xFF22): 300 for c in COUNTERS},
}


def _series() -> Iterator[FramePair]:
    for channel in TOTALS:
        yield FramePair("month", channel, 0, INT32)
    for channel in _RATES:
        yield FramePair("average", channel, 50, FLOAT)
    for channel, base in _RATES.items():
        yield FramePair("maximum", channel, base, FLOAT, Function.MAXIMUM)
        yield FramePair("maximum_time", channel._replace(unit=0x6D), base, INT32)
    yield FramePair("error", Measurand("bits", 0xFD17), 400, INT16, Function.ERROR)
    yield FramePair("error", Measurand("minutes", 0x71), 400, INT32, Function.ERROR)
    yield FramePair("error", Measurand("start", 0x6D), 400, INT32, Function.ERROR)


SERIES = tuple(_series())

# The storage numbers that the specifications print in error, by frame and entry.
MISPRINTS = {
    **{(13, entry): entry + 2 for entry in range(19, 30, 2)},
    **{(frame, 32): 33 for frame in (15, 17, 19)},
    **{(frame, 32): 512 for frame in (29, 31, 33)},
    **{(f, entry): 182 + entry for f in (65, 67) for entry in range(19, 32, 2)},
}


def dib(
    channel: Measurand,
    coding: int = INT32,
    storage: int = 0,
    function: Function = Function.INSTANTANEOUS,
) -> bytes:
    """Build a DIF. A stored value has a DIFE even where it needs none."""
    return encode_dib(
        coding,
        function=function,
        storage=storage,
        tariff=channel.tariff,
        subunit=channel.subunit,
        min_difes=min(storage, 1),
    )
