"""Further readings of a log: the same column of all lines that are worded alike.

A program prints its data with one statement, and other numbers with others. So a
place where a frame may start is a pattern for the places where it goes on.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
import re
from typing import NamedTuple

from .reading import HEX, SEPARATOR, Piece, Reading, decimal_bytes, hex_bytes

_NUMBER = rf"(?<![^\W_]){HEX}++(?![^\W_])"
_NUMBERS = re.compile(rf"{_NUMBER}(?:{SEPARATOR}{_NUMBER})*+")
_WORDS = re.compile(_NUMBER)
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<digits>\d+)|(?P<word>[^\W\d_]+)|\S")
_LONGEST_WORDING = 300
# Each column means several passes over the text, so a long one gets fewer.
_FEWEST_COLUMNS, _MOST_COLUMNS, _CHARACTERS = 2, 32, 4 << 20


class _Base(NamedTuple):
    start: re.Pattern[str]
    """A word in which a frame may start."""
    word: str
    to_bytes: Callable[[str], bytes]


_BASES = (
    _Base(
        re.compile(rf"(?:{HEX}{{2}})*?68(?:{HEX}{{2}})*"),
        rf"(?:(?:{HEX}{{2}})++|{HEX})(?![^\W_])",
        hex_bytes,
    ),
    _Base(
        re.compile("104"),
        r"(?:25[0-5]|2[0-4][0-9]|[01]?[0-9]{1,2})(?![^\W_])",
        decimal_bytes,
    ),
)


class _Column(NamedTuple):
    """Patterns for a line's words before and after its data."""

    before: str
    after: str
    base: _Base


def column_readings(text: str, explained: bytearray) -> Iterator[Reading]:
    """Yield the readings that unexplained starts of frames suggest, each once."""
    limit = min(max(_CHARACTERS // (len(text) + 1), _FEWEST_COLUMNS), _MOST_COLUMNS)
    seen = set()
    for column, _ in Counter(_columns(text, explained)).most_common(limit):
        for pattern in _patterns(column):
            pieces = tuple(Piece(m.start(1), m[1]) for m in pattern.finditer(text))
            if (key := (hash(pieces), column.base)) not in seen:
                seen.add(key)
                yield Reading(pieces, column.base.to_bytes)


def _patterns(column: _Column) -> Iterator[re.Pattern[str]]:
    word = column.base.word
    # A frame that the window wrapped goes on without the words before it.
    contexts = (
        (column.before, column.after),
        (column.before, ""),
        (f"(?:{column.before})?+", ""),
    )
    extents = (
        rf"{word}(?:{SEPARATOR}{word})*+",
        rf"{word}(?:({SEPARATOR}){word}(?:\2{word})*+)?+",
        word,
    )
    for (before, after), extent in product(contexts, extents):
        yield re.compile(rf"^{before}({extent}){after}", re.MULTILINE)


def _columns(text: str, explained: bytearray) -> Iterator[_Column]:
    for line in re.finditer(r"^.*?(?:68|104).*", text, re.MULTILINE):
        end = min(line.end(), line.start() + _LONGEST_WORDING)
        for run in _NUMBERS.finditer(text, line.start(), line.end()):
            if run.start() > end:
                break
            words = list(_WORDS.finditer(text, run.start(), run.end()))
            after = _following(text[run.end() : line.end()][:_LONGEST_WORDING])
            for base in _BASES:
                for at in _beginnings(words, base, explained):
                    if at <= end:
                        yield _Column(_wording(text[line.start() : at]), after, base)


def _beginnings(
    words: list[re.Match[str]], base: _Base, explained: bytearray
) -> list[int]:
    """Return where the data may begin, since a time or a count may adjoin it."""
    starts = (
        n
        for n, word in enumerate(words)
        if base.start.fullmatch(word[0]) and not explained[word.end() - 2]
    )
    if (start := next(starts, None)) is None:
        return []
    gaps = [word.string[word.start() - 1] for word in words]
    alike = start
    while alike and gaps[alike] == gaps[start]:
        alike -= 1
    return [words[n].start() for n in sorted({0, alike, min(alike + 1, start), start})]


def _wording(text: str) -> str:
    """Return a pattern for the same words around any numbers."""
    return r"[ \t]*+".join(["", *map(_generalised, _TOKEN.finditer(text)), ""])


def _following(text: str) -> str:
    """Return a pattern for what follows, up to its first word or the line's end."""
    word = next((token for token in _TOKEN.finditer(text) if token["word"]), None)
    return _wording(text[: word.end()]) if word else _wording(text) + "$"


def _generalised(token: re.Match[str]) -> str:
    if token["word"]:
        return token[0].removesuffix("s") + "s?"
    if token["number"]:
        return f"{HEX}++"
    return r"\d++" if token["digits"] else re.escape(token[0])
