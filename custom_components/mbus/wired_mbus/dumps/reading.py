"""One way to read a text: the bytes that it gives, and where each one stands."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
import re
from typing import NamedTuple

from ..link.frames import STOP
from .salvage import START, Damage, Whole, damage_in, whole_frames

HEX = "[0-9A-Fa-f]"
SEPARATOR = r"""(?:[:._-]| - |\] ?\[|> ?<|['"]?[ \t]*+[,;|][ \t]*+['"]?|[ \t]++)"""
_DIGITS = re.compile(f"{HEX}+")


class Piece(NamedTuple):
    """Numbers with nothing but separators between them, and their place in the text."""

    at: int
    text: str


def hex_bytes(word: str) -> bytes:
    """Read hex. A long word's odd digit goes from the end that is no frame's edge."""
    if len(word) > 2 and len(word) % 2:
        starts_well = START.match(bytes.fromhex(word[:8]))
        word = word[1:] if word.endswith("16") and not starts_well else word[:-1]
    return bytes.fromhex(word.zfill(2))


def decimal_bytes(word: str) -> bytes:
    """Read one byte in decimal."""
    return bytes([int(word)])


class Reading:
    """Pieces of a text, joined into one stream of bytes."""

    def __init__(
        self, pieces: Iterable[Piece], to_bytes: Callable[[str], bytes] = hex_bytes
    ) -> None:
        data = bytearray()
        self.places = array("I")
        """Where each byte stands in the text."""
        self._edges = [0]
        for at, text in pieces:
            for word in _DIGITS.finditer(text):
                data += (value := to_bytes(word[0]))
                start = at + word.start()
                self.places.extend(range(start, start + 2 * len(value), 2))
            self._edges.append(len(data))
        self.data = bytes(data)
        self.frames = list(whole_frames(self.data, set(self._edges)))

    @property
    def merit(self) -> tuple[int, int]:
        """The bytes in its whole frames, then the starts that a stop byte fits."""
        stops = (m.end() + m[1][0] + 1 for m in START.finditer(self.data))
        return (
            sum(whole.end - whole.offset for whole in self.frames),
            sum(at < len(self.data) and self.data[at] == STOP for at in stops),
        )

    def damage(self, taken: bytearray) -> Iterator[Damage]:
        """Yield what looks like a frame, among the bytes whose places are not taken."""
        edges = set(self._edges)
        for free in re.finditer(rb"\0+", bytes(map(taken.__getitem__, self.places))):
            yield from damage_in(self.data, *free.span(), edges)

    def places_of(self, item: Whole | Damage) -> "array[int]":
        """Return where each of its bytes stands."""
        return self.places[item.offset : item.end]

    def edges_around(self, item: Damage) -> list[int]:
        """Return where the pieces that hold its bytes start and end."""
        first = bisect_right(self._edges, item.offset) - 1
        return self._edges[first : bisect_left(self._edges, item.end) + 1]
