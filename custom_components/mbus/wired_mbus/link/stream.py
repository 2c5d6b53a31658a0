"""Cut a byte stream into frames, by length and checksum. No I/O."""

from collections.abc import Iterator
from dataclasses import dataclass
import re

from .frames import (
    ACK,
    LONG_START,
    SHORT_START,
    STOP,
    Ack,
    Frame,
    LongFrame,
    ShortFrame,
    checksum,
)

_FRAME_START = re.compile(rb"[\xe5\x10\x68]")
_MIN_BODY = 3


@dataclass(frozen=True, slots=True)
class Span:
    """A frame and its place in the stream."""

    frame: Frame
    start: int
    end: int


class FrameReader:
    """Finds the same frames however the stream is split into pieces."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._offset = 0
        self.noise = 0
        """How many bytes belonged to no frame."""

    @property
    def is_between_frames(self) -> bool:
        """Whether no frame has begun that is still unfinished."""
        return not self._buffer

    def feed(self, data: bytes) -> list[Span]:
        """Take more bytes and return the frames that they complete."""
        self._buffer += data
        return list(self._scan(final=False))

    def flush(self) -> list[Span]:
        """Give up on an unfinished frame, which may be noise hiding a real one."""
        return list(self._scan(final=True))

    def feed_damaged(self) -> list[Span]:
        """Take a byte with bad parity, which ends whatever frame it was part of."""
        spans = self.flush()
        self.noise += 1
        self._offset += 1
        return spans

    def _scan(self, *, final: bool) -> Iterator[Span]:
        buffer = self._buffer
        position = framed = 0
        while match := _FRAME_START.search(buffer, position):
            position = match.start()
            end = position + _claimed_length(buffer[position : position + 4])
            if end > len(buffer) and not final:
                break
            if position < end <= len(buffer) and (
                frame := _parse(buffer[position:end])
            ):
                yield Span(frame, self._offset + position, self._offset + end)
                framed += end - position
                position = end
            else:
                position += 1
        else:
            position = len(buffer)
        self.noise += position - framed
        self._offset += position
        del buffer[:position]


def _claimed_length(head: bytearray) -> int:
    """Return the length of the frame that starts so, or 0 if none can."""
    if head[0] == ACK:
        return 1
    if head[0] == SHORT_START:
        return 5
    if len(head) < 4:
        return 4
    valid = head[1] == head[2] >= _MIN_BODY and head[3] == LONG_START
    return head[1] + 6 if valid else 0


def _parse(raw: bytearray) -> Frame | None:
    if raw[0] == ACK:
        return Ack()
    body = raw[1:-2] if raw[0] == SHORT_START else raw[4:-2]
    if raw[-1] != STOP or raw[-2] != checksum(body):
        return None
    if raw[0] == SHORT_START:
        return ShortFrame(body[0], body[1])
    return LongFrame(body[0], body[1], body[2], bytes(body[3:]))


def split_frames(data: bytes) -> list[Span]:
    """Find every frame in a finished stream."""
    reader = FrameReader()
    return reader.feed(data) + reader.flush()
