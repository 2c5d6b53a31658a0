"""Tell from a sheet's header which of its columns holds the readings."""

import csv
from dataclasses import dataclass
import re
from typing import Self

from .units import converts, units_among

READING_WORDS = r"reading|stand|index|relev[ée]|value|wert|valeur"

_SEPARATORS = "\t;|,"
_DATE = re.compile(
    r"date|datum|\b(?:time(?:stamp)?|(?:uhr)?zeit(?:punkt)?|heure|day|(?:stich)?tag"
    r"|jour|month|monat|mois|period|p[ée]riode|zeitraum)\b",
    re.IGNORECASE,
)
_READING = re.compile(rf"{READING_WORDS}|total|gesamt|[ck]umul", re.IGNORECASE)
_CONSUMPTION = re.compile(
    r"consum|consomm|verbrauch|usage|\bused|diff[eé]ren|delta", re.IGNORECASE
)
_UNIT = re.compile(r"units?|einheit|unit[ée]", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class SheetHeader:
    """A line of headings, of which one is for the date."""

    separator: str
    headings: list[str]
    readings: int | None
    """The column with the readings, if only one can be it."""

    @classmethod
    def of(cls, line: str, own_unit: str | None) -> Self | None:
        """Return the header that a line is, if it is one."""
        if re.search(r"(?<![^\W_])\d", line):
            return None
        for separator in _SEPARATORS:
            headings = _cells(line, separator)
            if sum(map(bool, headings)) > 1 and any(map(_is_for_date, headings)):
                return cls(separator, headings, _reading_column(headings, own_unit))
        return None

    @property
    def has_only_consumption(self) -> bool:
        """Whether the numbers are what was used, and not what the meter showed."""
        if self.readings is None:
            return False
        heading = self.headings[self.readings]
        return bool(_CONSUMPTION.search(heading)) and not _READING.search(heading)

    @property
    def about_readings(self) -> str:
        """The headings in which the readings' unit may stand."""
        known = self.readings is not None
        return self.headings[self.readings or 0] if known else ";".join(self.headings)

    def essentials(self, line: str) -> str:
        """Cut a line down to its date, reading and unit, if it has these columns."""
        cells = _cells(line, self.separator)
        # Among commas, a line of another length may have one within a number.
        shifted = self.separator == "," and len(cells) != len(self.headings)
        if shifted or len(cells) < 2 or any(cells[len(self.headings) :]):
            return line
        return "\t".join(
            cell
            for n, (heading, cell) in enumerate(zip(self.headings, cells, strict=False))
            if self.readings in (None, n)
            or _is_for_date(heading)
            or _UNIT.fullmatch(heading)
        )


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_for_date(heading: str) -> bool:
    return bool(_DATE.search(heading.replace("_", " ")))


def _reading_column(headings: list[str], own_unit: str | None) -> int | None:
    def likelihood(heading: str) -> tuple[bool, ...]:
        units = units_among(heading, own_unit)
        fits = any(converts(unit, own_unit) for unit in units)
        is_reading, is_used = _READING.search(heading), _CONSUMPTION.search(heading)
        return fits or not units, not is_used, bool(is_reading), fits

    def may_be(heading: str) -> bool:
        is_about_numbers = _READING.search(heading) or _CONSUMPTION.search(heading)
        return bool(is_about_numbers or units_among(heading, own_unit))

    others = {n: h for n, h in enumerate(headings) if h and not _is_for_date(h)}
    ranks = {n: likelihood(heading) for n, heading in others.items() if may_be(heading)}
    best = [n for n, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) != 1:
        return None
    # Beside consumption or cost, a heading that we do not know may be the readings'.
    fits, is_not_used, *_ = ranks[best[0]]
    return best[0] if (fits and is_not_used) or len(others) == 1 else None
