"""Rewrite the ways in which programs print bytes as bare hex, line for line."""

import re

from .extract import HEX
from .hexdump import without_offsets

_NOTATIONS = (
    (re.compile(rf"\b0[xX](?={HEX}\b)"), "0"),
    (re.compile(rf"\b0[xX]|(?<=\b{HEX}{{2}})[hH]\b"), ""),
    (re.compile(r"\\{1,2}x|\$"), " "),
    (re.compile(r"(?<=\s)(?:# |//).*|\(\d++(?: bytes?)?\)"), "~"),
)
_BYTES_LITERAL = re.compile(r"""\bb(['"])((?:\\.|(?!\1)[^\\])*+)\1?""")
_ESCAPE = re.compile(rf"\\x({HEX}{{2}})|\\(.)|(.)")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t"}


def as_bare_hex(text: str) -> str:
    """Return as many lines, without offsets, escapes, comments and indentation."""
    lines = without_offsets(list(map(str.strip, text.split("\n"))))
    plain = {line: _plain(line) for line in set(lines)}
    return "\n".join(map(plain.__getitem__, lines))


def _plain(line: str) -> str:
    line = _BYTES_LITERAL.sub(_literal_as_hex, line)
    for notation, plain in _NOTATIONS:
        line = notation.sub(plain, line)
    return line.strip("~ ")


def _literal_as_hex(literal: re.Match[str]) -> str:
    """Rewrite bytes as Python prints them, with characters among the escapes."""
    if "\\x" not in literal[2]:
        return literal[0]
    return " ".join(
        code or f"{ord(plain or _CONTROLS.get(escaped, escaped)) & 0xFF:02X}"
        for code, escaped, plain in _ESCAPE.findall(literal[2])
    )
