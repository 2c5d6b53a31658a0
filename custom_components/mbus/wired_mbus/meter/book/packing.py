"""A book's readings and events as one short text, for JSON.

Home Assistant writes each number of a list on a line of its own, which would make
twenty years of readings 100 kB. So they are packed: base64 of zlib of JSON, in
which a run's times and values are the differences from one reading to the next.
"""

from array import array
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
import json
from typing import Any
import zlib

from ..state import State, parse_number
from .model import BookReading, Break, BreakCause, Event, Origin, Silence, TakingBack
from .run import ORIGINS, Run, seconds, time_of

_MOST_DECIMALS = 30


def pack(
    runs: Sequence[Run], events: Sequence[Event], entered: Sequence[BookReading]
) -> str:
    """Return it all as text."""
    data = {
        "runs": [_run_state(run) for run in runs],
        "events": [_event_state(event) for event in events],
        "entered": [[seconds(one.at), str(one.value)] for one in entered],
    }
    return b64encode(
        zlib.compress(json.dumps(data, separators=(",", ":")).encode())
    ).decode()


def unpack(text: str) -> tuple[list[Run], list[Event], tuple[BookReading, ...]]:
    """Undo `pack`. Damage raises."""
    try:
        data = json.loads(zlib.decompress(b64decode(text, validate=True)))
    except zlib.error as err:
        raise ValueError(err) from err
    entered = tuple(
        BookReading(time_of(at), parse_number(value), Origin.ENTERED)
        for at, value in data["entered"]
    )
    return list(map(_run, data["runs"])), list(map(_event, data["events"])), entered


def _differences(numbers: Iterable[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise([0, *numbers])]


def _run_state(run: Run) -> State:
    decimals = 0
    for value in run.values:
        while (
            round(value * 10**decimals) / 10**decimals != value
            and decimals < _MOST_DECIMALS
        ):
            decimals += 1
    return {
        "meter": run.meter,
        "start": run.start,
        "number": run.number,
        "decimals": decimals,
        "times": _differences(run.times),
        "values": _differences(_whole(value, decimals) for value in run.values),
        "origins": list(run.origins),
    }


def _whole(value: float, decimals: int) -> int:
    numerator, denominator = value.as_integer_ratio()
    return int((2 * numerator * 10**decimals + denominator) // (2 * denominator))


def _run(state: State) -> Run:
    divisor, values = 10 ** state["decimals"], list(accumulate(state["values"]))
    run = Run(
        state["meter"],
        state["start"],
        state["number"],
        array("q", list(accumulate(state["times"]))),
        array("d", [whole / divisor for whole in values] if divisor > 1 else values),
        bytearray(state["origins"]),
    )
    if not len(run.times) == len(run.values) == len(run.origins):
        raise ValueError(state)
    if max(set(run.origins)) >= len(ORIGINS):
        raise ValueError(state)
    return run


def _event_state(event: Event) -> list[Any]:
    sides = [
        [seconds(one.at), str(one.value), one.meter]
        for one in (event.before, event.after)
    ]
    state = [event.number, *sides, seconds(event.host_time) - seconds(event.after.at)]
    if isinstance(event, Break):
        return ["break", *state, event.cause.value, str(event.start)]
    if isinstance(event, TakingBack):
        return ["taking_back", *state, *event.withdrawn]
    return ["silence", *state]


def _event(state: list[Any]) -> Event:
    kind, number, before, after, clock_error, *more = state
    common: State = {
        "number": number,
        "before": _side(*before),
        "after": _side(*after),
        "host_time": time_of(after[0] + clock_error),
    }
    if kind == "break":
        cause, start = BreakCause(more[0]), parse_number(more[1])
        return Break(**common, cause=cause, start=start)
    if kind == "taking_back":
        return TakingBack(**common, withdrawn=tuple(more))
    return Silence(**common)


def _side(at: int, value: str, meter: str | None) -> BookReading:
    return BookReading(time_of(at), parse_number(value), Origin.READ, meter)
