"""Refuse a definition that is small on disk but would take long, or much memory, to read.

Each limit is far above what a meter needs. docs/definitions.md states them.
"""

from collections.abc import Iterator
from contextlib import suppress
import re

from .parsing import LONGEST_RANGE, DefinitionError

_KEY_PARTS = 8
_DEPTH = 16
_DIGITS = 100
_NUMBERS_IN_RANGES = 100_000

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|(?!""")[^\\])*+"{0,5}'
    r"|'''(?:(?!''').)*+'{0,5}"
    r'|"(?:\\.|[^"\\\n])*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_REFUSED = {
    rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_KEY_PARTS}}}": (
        f"a key of more than {_KEY_PARTS} parts"
    ),
    rf"(?<![\w.])\d[\w.]{{{_DIGITS}}}": f"a number of more than {_DIGITS} digits",
    r"(?<![\w.])\d[\d_.]*+[eE][+-]?[0_]*+(?:\d_?){4}": (
        "a number whose exponent has more than 3 digits"
    ),
    r"[^\x00-\x7f]|`": (
        "a backtick, curly quote or special space, or an accent outside quotes"
    ),
}


def check_text(text: str) -> None:
    """Look for what the TOML parser cannot cope with."""
    bare = _TEXT_OR_COMMENT.sub(lambda m: "s" + "\n" * m[0].count("\n"), text)

    def refusal(match: re.Match[str], what: str) -> DefinitionError:
        line = bare.count("\n", 0, match.start()) + 1
        return DefinitionError(f"Line {line} has {what}.")

    for pattern, what in _REFUSED.items():
        if match := re.search(pattern, bare):
            raise refusal(match, what)
    depth = 0
    for match in re.finditer(r"[][{}]", bare):
        if (depth := depth + (1 if match[0] in "[{" else -1)) > _DEPTH:
            raise refusal(match, f"more than {_DEPTH} brackets within each other")


def check_ranges(table: object) -> None:
    """Count the numbers that ranges such as "2..25" stand for, before they are listed."""
    sizes = list(_range_sizes(table))
    # The parser refuses one long range itself, and names its row.
    if sum(min(size, LONGEST_RANGE) for size in sizes) > _NUMBERS_IN_RANGES:
        raise DefinitionError(
            f"Its {len(sizes)} ranges hold more than {_NUMBERS_IN_RANGES} numbers in "
            "all. Leave out a key such as storage where any number fits."
        )


def _range_sizes(value: object) -> Iterator[int]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _range_sizes(item)
    elif isinstance(value, str):
        with suppress(ValueError):
            first, last = (int(end, 0) for end in value.split(".."))
            yield max(last - first + 1, 0)
