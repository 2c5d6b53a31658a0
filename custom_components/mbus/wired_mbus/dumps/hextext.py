"""The likeliest reading of a text: in each line, what looks most like data."""

from collections.abc import Iterator
import io
import re
from typing import NamedTuple

from ..link.frames import LONG_START, STOP
from .reading import HEX, SEPARATOR, Piece, hex_bytes
from .salvage import START

# A long word is data even with a typing error in it, so that the error is noticed.
_WORD = rf"(?:{HEX}{{16,}}+|(?<![^\W_])(?:{HEX}{{2}})++(?![^\W_]))"
_RUN = re.compile(rf"{_WORD}(?:{SEPARATOR}{_WORD})*+")
_DIGITS = re.compile(f"{HEX}+")
_STAMP = re.compile(
    rf"""(?<![0-9A-Fa-f])(?<!\b{HEX}{{2}}[:.-])(?:
        (?:\d{{4}}[-/.]\d\d[-/.]\d\d[T_-]|\d\d/\w{{3}}/\d{{4}}:)?
        \d\d?:\d\d(?::\d\d(?:[.:]\d{{3,9}}|\.\d\d?|,\d{{3}}|,\d\d(?=\s))?)?
        (?:Z|\ ?[+-]\d\d:?\d\d(?!\S*\w))?
      | \d{{1,3}}(?:\.\d{{1,3}}){{3}}(?::\d{{1,5}})?
      | \d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}} | \d\d[-/]\d\d | \d{{1,10}}\.\d{{1,9}}
      | (?:\d\d?\ )?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\ +\d{{1,4}}
    )(?!\w|[:.-]{HEX}{{2}}(?![\ \t]))""",
    re.VERBOSE,
)
_HALF_BYTE = re.compile(rf"(?:^(?:{HEX}{{2}}){{8,}}+|\b{HEX}{{2}}[ :|,-]){HEX}$")
_OTHER_HALF = re.compile(rf"(?!68(..)\1 ?68)(?:{HEX}++$|{HEX}[ :|,-]{HEX})")
_LETTERS = re.compile(r"[^\W\d]{2,}")
# Fewer bytes than the shortest frame may be a number in a title.
_ENOUGH = 5
_UUID = 16


class _Run(NamedTuple):
    """Words of hex digits with nothing but separators between them."""

    words: list[str]
    data: bytes
    match: re.Match[str]

    @property
    def is_surely_data(self) -> bool:
        """Whether it counts even beside a likelier run, such as a request."""
        return len(self.data) > _UUID or bool(START.search(self.data))

    @property
    def rank(self) -> tuple[bool | int, ...]:
        """How likely it is to be the line's data."""
        end = self.match.end()
        is_label = self.match.string[end : end + 2].strip() in (":", "]", "]:", "):")
        return (
            not is_label or len(self.words) >= _ENOUGH + 2,
            len(self.data) >= _ENOUGH,
            len(self.words) > 1,
            self.data[-1] == STOP,
            end,
        )


def likeliest_pieces(text: str) -> Iterator[Piece]:
    """Yield what each line holds, leaving titles, time stamps and prefixes behind."""
    log = _Log()
    for at, line in _whole_lines(text):
        for run in log.read(line):
            yield Piece(at + run.match.start(), run.match[0])


def _whole_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line and its place, mending a byte that a narrow window split."""
    held_at, held, end = 0, "", 0
    for raw in io.StringIO(text):
        at, end = end, end + len(raw)
        if not (line := raw.rstrip()):
            continue
        if _OTHER_HALF.match(line) and _HALF_BYTE.search(held):
            held, line, at = held[:-1], held[-1] + line, at - 1
        yield held_at, held
        held_at, held = at, line
    yield held_at, held


class _Log:
    """Reads a line in the light of the last one with data, which it may continue."""

    def __init__(self) -> None:
        self._prefix: list[str] = []
        self._separator = ""

    def read(self, line: str) -> list[_Run]:
        line = _STAMP.sub(self._without_stamp, line)
        runs = [_run(match) for match in _RUN.finditer(line)]
        if not runs:
            return []
        best = max(runs, key=lambda run: run.rank)
        runs = [run for run in runs if run is best or run.is_surely_data]
        data = b"".join(run.data for run in runs)
        prefix = _LETTERS.findall(line, 0, runs[0].match.start())
        at_an_edge = data[0] == LONG_START or data[-1] == STOP
        if prefix and prefix != self._prefix and not at_an_edge and len(data) < _ENOUGH:
            return []
        self._prefix = prefix
        if len(best.words) > 1:
            self._separator = best.match[0][-3:-2]
        return runs

    def _without_stamp(self, match: re.Match[str]) -> str:
        """Keep the end of a frame that only looks like a time, such as 10:22:16."""
        text = match[0]
        pairs = self._separator and all(
            len(pair) == 2 for pair in text.split(self._separator)
        )
        return text if pairs and match.end() == len(match.string) else "~" * len(text)


def _run(match: re.Match[str]) -> _Run:
    words = _DIGITS.findall(match[0])
    return _Run(words, b"".join(map(hex_bytes, words)), match)
