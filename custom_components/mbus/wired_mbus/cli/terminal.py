"""Write for people and for scripts. Text from a meter stays text."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
import json
import sys
from typing import TextIO

from ..readout.report import Json
from ..records.model import Value

# A longer cell pushes its own row aside instead of widening every row.
_WIDEST_COLUMN = 44


class CommandError(Exception):
    """A failure of the command's own, with its message."""


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def can_show(text: str, stream: TextIO) -> bool:
    """Whether the stream's encoding has these characters."""
    return _encodable(text, stream) == text


def _encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(line: str = "") -> None:
    """Print a line of the result."""
    print(_encodable(printable(line), sys.stdout))


def show_json(result: Json) -> None:
    """Print an object on one line."""
    print(json.dumps(result))


def tell(line: str) -> None:
    """Print an error or a note, apart from the result."""
    print(_encodable(printable(line), sys.stderr), file=sys.stderr, flush=True)


def show_table(
    heading: Sequence[str], rows: Sequence[Sequence[str]], right: Container[str] = ()
) -> None:
    """Print the columns that hold anything. Those named in `right` align there."""
    used = [n for n in range(len(heading)) if any(row[n] for row in rows)]
    table = [[printable(row[n]) for n in used] for row in (heading, *rows)]
    widths = [
        max(len(cell) for cell in column if len(cell) <= _WIDEST_COLUMN)
        for column in zip(*table, strict=True)
    ]
    aligns = [str.rjust if heading[n] in right else str.ljust for n in used]
    for row in table:
        cells = zip(aligns, row, widths, strict=True)
        show("  ".join(align(cell, width) for align, cell, width in cells).rstrip())


def written(value: Value | int) -> str:
    """Write a value for people. None is left blank."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def in_words(names: Sequence[str]) -> str:
    """List the names of codes."""
    return ", ".join(names).replace("_", " ")


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that rewrites one line on a terminal, and wipe it after."""
    shown = ""

    def update(text: str) -> None:
        nonlocal shown
        if text != shown and sys.stderr.isatty():
            print(f"\r{text:{len(shown)}}\r", end="", file=sys.stderr, flush=True)
            shown = text

    try:
        yield update
    finally:
        update("")
