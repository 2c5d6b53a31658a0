"""The numbers that one rule takes from each line of a text, as a stream of bytes."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import accumulate
import re
from typing import NamedTuple

from ..link.frames import STOP
from .salvage import START, Damage, damage_in, whole_frames

HEX = "[0-9A-Fa-f]"
SEPARATOR = r"""(?:[:._-]| - |\] ?\[|> ?<|['"]?[ \t]*+[,;|][ \t]*+['"]?|[ \t]++)"""


class Radix(NamedTuple):
    """How a byte is spelt."""

    byte: re.Pattern[str]
    value: Callable[[str], int]


HEXADECIMAL = Radix(re.compile(f"{HEX}{{1,2}}"), cache(lambda digits: int(digits, 16)))
# Java's bytes have a sign: -103 is 0x99.
DECIMAL = Radix(re.compile(r"(?:(?<!\d)-)?\d+"), cache(lambda text: int(text) & 0xFF))


class Extract:
    """A text's bytes. `kept` gives each line with blanks where it has no data."""

    def __init__(
        self, lines: Sequence[str], kept: Mapping[str, str], radix: Radix = HEXADECIMAL
    ) -> None:
        self._lines, self._kept, self._radix = lines, kept, radix
        bytes_of = {
            line: bytes(map(radix.value, radix.byte.findall(numbers)))
            for line, numbers in kept.items()
        }
        rows = list(filter(None, map(bytes_of.__getitem__, lines)))
        self.data = b"".join(rows)
        self._line_starts = [0, *accumulate(map(len, rows))]
        self.frames = list(whole_frames(self.data, self._starts_a_line))

    @cached_property
    def places(self) -> "array[int]":
        """Where each byte stands in the text."""
        text = "\n".join(map(self._kept.__getitem__, self._lines))
        return array("I", map(re.Match.start, self._radix.byte.finditer(text)))

    @property
    def merit(self) -> tuple[int, int]:
        """The bytes in whole frames, then the frames with a stop byte in its place."""
        stops = (m.end() + m[1][0] + 1 for m in START.finditer(self.data))
        return (
            sum(whole.end - whole.offset for whole in self.frames),
            sum(at < len(self.data) and self.data[at] == STOP for at in stops),
        )

    def damage(self, taken: bytearray) -> Iterator[Damage]:
        """Yield the damaged frames among the bytes whose places are not taken."""
        for free in re.finditer(rb"\0+", bytes(map(taken.__getitem__, self.places))):
            yield from damage_in(self.data, *free.span(), self._starts_a_line)

    def lines_of(self, damage: Damage) -> list[int]:
        """Return the offsets at which its lines start, and where the last one ends."""
        starts = self._line_starts
        first = bisect_right(starts, damage.offset) - 1
        return starts[first : bisect_left(starts, damage.end) + 1]

    def _starts_a_line(self, offset: int) -> bool:
        return self._line_starts[bisect_left(self._line_starts, offset)] == offset
