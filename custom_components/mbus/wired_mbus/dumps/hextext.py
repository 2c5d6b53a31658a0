"""Pick the bytes out of text, leaving titles, time stamps and log prefixes behind."""

from collections.abc import Iterator
import io
import re
from typing import NamedTuple

from ..link.frames import LONG_START, STOP
from .hexdump import Hexdump
from .salvage import START

_HEX = "[0-9A-Fa-f]"
# A long word is data even with a typing error in it, so that the error is noticed.
_WORD = rf"(?:{_HEX}{{16,}}+|(?<![^\W_])(?:{_HEX}{{2}})++(?![^\W_]))"
_SEPARATOR = r"""(?:[:._-]| - |\] ?\[|> ?<|['"]?[ \t]*+[,;|][ \t]*+['"]?|[ \t]++)"""
_RUN = re.compile(rf"{_WORD}(?:{_SEPARATOR}{_WORD})*+")
_DIGITS = re.compile(f"{_HEX}+")
_NOTATIONS = (
    (re.compile(rf"\b0[xX](?={_HEX}\b)"), "0"),
    (re.compile(rf"\b0[xX]|(?<=\b{_HEX}{{2}})[hH]\b"), ""),
    (re.compile(r"\\{1,2}x|\$"), " "),
    (re.compile(r"(?<=\s)(?:# |//).*|\(\d++(?: bytes?)?\)"), "~"),
)
_BYTES_LITERAL = re.compile(r"""\bb(['"])((?:\\.|(?!\1)[^\\])*+)\1?""")
_ESCAPE = re.compile(rf"\\x({_HEX}{{2}})|\\(.)|(.)")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t"}
_STAMP = re.compile(
    rf"""(?<![0-9A-Fa-f])(?<!\b{_HEX}{{2}}[:.-])(?:
        (?:\d{{4}}[-/.]\d\d[-/.]\d\d[T_-]|\d\d/\w{{3}}/\d{{4}}:)?
        \d\d?:\d\d(?::\d\d(?:[.:]\d{{3,9}}|\.\d\d?|,\d{{3}}|,\d\d(?=\s))?)?
        (?:Z|\ ?[+-]\d\d:?\d\d(?!\S*\w))?
      | \d{{1,3}}(?:\.\d{{1,3}}){{3}}(?::\d{{1,5}})?
      | \d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}} | \d\d[-/]\d\d | \d{{1,10}}\.\d{{1,9}}
      | (?:\d\d?\ )?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\ +\d{{1,4}}
    )(?!\w|[:.-]{_HEX}{{2}}(?![\ \t]))""",
    re.VERBOSE,
)
_HALF_BYTE = re.compile(rf"(?:^(?:{_HEX}{{2}}){{8,}}+|\b{_HEX}{{2}}[ :|,-]){_HEX}$")
_OTHER_HALF = re.compile(rf"(?!68(..)\1 ?68)(?:{_HEX}++$|{_HEX}[ :|,-]{_HEX})")
_LINE_NUMBER = re.compile(rf"^\d++\t(?!{_HEX}{{2}}\t)")
_LETTERS = re.compile(r"[^\W\d]{2,}")
# Fewer bytes than the shortest frame may be a number in a title.
_ENOUGH = 5


class _Run(NamedTuple):
    """Words of hex digits with nothing but separators between them."""

    words: list[str]
    data: bytes
    match: re.Match[str]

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


def hex_lines(text: str) -> Iterator[tuple[int, bytes]]:
    """Yield each line that holds data, as its number and its bytes."""
    hexdump, log = Hexdump(), _Log()
    for number, line in _whole_lines(text):
        row = hexdump.read(line)
        if data := log.read(line) if row is None else row:
            yield number, data


def _whole_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines, mending a byte that a narrow window split in two."""
    held_number, held = 0, ""
    for number, raw in enumerate(io.StringIO(text), 1):
        if not (line := raw.strip()):
            continue
        if _OTHER_HALF.match(line) and _HALF_BYTE.search(held):
            held, line = held[:-1], held[-1] + line
        yield held_number, held
        held_number, held = number, line
    yield held_number, held


class _Log:
    """Reads a line in the light of the last one with data, which it may continue."""

    def __init__(self) -> None:
        self._prefix: list[str] = []
        self._separator = ""
        self._counted = False
        """Whether lines start with a number that looks like data."""

    def read(self, line: str) -> bytes:
        if self._separator != "\t":
            line = _LINE_NUMBER.sub("", line)
        line = _BYTES_LITERAL.sub(_literal_as_hex, line)
        for notation, plain in _NOTATIONS:
            line = notation.sub(plain, line)
        line = _STAMP.sub(self._without_stamp, line.rstrip("~ "))
        runs = [_run(match) for match in _RUN.finditer(line)]
        if not runs:
            return b""
        best = max(runs, key=lambda run: run.rank)
        runs = [run for run in runs if run is best or START.search(run.data)]
        data = b"".join(run.data for run in runs)
        first = runs[0]
        prefix = _LETTERS.findall(line, 0, first.match.start())
        continues = prefix == self._prefix
        at_an_edge = data[0] == LONG_START or data[-1] == STOP
        if prefix and not continues and not at_an_edge and len(data) < _ENOUGH:
            return b""
        self._counted = _starts_with_number(first) or (self._counted and continues)
        if self._counted and START.match(data):
            self._counted = False
        self._prefix = prefix
        if len(best.words) > 1:
            self._separator = best.match[0][-3:-2]
        return data[len(first.words[0]) // 2 :] if self._counted else data

    def _without_stamp(self, match: re.Match[str]) -> str:
        """Keep the end of a frame that only looks like a time, such as 10:22:16."""
        text = match[0]
        pairs = self._separator and all(
            len(pair) == 2 for pair in text.split(self._separator)
        )
        return text if pairs and match.end() == len(match.string) else "~"


def _run(match: re.Match[str]) -> _Run:
    words = _DIGITS.findall(match[0])
    return _Run(words, bytes.fromhex("".join(map(_even, words))), match)


def _even(word: str) -> str:
    """Drop half a byte from the end that is not a frame's edge."""
    if len(word) % 2 == 0:
        return word
    starts_well = START.match(bytes.fromhex(word[:8]))
    return word[1:] if word.endswith("16") and not starts_well else word[:-1]


def _starts_with_number(run: _Run) -> bool:
    """Tell a counter or a line number before a frame from a byte of noise."""
    first, text = run.words[0], run.match[0]
    if not first.isdecimal() or not START.match(run.data, len(first) // 2):
        return False
    before = run.match.string[max(run.match.start() - 1, 0) : run.match.start()]
    return len(first) > 2 or before in (":", "-", "#", "=") or text[2] != text[-3]


def _literal_as_hex(literal: re.Match[str]) -> str:
    """Rewrite bytes as Python prints them, with characters among the escapes."""
    if "\\x" not in literal[2]:
        return literal[0]
    return " ".join(
        code or f"{ord(plain or _CONTROLS.get(escaped, escaped)) & 0xFF:02X}"
        for code, escaped, plain in _ESCAPE.findall(literal[2])
    )
