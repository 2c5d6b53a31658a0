"""The rows that hexdump, xxd, od and Wireshark print: an offset, bytes, characters."""

import re

from ..link.frames import MAX_FRAME

_ROW = re.compile(
    r"(?:0x)?(?P<offset>[0-9a-f]{4,8}+)(?P<colon>h?:)?"
    r"(?:\s++(?P<body>(?:(?:[0-9a-f]{2}){1,2}(?: - |-| {1,2}|$)){1,32}+)"
    r"(?:(?<=  )|(?=[ |>;])|$).{0,128})?",
    re.IGNORECASE,
)
_FULL_ROW = 16
# Seven digits mark od, which counts in octal, and plain hexdump, which swaps bytes.
_CLASSIC_WIDTH = 7


def without_offsets(lines: list[str]) -> list[str]:
    """Return the lines with only the bytes left of each row."""
    plain, last, row, octal, star = list(lines), "", b"", False, False
    for n, line in enumerate(lines):
        if not line or (line == "*" and last):
            star |= bool(line)
        elif (match := _ROW.fullmatch(line)) and _is_row(match, last):
            offset, words = match["offset"], re.findall(r"\w+", match["body"] or "")
            # A star stands for more of the row before it.
            left_out = row * _rows_between(last, offset, octal) if star else b""
            classic = len(offset) == _CLASSIC_WIDTH and not match["colon"]
            row = b"".join(bytes.fromhex(w)[:: -1 if classic else 1] for w in words)
            last, octal, star = offset, classic and len(words) == len(row), False
            plain[n] = (left_out + row).hex(" ")
        else:
            last, star = "", False
    return plain


def _is_row(match: re.Match[str], last: str) -> bool:
    """Offsets rise from zero, or end in a colon. Otherwise the first word is data."""
    offset, words = match["offset"], (match["body"] or "").split()
    if len(offset) == len(last) and offset.lower() > last.lower():
        return bool(words) or offset.startswith("00")
    is_zero = not offset.strip("0")
    return bool(
        words and (match["colon"] or (is_zero and len(offset) != len(words[0])))
    )


def _rows_between(last: str, offset: str, octal: bool) -> int:
    base = 8 if octal and not (offset + last).strip("01234567") else 16
    return (
        min(int(offset, base) - int(last, base) - 1, MAX_FRAME + _FULL_ROW) // _FULL_ROW
    )
