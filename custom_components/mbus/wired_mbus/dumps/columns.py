"""Further guesses at a log: the same column of all lines that are worded alike.

A program prints its data with one statement, and other numbers with others. So the
words around a number that may start a frame are a pattern for the lines in which
the frame goes on: `buf[1] = 68` suggests `buf[NUMBER] = DATA`.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import product
import re
from typing import NamedTuple

from .extract import DECIMAL, HEX, HEXADECIMAL, SEPARATOR, Extract, Radix

_NUMBER = re.compile(rf"(?:(?<![^\s,;\[({{])-(?=\d)|(?<![^\W_])){HEX}++(?![^\W_])")
_NUMBERS = re.compile(rf"{_NUMBER.pattern}(?:{SEPARATOR}{_NUMBER.pattern})*+")
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER.pattern})|(?P<digits>\d+)|(?P<word>[^\W\d_]+)|\S"
)
# For each radix: a word in which a frame may start, and any word of data.
_SPELLINGS = {
    HEXADECIMAL: (
        re.compile(rf"(?:{HEX}{{2}})*?68(?:{HEX}{{2}})*"),
        rf"(?:(?:{HEX}{{2}})++|{HEX})(?![^\W_])",
    ),
    DECIMAL: (
        re.compile("104"),
        r"(?:-(?:12[0-8]|1[01][0-9]|[0-9]{1,2})"
        r"|25[0-5]|2[0-4][0-9]|[01]?[0-9]{1,2})(?![^\W_])",
    ),
}
_LONGEST_WORDING, _LONGEST_LINE, _SAMPLED_LINES = 300, 2000, 2000
# Each column takes several passes over the text, so a long text gets fewer.
_FEWEST_COLUMNS, _MOST_COLUMNS, _CHARACTERS = 2, 32, 4 << 20


class _Column(NamedTuple):
    """Patterns for a line's words before and after its data."""

    before: str
    after: str
    radix: Radix


def columns(text: str, taken: bytearray) -> Iterator[Extract]:
    """Yield the columns in which a frame may start that is not taken yet, each once."""
    limit = min(max(_CHARACTERS // (len(text) + 1), _FEWEST_COLUMNS), _MOST_COLUMNS)
    lines = text.split("\n")
    distinct, seen = set(lines), set()
    for column, _ in Counter(_candidates(text, taken)).most_common(limit):
        for pattern in _patterns(column):
            kept = {line: _kept(line, pattern) for line in distinct}
            if (key := (hash(tuple(kept.values())), column.radix)) not in seen:
                seen.add(key)
                yield Extract(lines, kept, column.radix)


def _kept(line: str, pattern: re.Pattern[str]) -> str:
    match = pattern.match(line)
    return (match[1].rjust(match.end(1)) if match else "").ljust(len(line))


def _patterns(column: _Column) -> Iterator[re.Pattern[str]]:
    _, word = _SPELLINGS[column.radix]
    # A frame that the window wrapped goes on without the words before it.
    contexts = (
        (column.before, column.after),
        (column.before, ""),
        (f"(?:{column.before})?+", ""),
    )
    # The data is all numbers in a row, those with one kind of separator, or one.
    extents = (
        rf"{word}(?:{SEPARATOR}{word})*+",
        rf"{word}(?:({SEPARATOR}){word}(?:\2{word})*+)?+",
        word,
    )
    for (before, after), extent in product(contexts, extents):
        yield re.compile(rf"{before}({extent}){after}")


def _candidates(text: str, taken: bytearray) -> Iterator[_Column]:
    free = [m.start() for m in re.finditer("68|104", text) if not taken[m.start()]]
    sample = free[:: len(free) // _SAMPLED_LINES + 1]
    for at in dict.fromkeys(text.rfind("\n", 0, place) + 1 for place in sample):
        line = text[at : at + _LONGEST_LINE].partition("\n")[0]
        for run in _NUMBERS.finditer(line):
            words = list(_NUMBER.finditer(line, *run.span()))
            for radix, (start, _) in _SPELLINGS.items():
                starts = (
                    n
                    for n, word in enumerate(words)
                    if start.fullmatch(word[0]) and not taken[at + word.end() - 2]
                )
                for begin in _data_may_begin(words, next(starts, None)):
                    after = _following(line[run.end() :][:_LONGEST_WORDING])
                    yield _Column(_wording(line[:begin]), after, radix)


def _data_may_begin(words: list[re.Match[str]], start: int | None) -> list[int]:
    """A time or a count may adjoin the data, and the frame may start in mid-line."""
    if start is None:
        return []
    gaps = [word.string[word.start() - 1 : word.start()] for word in words]
    alike = start
    while alike and gaps[alike] == gaps[start]:
        alike -= 1
    begins = {words[n].start() for n in (0, alike, min(alike + 1, start), start)}
    return sorted(begin for begin in begins if begin <= _LONGEST_WORDING)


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
        return f"-?{HEX}++"
    return r"\d++" if token["digits"] else re.escape(token[0])
