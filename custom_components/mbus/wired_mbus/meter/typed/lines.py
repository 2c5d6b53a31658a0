"""Find the date and the number in each line, and pass over titles and headers.

The date is cut out of a line first. What is left falls into cells, of which exactly
one must be a number; cells that begin with a word are notes. A line that fails this is
refused, unless it is clearly no reading: it has no digit, is a sheet's sum, or is a
title, which stands above all readings and is made of words.
"""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
import re
from typing import NamedTuple
import unicodedata

from ...errors import InvalidValueError
from .dates import WrittenDate, find_dates
from .header import READING_WORDS, SheetHeader
from .numbers import NUMBER, meanings
from .units import converts, unit_named, units_among

MAX_LINES = 10_000
_MAX_LINE_LENGTH = 1_000
_MAX_LENGTH = 200 * MAX_LINES
_QUOTED_LENGTH = 60
# The date, and a number or a note that looks like one.
_MAX_DATES = 3

_INVISIBLE = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f\xad\u200b-\u200f\u2060\ufeff]")
_PLAIN = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc\xb4`", "'")
    | dict.fromkeys("\u201c\u201d\u201e\xab\xbb", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
)
_BETWEEN_CELLS = re.compile(r'[\t;|"]| {2,}| - |,(?!\d)|(?<![\d;\t]),')
_READING = re.compile(
    rf"(?:(?:[^\W\d]+ )?[^\W\d]*(?:{READING_WORDS})\W? )?(?P<number>{NUMBER})"
    r" ?(?P<unit>[^\d\s.,(][^(]*?)??(?: ?\((?P<note>.*)\))?(?: (?:on|at|am|vom|le|au))?",
    re.IGNORECASE,
)
_SUM = re.compile(r"\W*(?:total|sum|summe|gesamt|somme)\W+[\W\d]*$", re.IGNORECASE)
_YEARS = re.compile(r"\b(?:19|20)\d\d\b")
_WORD_FIRST = re.compile(r"[\W_]*[^\W\d_]")
_DATE_LIKE_AND_NUMBER = re.compile(
    r"\b(?:19|20)\d\d\b(?! ?[-/] ?(?:19|20)?\d\d\b)\W+\d|\b\d\d?[./]\d\d?\b.*\W\d"
)


class TypedLine(NamedTuple):
    """A line of the text, counted from 1."""

    number: int
    text: str

    def refused(self, code: str, **details: object) -> InvalidValueError:
        """Build an error that quotes the line."""
        text = " ".join(self.text.split())
        quoted = text if len(text) <= _QUOTED_LENGTH else f"{text[:_QUOTED_LENGTH]}…"
        return InvalidValueError(code, line=self.number, text=quoted, **details)


@dataclass(frozen=True, slots=True)
class WrittenReading:
    """A line's date and number, each of which may still have several meanings."""

    line: TypedLine
    date: WrittenDate
    values: dict[str, Decimal]
    """The number, by the decimal mark."""
    unit: str | None
    may_be_two_columns: bool
    """A comma stands in the number, and another between it and the date."""


def find_readings(
    text: str, own_unit: str | None, today: date
) -> tuple[list[WrittenReading], list[TypedLine]]:
    """Return the lines that are readings, and the others that hold any words."""
    lines = _split(text)
    headers = {line: SheetHeader.of(line.text, own_unit) for line in lines}
    first_header = next((line.number for line in lines if headers[line]), 0)
    readings: list[WrittenReading] = []
    skipped: list[TypedLine] = []
    header: SheetHeader | None = None
    units: set[str] = set()
    for line in lines:
        if new_header := headers[line]:
            header = new_header
            units = _units_of_header(line, header, own_unit) or units
        elif reading := _reading_unless_title(
            line,
            header,
            own_unit,
            today,
            may_be_title=not readings,
            above_header=line.number < first_header,
        ):
            readings.append(_with_unit(reading, units, own_unit))
            continue
        else:
            mentioned = units_among(line.text, own_unit)
            units = {unit for unit in mentioned if converts(unit, own_unit)} or units
        skipped.append(line)
    if lines and not readings:
        raise lines[-1].refused("reading_without_date")
    return readings, skipped


def _split(text: str) -> list[TypedLine]:
    if len(text) > _MAX_LENGTH:
        raise InvalidValueError("too_many_readings", limit=MAX_LINES)
    texts = re.split(
        r"\r\r?\n|[\r\n\x85\u2028\u2029]", text.rstrip(), maxsplit=MAX_LINES
    )
    if len(texts) > MAX_LINES:
        raise InvalidValueError("too_many_readings", limit=MAX_LINES)
    lines = []
    for number, raw in enumerate(texts, 1):
        if len(raw) > _MAX_LINE_LENGTH:
            raise TypedLine(number, _INVISIBLE.sub("", raw)).refused("reading_too_long")
        # This makes all kinds of spaces plain, and joins accents to their letters.
        plain = unicodedata.normalize("NFKC", _INVISIBLE.sub("", raw).translate(_PLAIN))
        if any(character.isalnum() for character in plain):
            lines.append(TypedLine(number, plain))
    return lines


def _units_of_header(
    line: TypedLine, header: SheetHeader, own_unit: str | None
) -> set[str]:
    if header.has_only_consumption:
        raise line.refused("reading_is_consumption")
    units = units_among(header.about_readings, own_unit)
    return {unit for unit in units if converts(unit, own_unit)} or units


def _with_unit(
    reading: WrittenReading, from_above: set[str], own_unit: str | None
) -> WrittenReading:
    """Give a reading without a unit the one that a title or header has named."""
    units = {reading.unit} if reading.unit else from_above
    if len(units) > 1 or not all(converts(unit, own_unit) for unit in units):
        given = ", ".join(sorted(units))
        raise reading.line.refused("reading_unit", given=given, unit=own_unit or "-")
    return replace(reading, unit=next(iter(units), None))


def _reading_unless_title(
    line: TypedLine,
    header: SheetHeader | None,
    own_unit: str | None,
    today: date,
    *,
    may_be_title: bool,
    above_header: bool,
) -> WrittenReading | None:
    if not re.search(r"(?<![^\W_])\d", line.text):
        return None
    text = header.essentials(line.text) if header else line.text
    dates = find_dates(text, today)
    if not dates and _SUM.match(line.text):
        return None
    date_first = dates and not any(c.isalnum() for c in text[: dates[0].start])
    is_words = may_be_title and not header and not date_first
    if is_words and above_header and _WORD_FIRST.match(text):
        return None
    try:
        return _reading(line, text, dates, own_unit)
    except InvalidValueError:
        if is_words and _looks_like_title(text, dates, own_unit):
            return None
        raise


def _looks_like_title(
    text: str, dates: list[WrittenDate], own_unit: str | None
) -> bool:
    """Tell "Readings 2024" from a reading with a slip, such as "Jnuary 2024; 12"."""
    if dates:
        after = text[dates[-1].end :]
        return bool(_WORD_FIRST.match(text)) and not re.match(r"\W*\d", after)
    words = re.findall(r"[^\W\d_]{3,}", text)
    has_words = any(not unit_named(word, own_unit) for word in words)
    # "Moved in; 12345" and "12345 kWh last year" lack only their date.
    has_reading = any(
        match and (not match["unit"] or _leading_unit(match["unit"], own_unit))
        for cell in _BETWEEN_CELLS.split(_YEARS.sub("", text))
        for match in [_READING.fullmatch(cell.strip())]
    )
    return has_words and not has_reading and not _DATE_LIKE_AND_NUMBER.search(text)


def _leading_unit(words: str, own_unit: str | None) -> str | None:
    """Return the unit that these words are, or begin with."""
    return unit_named(words, own_unit) or unit_named(words.split()[0], own_unit)


def _reading(
    line: TypedLine, text: str, dates: list[WrittenDate], own_unit: str | None
) -> WrittenReading:
    if not dates:
        raise line.refused("reading_without_date")
    if len(dates) > _MAX_DATES:
        raise line.refused("reading_several_numbers")
    # A number such as 2024.01 looks like a date too.
    readings, errors = [], []
    for written in dates:
        try:
            readings.append(_beside(written, line, text, own_unit))
        except InvalidValueError as err:
            errors.append(err)
    if len(readings) == 1:
        return readings[0]
    raise errors[0] if len(dates) == 1 else line.refused("reading_several_numbers")


def _beside(
    written: WrittenDate, line: TypedLine, text: str, own_unit: str | None
) -> WrittenReading:
    """Find the one number that stands beside a date."""
    before, after = text[: written.start], text[written.end :]
    cells = [
        cell.strip(" ':=*>\u2022\u2192").removeprefix("- ")
        for part in (before.rstrip(" ("), after.lstrip(" )"))
        for cell in _BETWEEN_CELLS.split(f" {part} ")
    ]
    numbers = [cell for cell in cells if _is_number(cell)]
    # In "1234,5 Jan 2024" the 5 is a decimal or the day.
    shares_digits = re.search(r"\d,$", before) and re.match(
        r"\d\d? [^\W\d]", text[written.start :]
    )
    if len(numbers) > 1 or shares_digits:
        raise line.refused("reading_several_numbers")
    match = _READING.fullmatch(numbers[0]) if numbers else None
    if not match or not (values := meanings(match["number"])):
        raise line.refused("reading_without_number")
    if not written.days:
        raise line.refused("reading_without_date")
    named = (c for c in (match["note"] or "", *cells) if unit_named(c, own_unit))
    unit = match["unit"] or next(named, None)
    # Any other word might be one that multiplies, as in "12 thousand".
    if unit and not _leading_unit(unit, own_unit):
        raise line.refused("reading_unit", given=unit[:20], unit=own_unit or "-")
    among_commas = before.endswith(",") or re.match(r",\d", after)
    return WrittenReading(
        line,
        written,
        values,
        unit and _leading_unit(unit, own_unit),
        may_be_two_columns=bool(among_commas) and "," in match["number"],
    )


def _is_number(cell: str) -> bool:
    """Whether a cell is meant as a number, even if it is a faulty one."""
    return bool(re.match(r"[\W_]*\d", cell) or _READING.fullmatch(cell))
