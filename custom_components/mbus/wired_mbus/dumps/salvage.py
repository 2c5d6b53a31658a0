"""Find the telegrams in a saved stream, and the places where one was damaged."""

from collections.abc import Callable, Iterator
from itertools import chain, pairwise
import re
from typing import NamedTuple

from ..link.frames import MAX_FRAME, STOP, LongFrame, checksum

START = re.compile(rb"\x68([\x03-\xff])\1\x68")
# A whole start, or three of its four bytes before a meter's control field.
_HEAD = re.compile(
    START.pattern
    + rb"|(?:\x68..\x68|.(.)\2\x68|\x68(.)\3.)[\x08\x18\x28\x38]|\x68(.)\4\Z",
    re.DOTALL,
)
_SHORT_REQUEST = re.compile(rb"\xe5*+\x10[\x40-\x7b]..\x16|\xe5++", re.DOTALL)
_LONG_REQUEST = re.compile(rb"....[\x43\x53\x63\x73].[\x50-\x5c\xb8-\xbf]", re.DOTALL)
BAD_CHECKSUM = "has a bad checksum"
_FRAMING = 6
# Fewer bytes before a stop byte may be a title's digits or a garbled request.
_SHORTEST_REMAINS = 12


class Damage(NamedTuple):
    """What is left of a telegram."""

    offset: int
    end: int
    remains: bytes
    """Its bytes from the start on, and none if that is lost."""
    fault: str


class WholeFrame(NamedTuple):
    """A frame with a right length and checksum."""

    offset: int
    end: int
    frame: LongFrame


def frame_at(data: bytes, start: int) -> LongFrame | None:
    """Return the long frame that starts here, if it is whole."""
    if not START.match(data, start):
        return None
    end = start + data[start + 1] + _FRAMING
    if end > len(data) or data[end - 1] != STOP:
        return None
    body = data[start + 4 : end - 2]
    if checksum(body) != data[end - 2]:
        return None
    return LongFrame(body[0], body[1], body[2], body[3:])


def whole_frames(
    data: bytes, starts_a_line: Callable[[int], bool] = lambda _: False
) -> Iterator[WholeFrame]:
    """Yield each long frame, the master's too."""
    position, last_stop = 0, data.rfind(STOP)
    while match := START.search(data, position, last_stop):
        start, end = match.start(), match.start() + match[1][0] + _FRAMING
        position = max(start + 1, data.find(STOP, start) - MAX_FRAME)
        if not (frame := frame_at(data, start)):
            continue
        # A beginning and its repeat on the next line can have a right checksum by chance.
        again = START.finditer(data, start + 3, end + 3)
        if not any(m[0] == match[0] and starts_a_line(m.start()) for m in again):
            position = end
            yield WholeFrame(start, end, frame)


def salvage(data: bytes) -> Iterator[WholeFrame | Damage]:
    """Yield the frames of a binary stream, and the damage between them."""
    position = 0
    for whole in whole_frames(data):
        yield from damage_in(data, position, whole.offset)
        yield whole
        position = whole.end
    yield from damage_in(data, position, len(data))


def damage_in(
    data: bytes, start: int, end: int, may_end: Callable[[int], bool] = lambda _: True
) -> Iterator[Damage]:
    """Yield the remains of frames between two whole ones."""
    heads = (match.start() for match in _HEAD.finditer(data, start, end))
    for n, (head, stop) in enumerate(pairwise(chain([start], heads, [end]))):
        remains = data[head:stop]
        if n == 0:
            yield from _headless(data, head, stop, may_end)
        elif not _LONG_REQUEST.match(remains):
            yield Damage(head, stop, remains, _fault(remains))


def _fault(remains: bytes) -> str:
    length = remains[1] + _FRAMING
    if len(remains) >= 4 and not START.match(remains):
        return "has a damaged start"
    if len(remains) < length:
        return "is cut short"
    if remains[length - 1] == STOP:
        return BAD_CHECKSUM
    return "is cut short or does not end where its length says"


def _headless(
    data: bytes, start: int, end: int, may_end: Callable[[int], bool]
) -> Iterator[Damage]:
    """Find the ends of frames whose start is lost, between the master's requests."""
    requests = (
        match.span()
        for match in _SHORT_REQUEST.finditer(data, start, end)
        if match[0][-1] == STOP or match.end() == end
    )
    for (_, first), (last, _) in pairwise(chain([(0, start)], requests, [(end, 0)])):
        stop = first + _SHORTEST_REMAINS - 1
        while stop := data.find(STOP, stop, last) + 1:
            if stop == last or may_end(stop):
                yield Damage(first, stop, b"", "has lost its start")
                break
