"""Rewrite the ways in which programs print bytes as bare hex, line for line."""

import re

from .extract import HEX
from .hexdump import without_offsets

_TYPE = r"(?i:(?:(?:un)?signed )?(?:[cs]?byte|u?char|u?int(?:8(?:_t)?)?|[ui]8))"
_LITERAL = rf"(-?(?:0[xX]|&H)?{HEX}{{1,3}})"
_NOTATIONS = (
    # Casts: (byte) 0x99, byte(0x99), static_cast<uint8_t>(0x99), 0x99.toByte(), 0x99u8.
    (
        re.compile(
            rf"(?:\({_TYPE}\) ?|\b{_TYPE}|\bstatic_cast<{_TYPE}>)\({_LITERAL}\)"
        ),
        r"\1",
    ),
    (re.compile(rf"\({_TYPE}\) *+"), ""),
    (
        re.compile(
            rf"(?<!\w)\(?{_LITERAL}(?:\)?\.toU?Byte\(\)|(?: as |_)?[ui]8\b|[uU]\b)"
        ),
        r"\1",
    ),
    (re.compile(rf"\b0[xX](?={HEX}\b)"), "0"),
    (re.compile(rf"\b0[xX]|&H|(?<=\b{HEX}{{2}})[hH]\b"), ""),
    (re.compile(r"\\{1,2}x|\$|/\*[^*/]*+\*/"), " "),
    (re.compile(r"(?<=\s)(?:# |//).*|\(\d++(?: bytes?)?\)"), "~"),
)
_BYTES_LITERAL = re.compile(r"""\bb(['"])((?:\\.|(?!\1)[^\\])*+)\1?""")
_ESCAPE = re.compile(rf"\\x({HEX}{{2}})|\\(.)|(.)")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t"}


def as_bare_hex(text: str) -> str:
    """Return as many lines, without offsets, casts, escapes, comments and indentation."""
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
