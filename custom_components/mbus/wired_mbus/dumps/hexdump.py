"""The rows that hexdump, xxd, od and Wireshark print: an offset, bytes, characters."""

import re

from ..link.frames import MAX_FRAME

_ROW = re.compile(
    r"\s*+(?:0x)?(?P<offset>[0-9a-f]{4,8}+)(?P<colon>h?:)?"
    r"(?:\s++(?P<body>(?:(?:[0-9a-f]{2}){1,2}(?: - |-| {1,2}|$)){1,32}+)"
    r"(?:(?<=  )|(?=[ |>;])|$).{0,128})?",
    re.IGNORECASE,
)
_FULL_ROW = 16
# Seven digits mark od, which counts in octal, and plain hexdump, which swaps bytes.
_CLASSIC_WIDTH = 7


class Hexdump:
    """Recognises rows, one line after another."""

    def __init__(self) -> None:
        self._offset = ""
        self._row = b""
        self._repeats = False
        self._octal = False

    def read(self, line: str) -> bytes | None:
        """Return a row's bytes, or None if the line is no row."""
        if line == "*" and len(self._row) == _FULL_ROW:
            self._repeats = True
            return b""
        match = _ROW.fullmatch(line)
        if not match or not self._is_row(match):
            self._offset, self._row, self._repeats = "", b"", False
            return None
        offset, words = match["offset"], (match["body"] or "").replace("-", " ").split()
        row = bytes.fromhex("".join(words))
        if len(offset) == _CLASSIC_WIDTH and not match["colon"]:
            row = b"".join(bytes.fromhex(word)[::-1] for word in words)
        left_out = self._row * self._rows_up_to(offset) if self._repeats else b""
        self._offset, self._row, self._repeats = offset, row, False
        self._octal = len(offset) == _CLASSIC_WIDTH and len(words) == len(row)
        return left_out + row

    def _is_row(self, match: re.Match[str]) -> bool:
        offset, body = match["offset"], match["body"]
        if len(offset) == len(self._offset) and offset.lower() > self._offset.lower():
            return bool(body) or offset.startswith("00")
        if not body:
            return False
        # A first word as wide as the next is data in groups.
        stands_out = len(offset) != len(body.split()[0])
        return bool(match["colon"]) or (stands_out and not offset.strip("0"))

    def _rows_up_to(self, offset: str) -> int:
        """Count the equal rows that a star stands for."""
        octal = self._octal and not (offset + self._offset).strip("01234567")
        base = 8 if octal else 16
        rows = (int(offset, base) - int(self._offset, base) - 1) // _FULL_ROW
        return min(rows, MAX_FRAME // _FULL_ROW + 1)
