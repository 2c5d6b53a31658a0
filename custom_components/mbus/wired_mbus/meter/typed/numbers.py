"""Numbers with a decimal point or a decimal comma, and the marks between thousands."""

from decimal import Decimal
import re

POINT, COMMA = ".", ","

NUMBER = r"[-+]?\d+(?:[.,' ]\d+)*(?:[eE][-+]?\d\d?)?"
"""What may be a number. `meanings` says whether it is one."""

# No meter's register is this long.
_TOO_LARGE = 10**15
_SPELLINGS = {
    decimal: re.compile(
        rf"(?P<whole>[-+]?(?:\d+|(?!0\W)\d{{1,3}}(?P<mark>[{other}' ])\d{{3}}"
        rf"(?:(?P=mark)\d{{3}})*))(?:[{decimal}](?P<fraction>\d+))?"
        r"(?P<exponent>[eE][-+]?\d+)?"
    )
    for decimal, other in ((POINT, COMMA), (COMMA, POINT))
}


def meanings(text: str) -> dict[str, Decimal]:
    """Return what a number is with each decimal mark with which it is one."""
    values = {}
    for decimal, spelling in _SPELLINGS.items():
        match = spelling.fullmatch(text)
        if match is None or (match["mark"] and match["exponent"]):
            continue
        whole = re.sub(r"[.,' ]", "", match["whole"])
        value = Decimal(f"{whole}.{match['fraction'] or ''}{match['exponent'] or ''}")
        if abs(value) < _TOO_LARGE:
            values[decimal] = value
    return values


def decimals(value: Decimal) -> int:
    """Count the decimals, without zeros at the end."""
    return len(f"{value.normalize():f}".partition(POINT)[2])


def unmistakable(value: Decimal) -> str:
    """Write a number that is the same in every language: 12.3450, never 12.345."""
    text = f"{value.normalize():,f}".replace(COMMA, " ")
    return f"{text}0" if len(set(meanings(text).values())) > 1 else text
