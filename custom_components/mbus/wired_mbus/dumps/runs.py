"""The first guess at a log: the longest hex run of each line is its data."""

import re

from .extract import HEX, SEPARATOR, Extract

# A long word or a frame's start counts even with an error in it, which is then reported.
_WORD = (
    rf"(?:{HEX}{{16,}}+|\b68{HEX}{{4}}68{HEX}*+|(?<![^\W_])(?:{HEX}{{2}})++(?![^\W_]))"
)
_RUN = re.compile(rf"{_WORD}(?:{SEPARATOR}{_WORD})*+")
_START = re.compile(rf"68[\W_]*+({HEX}{{2}})[\W_]*+\1[\W_]*+68")
# A date, a time or an IP address, unless it is part of something longer; or a UUID.
_STAMP = re.compile(
    rf"(?<!{HEX})(?<!\b{HEX}{{2}}[:.-])\d++"
    rf"(?:([:/-])\d\d\1\d++(?:\.\d++)?|(?:\.\d++){{1,3}}(?::\d++)?)(?![:.-]?{HEX})"
    rf"|\b{HEX}{{8}}(?:-{HEX}{{4}}){{3}}-{HEX}{{12}}\b"
)
# After a word, these are no data: a few bytes that are no frame's edge, or one number.
_NUMBER = re.compile(rf"(?!68)(?:(?:{HEX}[\W_]*+){{1,9}}(?<!16)|\d{{4,14}})")
_LETTER = re.compile(r"[G-Zg-z]")
# A narrow window may have folded a line between the two digits of a byte.
_FOLDED_BYTE = re.compile(
    rf"(^(?:{HEX}{{2}}){{8,}}+|\b{HEX}{{2}}[ :|,-])({HEX})(\n+)"
    rf"(?!68(..)\4 ?68)({HEX})(?={HEX}*+$|[ :|,-]{HEX})",
    re.MULTILINE,
)
# A word that has lost a digit and its start is read from its stop byte backwards.
_ODD_DIGIT = re.compile(
    rf"(?<!{HEX})(?!68(..)\1 ?68){HEX}(?=(?:{HEX}{{2}})++(?<=16)(?!{HEX}))"
)


def longest_runs(text: str) -> Extract:
    """Take each line's longest run, and any other in which a frame starts."""
    lines = _FOLDED_BYTE.sub(r"\1\3\2\5", text).split("\n")
    return Extract(lines, {line: _kept(line) for line in set(lines)})


def _kept(line: str) -> str:
    line = _STAMP.sub(lambda stamp: "~" * len(stamp[0]), line)
    title = letter.start() if (letter := _LETTER.search(line)) else len(line)
    runs = [
        run
        for run in _RUN.finditer(line)
        if run.start() < title or not _NUMBER.fullmatch(run[0])
    ]
    longest = max(reversed(runs), key=lambda run: len(run[0]), default=None)
    kept = ""
    for run in runs:
        if run is longest or _START.search(run[0]):
            kept += " " * (run.start() - len(kept)) + run[0]
    return _ODD_DIGIT.sub(" ", kept).ljust(len(line))
