"""Find the dates in a line, and the days that each may stand for."""

import calendar
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, time, timedelta, timezone
import re

ORDERS = ("dmy", "mdy", "ymd")
"""In which order a text may give day, month and year, as in 01/02/24."""

_FIRST_YEAR = 1990
# Further back, the digits are more likely a day: 24.01.01 is no reading of 2001.
_YEARS_IN_TWO_DIGITS = 20

_MONTH_NAMES = (
    "january januar jänner janvier jan jän janv",
    "february februar feber février feb févr fév",
    "march märz maerz mars mar mär mrz",
    "april avril apr avr",
    "may mai",
    "june juni juin jun",
    "july juli juillet jul juil juill",
    "august août aug aoû",
    "september septembre sep sept",
    "october oktober octobre oct okt",
    "november novembre nov",
    "december dezember décembre dec dez déc",
)
_WITHOUT_ACCENTS = str.maketrans("äéû", "aeu")
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name.translate(_WITHOUT_ACCENTS))
}

_NAME = rf"(?P<name>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})(?![^\W\d])\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
# After a space, two digits may begin the reading ("31 Dec 12 345") or be a day.
_AFTER_NAME = (
    r"(?:[-/, ] ?)?(?P<year>(?:19|20)\d\d|(?<=[-/])\d\d"
    r"|'?\d\d(?![.,']\d| \d{3}(?!\d)|,? (?:19|20)\d\d(?!\d)))"
)
_TIME = (
    r"(?:(?:T|[ ,;\t]+(?:(?:at|um|à) )?)(?P<hour>\d\d?)(?::|h|\.(?=\d\d ?Uhr))"
    r"(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?(?!\d)"
    r"(?: ?(?P<half>[ap])\.?m\b\.?| ?Uhr\b)?"
    r"(?: ?(?P<utc>Z|UTC|GMT)\b)?"
    r"(?P<offset>(?: ?\+|-)\d\d(?::?\d\d)?(?!\d)| -\d\d:\d\d)?)?"
)
_DAYS = (
    rf"{_YEAR}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
    rf"{_YEAR}(?P<month>0[1-9]|1[012])(?P<day>[012]\d|3[01])",
    rf"{_YEAR}[-/]{_NAME}[-/]{_DAY}",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d\d)",
    r"(?P<one>\d\d?)(?P<mark>[-/])(?P<two>\d\d?)(?P=mark)(?P<year>(?:19|20)?\d\d)",
    rf"{_DAY}(?:[-/ ]| of )?{_NAME}{_AFTER_NAME}",
    rf"{_NAME}[-/ ]{_DAY}(?:[-/ ]|, ?){_YEAR}",
)
_WHOLE_MONTHS = (
    rf"{_NAME}{_AFTER_NAME}",
    rf"(?P<month>\d\d?)[-/.]{_YEAR}",
    rf"{_YEAR}[-/.](?P<month>0[1-9]|1[012])",
    r"(?P<month>\d\d)/(?P<year>1[3-9]|2\d|[3-9]\d)",
)
_SPELLINGS = [
    re.compile(rf"(?<!\w)(?<!\d[-/.']){spelling}(?!\w|[/.]\d)", re.IGNORECASE)
    for spelling in (*(day + _TIME for day in _DAYS), *_WHOLE_MONTHS)
]
_PART_OF_MONTH = re.compile(
    r"\b(?:start|beginning|early|mid|middle|anfang|beginn|mitte|d[ée]but|mi)"
    r"(?: of| de)?\W*$",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class WrittenDate:
    """A date in a line. A month alone stands for its last day."""

    start: int
    end: int
    days: dict[str, date]
    """The day that it is in each of the `ORDERS` in which it is one."""
    clock: time | None


def find_dates(line: str, today: date) -> list[WrittenDate]:
    """Return the dates in a line, without the shorter ones that lie within them."""
    matches = [match for spelling in _SPELLINGS for match in spelling.finditer(line)]
    found: list[WrittenDate] = []
    for match in sorted(matches, key=lambda match: (match.start(), -match.end())):
        if not found or match.start() >= found[-1].end:
            found.append(_written(match, today))
    return found


def _written(match: re.Match[str], today: date) -> WrittenDate:
    parts = {name: text for name, text in match.groupdict().items() if text}
    days: dict[str, date] = {}
    try:
        clock = _clock(parts)
    except ValueError:
        return WrittenDate(*match.span(), days, None)
    if "day" in parts or not _PART_OF_MONTH.search(match.string, 0, match.start()):
        for order, year, month, day in _arrangements(parts):
            with suppress(ValueError):
                days[order] = _day(year, int(month), day, today)
    return WrittenDate(*match.span(), days, clock)


def _arrangements(parts: dict[str, str]) -> Iterator[tuple[str, str, str, str | None]]:
    """Yield the year, month and day that the parts are in each order."""
    year = parts["year"].lstrip("'")
    if "one" not in parts:
        month = parts.get("month") or str(_MONTHS.get(parts["name"].casefold(), 0))
        yield from ((order, year, month, parts.get("day")) for order in ORDERS)
        return
    one, two = parts["one"], parts["two"]
    yield "dmy", year, two, one
    yield "mdy", year, one, two
    if parts["mark"] == "-" and len(one) == len(year):
        yield "ymd", one, two, year


def _day(written_year: str, month: int, day: str | None, today: date) -> date:
    year, earliest = int(written_year), _FIRST_YEAR
    if year < 100:
        year, earliest = year + 2000, today.year - _YEARS_IN_TWO_DIGITS
    if year < earliest:
        raise ValueError(year)
    return date(year, month, int(day or calendar.monthrange(year, month)[1]))


def _clock(parts: dict[str, str]) -> time | None:
    if "hour" not in parts:
        return None
    hour, minute, second = (int(parts.get(n, 0)) for n in ("hour", "minute", "second"))
    if (hour, minute, second) == (24, 0, 0):
        return time.max
    if half := parts.get("half"):
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    zone = UTC if "utc" in parts else None
    if offset := parts.get("offset", "").strip().replace(":", ""):
        ahead = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:] or 0))
        zone = timezone(ahead if offset[0] == "+" else -ahead)
    return time(hour, minute, second, tzinfo=zone)
