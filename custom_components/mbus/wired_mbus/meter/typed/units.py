"""How people write the unit of a total."""

from decimal import Decimal
import re

from ..book.units import UNITS, unit_factor

# No total has these. They are known so that a column of them is not taken for one.
_OF_OTHER_COLUMNS = ("kW", "MW", "€", "EUR", "CHF")
# Among words these are no units: "Date (d)", "(min)".
_LIKE_WORDS = ("s", "min", "h", "d", "t", "st", "g", "cal")
_SPELLINGS = {
    **{unit.casefold(): unit for unit in (*UNITS, *_OF_OTHER_COLUMNS)},
    "mwh": "MWh",
    **dict.fromkeys(("m3", "m^3", "cbm", "kubikmeter"), "m³"),
    **dict.fromkeys(("liter", "liters", "litre", "litres"), "L"),
    **dict.fromkeys(("kw/h", "kw h"), "kWh"),
    "ft3": "ft³",
    "gallons": "gal",
}
# Among words, a short unit counts only in brackets or after "in": not in "l'eau".
_AMONG_WORDS = re.compile(
    r"[(\[]([^()\[\]]+)[)\]]|\b(?:in|en) ([^\W_]+)(?![\w'])"
    r"|([^\W_]{3,}|(?<![^\W_])(?:[GM]J|Wh|m3)|€)"
)


def unit_named(text: str, own: str | None) -> str | None:
    """Return the unit that a text is, if any. The total's `own` is known too."""
    text = text.strip(" ()[]")
    spelling = text.casefold()
    known = _SPELLINGS.get(spelling) or _SPELLINGS.get(spelling.rstrip("."))
    return own if text == own else known


def units_among(words: str, own: str | None) -> set[str]:
    """Return the units that a title or a column's heading mentions."""
    names = [words, *(m[m.lastindex or 0] for m in _AMONG_WORDS.finditer(words))]
    units = {unit for name in names if (unit := unit_named(name, own))}
    return {unit for unit in units if unit not in _LIKE_WORDS or converts(unit, own)}


def converts(unit: str | None, to: str | None) -> bool:
    """Whether two units measure the same."""
    return unit_factor(unit, to) is not None


def convert(value: Decimal, unit: str | None, to: str | None) -> Decimal:
    """Restate a value in a unit that it `converts` to."""
    return Decimal(f"{value * (unit_factor(unit, to) or 1):.14g}")
