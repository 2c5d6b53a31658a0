"""Decide what a text of readings means, or refuse it. Nothing is guessed.

`01/02/2024` may be in January or in February, and `12.345` may be twelve or twelve
thousand. A text keeps to one order of dates and one decimal mark, so it has at most
six meanings. Each is tried. One is out if another line cannot be read that way
(`31/01/2024`, `11,5`), if it needs decimals that the meter does not have, or if it
contradicts itself or the book. What remains must be a single list of readings.

A meter that counts litres shows 125.831 m³, and a line says `98.123`. As 98123 that
would be more than the meter shows today, so it is 98.123.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TypeVar

from ...errors import InvalidValueError
from ...makes.dating import moment_of
from ..book import Book, Conflict, Contradiction, Origin
from .dates import ORDERS
from .lines import TypedLine, WrittenReading, find_readings
from .numbers import COMMA, POINT, decimals
from .ordering import TypedReading, in_order
from .units import convert, converts, unit_named
from .writing import reading_text

_T = TypeVar("_T")

_DAY = timedelta(days=1)
_DIGITS_OF_A_THOUSAND = 3
_CONFLICTS = {
    Conflict.LOWER_THAN_EARLIER: "reading_too_low",
    Conflict.HIGHER_THAN_LATER: "reading_too_high",
    Conflict.NEGATIVE: "reading_negative",
    Conflict.OUT_OF_ORDER: "reading_third_on_date",
    Conflict.NO_CHANGE_THEN: "reading_no_change_then",
}


@dataclass(frozen=True, slots=True)
class TypedReadings:
    """A text as it was understood, ready for `Book.enter`."""

    readings: list[TypedReading]
    """Oldest first. Two with one time are a change of meter."""
    unit: str | None
    """That of the lines which name none."""
    book_unit: str | None
    slack: Decimal
    """By how much they may have been rounded."""
    skipped: list[TypedLine]

    @property
    def points(self) -> list[tuple[datetime, Decimal]]:
        """The times and values."""
        return [(one.at, one.value) for one in self.readings]

    def in_own_unit(self, reading: TypedReading) -> Decimal:
        """Return a reading's value in `unit`."""
        return convert(reading.value, self.book_unit, self.unit)


def read_readings(
    text: str,
    book: Book,
    *,
    unit: str | None,
    resolution: Decimal | None,
    now: datetime,
) -> TypedReadings:
    """Understand a text, or raise `InvalidValueError` with the line and the cause.

    `resolution` is the meter's smallest step, in the book's unit. The book is not changed.
    """
    if not converts(unit, book.unit):
        given, unit = unit, unit_named(unit or "", book.unit)
        if not unit or not converts(unit, book.unit):
            raise InvalidValueError(
                "invalid_unit", given=str(given)[:20], unit=book.unit or "-"
            )
    now = now.astimezone(book.site.zone)
    written, skipped = find_readings(text, book.unit, now.date())
    written = [replace(one, unit=one.unit or unit) for one in written]
    reader = _Interpreter(written, book, unit, resolution, now)
    return replace(reader.only_meaning(), skipped=skipped)


