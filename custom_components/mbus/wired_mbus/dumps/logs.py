"""Find the frames in a pasted text, whatever printed it.

A log mixes data with times and counts, and only the checksums tell which is which:

    10:15:02 rx 4 bytes: 68 1F 1F 68
    10:15:02 rx 2 bytes: 08 01

So we make several extracts of the text: the longest hex run of each line, and the
columns in which a frame may start. The extract with the most bytes in whole frames
takes those first, and the others get what is left. An extract takes all numbers in
one kind of place and never picks among them, so a wrong checksum has a few chances
to fit, not thousands.

What is left after that and still looks like a frame is damage, unless it repeats
the beginning of a whole frame next to it, as in a log of a growing buffer.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
import re

from ..link.frames import LONG_START, MAX_FRAME, is_request
from .columns import columns
from .extract import Extract
from .notations import as_bare_hex
from .runs import longest_runs
from .salvage import BAD_CHECKSUM, START, Damage, WholeFrame

_ANSWER = re.compile(START.pattern + rb"[\x08\x18\x28\x38]")
# What people put in the place of their meter's ID before they post a log.
_MASK = re.compile(
    r"(?<![g-z])(?:([xyz?*#])\1+|(?<=\s[0-9a-f])x\b|(?<=\s)(?:\.\.|__|--)(?=\s)"
    r"|<[a-z_ ]*[g-z][a-z_ ]*>|redacted|masked)(?![g-z])",
    re.IGNORECASE,
)
_MASK_REACH = 16
_FRAME, _REPEAT, _DAMAGE = 1, 2, 3
_SENDER = slice(7, 15)
_ACCESS_NUMBER = 15


def read_log(text: str) -> Iterator[tuple[int, WholeFrame | Damage]]:
    """Yield the frames and the damage in order, each with its line's number."""
    text = as_bare_hex(text)
    runs = longest_runs(text)
    first_try = _Findings(text)
    first_try.take_frames(runs)
    others = (e for e in columns(text, first_try.taken) if START.search(e.data))
    extracts = sorted([runs, *others], key=lambda extract: extract.merit, reverse=True)

    findings = _Findings(text)
    findings.trusted.add(runs)
    for extract in extracts:
        findings.take_frames(extract)
        findings.take_repeats(extract)
    for extract in extracts:
        # Taking a later extract's frames may have uncovered more repeats.
        findings.take_repeats(extract)
        findings.take_damage(extract)

    line, counted = 1, 0
    for place, item in sorted(findings.items.items()):
        line, counted = line + text.count("\n", counted, place), place
        yield line, item


class _Findings:
    """The frames and damage found so far. A number belongs to one of them at most."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.items: dict[int, WholeFrame | Damage] = {}
        self.taken = bytearray(len(text))
        """For each place in the text, what the byte there is part of."""
        self.trusted: set[Extract] = set()
        """Those known to hold data. In others, only an answer's start is damage."""
        self._answers: dict[int, bytes] = {}
        self._announced: set[bytes] = set()
        """The answers whose beginning the log printed before them."""

    def take_frames(self, extract: Extract) -> None:
        """Keep the frames that no better extract has."""
        known = set(self._answers.values())
        for whole in extract.frames:
            places = extract.places[whole.offset : whole.end]
            if not any(map(self.taken.__getitem__, places)):
                self.items[places[0]] = whole
                self.trusted.add(extract)
                if not is_request(whole.frame):
                    self._answers[places[0]] = bytes(whole.frame)
            elif bytes(whole.frame) not in known:
                continue
            self._take(places, _FRAME)

    def take_repeats(self, extract: Extract) -> None:
        """Set aside what only repeats the beginning of a whole frame next to it."""
        order = sorted(self._answers)
        answers = [b"", *(self._answers[place] for place in order), b""]
        for damage in self._damage(extract):
            at = bisect_left(order, extract.places[damage.offset])
            before, after = answers[at : at + 2]
            starts = extract.lines_of(damage)
            rows = (extract.data[start:end] for start, end in pairwise(starts))
            # Each of its lines may be a beginning, or all of them together.
            each = (row[row.find(LONG_START) :] for row in rows)
            for beginnings, end in (each, starts[-1]), ([damage.remains], damage.end):
                if damage.remains and self._repeat(list(beginnings), before, after):
                    self._take(extract.places[damage.offset : end], _REPEAT)
                    break

    def take_damage(self, extract: Extract) -> None:
        """Keep the damage that nothing explains, unless a better extract has it."""
        for damage in self._damage(extract):
            places = extract.places[damage.offset : damage.end]
            # Numbers that stand among the bytes of a whole frame are the log's own.
            if damage.remains or self.taken.find(_FRAME, places[0], places[-1]) < 0:
                self._take(places, _DAMAGE)
                self.items[places[0]] = self._with_cause(damage, places)

    def _with_cause(self, damage: Damage, places: Sequence[int]) -> Damage:
        """Blame a mask that stands where bytes are missing."""
        start = places[0] - (0 if damage.remains else _MASK_REACH)
        end = places[:MAX_FRAME][-1] + _MASK_REACH
        mask = _MASK.search(self._text, start, end)
        if not mask or damage.fault == BAD_CHECKSUM:
            return damage
        return damage._replace(
            fault=f"is masked with {mask[0][:_MASK_REACH]!r}, so its checksum cannot "
            "be checked. Give the log unmasked, or a diagnostics file, which hides IDs"
        )

    def _repeat(self, beginnings: list[bytes], before: bytes, after: bytes) -> bool:
        # A meter's telegrams of one length all begin alike up to the access number.
        unique = max(map(len, beginnings)) > _ACCESS_NUMBER
        if not all(map(after.startswith, beginnings)):
            return unique and all(map(before.startswith, beginnings))
        if unique or before in self._announced or not _one_is_missing(before, after):
            self._announced.add(after)
            return True
        return False

    def _damage(self, extract: Extract) -> list[Damage]:
        found = extract.damage(self.taken)
        return [d for d in found if extract in self.trusted or _ANSWER.match(d.remains)]

    def _take(self, places: Iterable[int], part: int) -> None:
        for place in places:
            self.taken[place] = part


def _one_is_missing(before: bytes, after: bytes) -> bool:
    if before[_SENDER] != after[_SENDER] or len(before) <= _ACCESS_NUMBER:
        return False
    return (after[_ACCESS_NUMBER] - before[_ACCESS_NUMBER]) % 256 > 1
