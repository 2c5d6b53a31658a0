"""Find the frames in a pasted text, whatever printed it.

The text is read in several ways, and the reading that gives whole frames is right.
Each reading takes all numbers in one kind of place and never picks among them,
so a checksum gets a few chances to fit, not thousands.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import pairwise
import re

from ..link.frames import LONG_START, is_request
from .columns import column_readings
from .hextext import likeliest_pieces
from .notations import as_bare_hex
from .reading import Reading
from .salvage import START, Damage, Whole

_ANSWER = re.compile(START.pattern + rb"[\x08\x18\x28\x38]")
_FRAME, _REPEAT, _DAMAGE = 1, 2, 3
_SENDER = slice(7, 15)
_ACCESS_NUMBER = 15


def read_log(text: str) -> Iterator[tuple[int, Whole | Damage]]:
    """Yield the frames and the damage in order, each with its line's number."""
    text = as_bare_hex(text)
    likeliest = Reading(likeliest_pieces(text))
    first_try = _Findings(len(text))
    first_try.take_frames(likeliest)
    others = column_readings(text, first_try.taken)
    readings = [likeliest, *(r for r in others if START.search(r.data))]
    readings.sort(key=lambda reading: reading.merit, reverse=True)

    findings, trusted = _Findings(len(text)), {likeliest}
    for reading in readings:
        if findings.take_frames(reading):
            trusted.add(reading)
        findings.take_repeats(reading, trusted=reading in trusted)
    for reading in readings:
        # A later reading's frames may have laid further beginnings bare.
        findings.take_repeats(reading, trusted=reading in trusted)
        findings.take_damage(reading, trusted=reading in trusted)

    found = findings.items
    line, counted = 1, 0
    for place in sorted(found):
        line, counted = line + text.count("\n", counted, place), place
        yield line, found[place]


class _Findings:
    """What the readings make of a text. A number in it means one thing at most."""

    def __init__(self, length: int) -> None:
        self.items: dict[int, Whole | Damage] = {}
        self.taken = bytearray(length)
        """What the byte at each place has turned out to be part of."""
        self._answers: dict[int, bytes] = {}

    def take_frames(self, reading: Reading) -> bool:
        """Keep the frames that no better reading has, and tell whether there are any."""
        count, known = len(self.items), set(self._answers.values())
        for whole in reading.frames:
            places, frame = reading.places_of(whole), bytes(whole.frame)
            if not any(self.taken[place] for place in places):
                self.items[places[0]] = whole
                if not is_request(whole.frame):
                    self._answers[places[0]] = frame
            elif frame not in known:
                continue
            self._take(places, _FRAME)
        return len(self.items) > count

    def take_repeats(self, reading: Reading, *, trusted: bool) -> None:
        """Set aside the beginnings of whole frames, which a log may print again."""
        order = sorted(self._answers)
        answers = [b"", *(self._answers[place] for place in order), b""]
        for damage in self._damage(reading, trusted):
            at = bisect_left(order, reading.places[damage.offset])
            end = _end_of_repeat(damage, reading, answers[at], answers[at + 1])
            self._take(reading.places[damage.offset : end], _REPEAT)

    def take_damage(self, reading: Reading, *, trusted: bool) -> None:
        """Keep the damage that nothing explains, unless a better reading has it."""
        for damage in self._damage(reading, trusted):
            places = reading.places_of(damage)
            # Numbers among the bytes of a whole frame are the log's own.
            if damage.remains or self.taken.find(_FRAME, places[0], places[-1]) < 0:
                self._take(places, _DAMAGE)
                self.items[places[0]] = damage

    def _damage(self, reading: Reading, trusted: bool) -> list[Damage]:
        """A reading that gave no frame is believed only on the start of an answer."""
        return [
            damage
            for damage in reading.damage(self.taken)
            if trusted or _ANSWER.match(damage.remains)
        ]

    def _take(self, places: Iterable[int], part: int) -> None:
        for place in places:
            self.taken[place] = part


def _end_of_repeat(
    damage: Damage, reading: Reading, before: bytes, after: bytes
) -> int:
    """Return how far it only repeats the beginning of a whole frame next to it."""
    if damage.remains:
        edges = reading.edges_around(damage)
        lines = [reading.data[start:end] for start, end in pairwise(edges)]
        if _begin([line[line.find(LONG_START) :] for line in lines], before, after):
            return edges[-1]
        if _begin([damage.remains], before, after):
            return damage.end
    return damage.offset


def _begin(beginnings: list[bytes], before: bytes, after: bytes) -> bool:
    # Short of the access number, it may as well be another telegram's beginning.
    telling = max(map(len, beginnings)) > _ACCESS_NUMBER
    if all(map(after.startswith, beginnings)):
        return telling or not _one_is_missing(before, after)
    return telling and all(map(before.startswith, beginnings))


def _one_is_missing(before: bytes, after: bytes) -> bool:
    if before[_SENDER] != after[_SENDER] or len(before) <= _ACCESS_NUMBER:
        return False
    return (after[_ACCESS_NUMBER] - before[_ACCESS_NUMBER]) % 256 > 1