class _Interpreter:
    def __init__(
        self,
        written: list[WrittenReading],
        book: Book,
        unit: str | None,
        resolution: Decimal | None,
        now: datetime,
    ) -> None:
        self._written, self._book, self._unit = written, book, unit
        self._resolution, self._now = resolution, now

    def only_meaning(self) -> TypedReadings:
        calendars = self._calendars()
        errors: list[InvalidValueError] = []
        for equally_likely in self._numberings():
            meanings: list[TypedReadings] = []
            for days in calendars:
                for values in equally_likely:
                    try:
                        meanings.append(self._meaning(days, values))
                    except InvalidValueError as err:
                        errors.append(err)
            if meanings:
                self._refuse_if_they_differ(meanings)
                return meanings[0]
        raise errors[0]

    def _calendars(self) -> list[list[date]]:
        """Return the lines' days, in each order that all of them can have."""
        orders = set(ORDERS)
        for one in self._written:
            today = self._now.date() + (_DAY if one.date.clock else timedelta(0))
            past = {order for order, day in one.date.days.items() if day <= today}
            if not orders & one.date.days.keys():
                raise one.line.refused("reading_other_order")
            if not (orders := orders & past):
                raise one.line.refused("reading_in_future")
        return _distinct(
            [one.date.days[order] for one in self._written]
            for order in ORDERS
            if order in orders
        )

    def _numberings(self) -> list[list[list[Decimal]]]:
        """Return what the lines' numbers may be, in groups of falling likelihood."""
        proven = {
            mark for one in self._written if len(one.values) == 1 for mark in one.values
        }
        marks = proven if len(proven) == 1 else (POINT, COMMA)
        numberings = _distinct(
            [one.values.get(mark, min(one.values.values())) for one in self._written]
            for mark in marks
        )
        if len(numberings) == 1:
            return [numberings]
        # The smaller first: its contradiction is the more telling, if both have one.
        numberings.sort()
        likely = [values for values in numberings if self._fits(values, exactly=True)]
        possible = [
            values for values in numberings if self._fits(values, exactly=False)
        ]
        return [likely, possible or numberings] if likely else [possible or numberings]

    def _fits(self, values: Sequence[Decimal], *, exactly: bool) -> bool:
        """Whether the meter has the decimals that `12.340` would be: 3, or at least 2."""
        for one, value in zip(self._written, values, strict=True):
            others = set(one.values.values()) - {value}
            if others and abs(value) < abs(others.pop()):
                needed = _DIGITS_OF_A_THOUSAND if exactly else max(decimals(value), 1)
                if not self._has_decimals(needed, one.unit):
                    return False
        return True

    def _has_decimals(self, count: int, unit: str | None) -> bool:
        if not self._resolution:
            return True
        step = convert(self._resolution, self._book.unit, unit)
        return count <= max(-step.adjusted(), 0)

    def _meaning(self, days: list[date], values: list[Decimal]) -> TypedReadings:
        readings, steps = [], []
        for one, day, value in zip(self._written, days, values, strict=True):
            if one.may_be_two_columns and not self._has_decimals(
                decimals(value), one.unit
            ):
                raise one.line.refused("reading_several_numbers")
            last_digit = Decimal(1).scaleb(min(int(value.as_tuple().exponent), 0))
            steps.append(convert(last_digit, one.unit, self._book.unit))
            in_book = convert(value, one.unit, self._book.unit)
            readings.append(TypedReading(one.line, day, self._time(one, day), in_book))
        slack = min(steps, default=Decimal(0))
        readings = in_order(readings, self._now, rising=self._book.rising)
        meaning = TypedReadings(readings, self._unit, self._book.unit, slack, [])
        if not (contradictions := self._book.check(meaning.points, slack)):
            return meaning
        # Only the book can tell which of the two is the present meter's.
        if len(readings) > 1 and readings[-2].at == readings[-1].at:
            turned = replace(meaning, readings=[*readings[:-2], *readings[:-3:-1]])
            if not self._book.check(turned.points, slack):
                return turned
        raise self._refusal(readings, contradictions[0])

    def _time(self, one: WrittenReading, day: date) -> datetime:
        zone, clock = self._book.site.zone, one.date.clock
        if clock is None:
            at = moment_of(day).replace(tzinfo=zone)
        elif clock == time.max:
            at = datetime.combine(day + _DAY, time(), zone)
        else:
            at = datetime.combine(day, clock, clock.tzinfo or zone).astimezone(zone)
        if at > self._now and (clock or day > self._now.date()):
            raise one.line.refused("reading_in_future")
        # While the meter is being read, nothing is newer than what it has just said.
        last = self._book.last
        if last and self._now - last.at <= self._book.patience:
            return min(at, (last.at - timedelta(seconds=1)).astimezone(zone))
        return min(at, self._now.replace(microsecond=0))

    def _refusal(
        self, readings: list[TypedReading], contradiction: Contradiction
    ) -> InvalidValueError:
        line, other = readings[contradiction.index].line, contradiction.other
        code = _CONFLICTS[contradiction.conflict]
        if other is None or contradiction.conflict is Conflict.OUT_OF_ORDER:
            return line.refused(code)
        value = self._shown(readings[contradiction.index].value)
        if other.source is Origin.ENTERED:
            nearest = min(
                (one for one in readings if one.line != line),
                key=lambda one: (abs(one.at - other.at), abs(one.value - other.value)),
            )
            return line.refused(
                "reading_against_line",
                value=value,
                other_line=nearest.line.number,
                other=self._shown(other.value),
            )
        at = f"{other.at.astimezone(self._book.site.zone):%Y-%m-%d %H:%M}"
        return line.refused(code, value=value, other=self._shown(other.value), time=at)

    def _refuse_if_they_differ(self, meanings: list[TypedReadings]) -> None:
        first, *others = ({one.line: one for one in m.readings} for m in meanings)
        for other in others:
            for line in sorted(first.keys() & other.keys()):
                one, two = first[line], other[line]
                if one.day != two.day:
                    raise line.refused(
                        "reading_unclear_date", one=one.day, other=two.day
                    )
                if one.value != two.value:
                    raise line.refused(
                        "reading_unclear_number",
                        one=self._shown(one.value),
                        other=self._shown(two.value),
                    )

    def _shown(self, value: Decimal) -> str:
        return reading_text(value, self._book.unit, self._unit)


def _distinct(lists: Iterable[list[_T]]) -> list[list[_T]]:
    return [list(one) for one in dict.fromkeys(map(tuple, lists))]
