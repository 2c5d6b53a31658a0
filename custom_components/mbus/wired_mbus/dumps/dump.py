"""From a file's content to read-outs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
import re
from typing import AnyStr

from ..errors import DecodeError
from ..link.frames import LongFrame, is_request
from ..readout.readout import Readout
from .diagnostics import is_diagnostics, read_diagnostics
from .encoding import tidy, to_text
from .logs import read_log
from .salvage import START, Damage, WholeFrame, salvage, whole_frames
from .senders import Sender, sort_by_sender

MAX_MIB = 16
MAX_SIZE = MAX_MIB << 20
_MAX_LISTED = 1000
_SAMPLE, _MOST_IN_SAMPLE = 64 << 10, 500
# A frame's first and last byte in hex or decimal. Python prints 68 as h.
_EDGES = (re.compile(r"68|104|\\x"), re.compile("16|22"))
# An answer's control field is no printable character, so it marks a binary file.
_BINARY_ANSWER = re.compile(START.pattern + rb"[\x08\x18]")


@dataclass(frozen=True, kw_only=True)
class Dump:
    """What a dump holds."""

    readouts: Sequence[Readout]
    """One for each meter, in the order of their first telegrams."""
    problems: Sequence[str]
    """The damaged frames and their places, in words."""


def decode(data: bytes | str) -> Dump:
    """Decode hex text, a log, binary frames or a diagnostics file."""
    if len(data) > MAX_SIZE:
        raise DecodeError("input_too_large", limit=MAX_MIB)
    if isinstance(data, str):
        dump = _from_text(data)
    elif _BINARY_ANSWER.search(data) or any(whole_frames(data)):
        dump = _unless_noise(data, _from_binary)
    else:
        dump = _from_text(to_text(data))
    if not dump.readouts and not dump.problems:
        raise DecodeError("no_frames")
    return dump


def _unless_noise(content: AnyStr, read: Callable[[AnyStr], Dump]) -> Dump:
    """Try a long dump's middle first, since placing endless damage takes long."""
    if len(content) > 2 * _SAMPLE:
        middle = len(content) // 2
        sample = read(content[middle : middle + _SAMPLE])
        if len(sample.problems) > _MOST_IN_SAMPLE and not sample.readouts:
            raise DecodeError("only_damage")
    return read(content)


def _from_binary(data: bytes) -> Dump:
    return _from_items(((item.offset, item) for item in salvage(data)), "Byte")


def _from_text(text: str) -> Dump:
    text = tidy(text)
    if is_diagnostics(text):
        return _from_diagnostics(text)
    return _unless_noise(text, _from_log)


def _from_log(text: str) -> Dump:
    if len(text) > _SAMPLE and not all(edge.search(text) for edge in _EDGES):
        raise DecodeError("no_frames")
    return _from_items(read_log(text), "Line")


def _from_items(items: Iterable[tuple[int, WholeFrame | Damage]], unit: str) -> Dump:
    problems: list[str] = []
    count = 0

    def noting_damage() -> Iterator[LongFrame | Damage]:
        nonlocal count
        for place, item in items:
            if isinstance(item, Damage):
                if (count := count + 1) <= _MAX_LISTED:
                    problems.append(f"{unit} {place}: the frame {item.fault}.")
                yield item
            elif not is_request(item.frame):
                yield item.frame

    meters = sort_by_sender(noting_damage())
    if count > _MAX_LISTED:
        problems.append(f"{count - _MAX_LISTED} more frames are damaged.")
    return Dump(readouts=[meter.readout() for meter in meters], problems=problems)


def _from_diagnostics(text: str) -> Dump:
    readouts, problems = [], []
    for number, frames in enumerate(read_diagnostics(text), 1):
        meter = Sender(damaged=not all(frames))
        for position, frame in enumerate(frames, 1):
            if frame:
                meter.add(frame)
            else:
                problems.append(
                    f"Meter {number}, telegram {position}: the frame is damaged."
                )
        if meter.telegrams:
            readouts.append(meter.readout())
    return Dump(readouts=readouts, problems=problems)
