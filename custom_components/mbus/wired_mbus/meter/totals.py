"""All of a meter's totals: what each may publish, and their books."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Self

from ..makes.dating import moment_of
from ..makes.terms import COOLING_MEDIA, THERMAL_MEDIA
from ..readout.channel import Channel
from ..readout.series import Series
from .belief import Belief
from .book import Book, BookReading, Site
from .book.run import exact
from .digest import INTEGRALS, Past
from .doubts import Question
from .state import State, parse_time
from .stored_readings import dated_readings, is_misdated

_HEAT = ("energy", "tariff_energy", "heat_cost_units")


def has_a_book(channel: Channel) -> bool:
    """Whether a channel is a total, or adds up like one."""
    is_integral = channel.role.term in INTEGRALS and channel.role.is_plain
    return channel.kind.is_total or is_integral


class Totals:
    """A meter's totals by their keys."""

    def __init__(self) -> None:
        self.newly_held: set[str] = set()
        """The keys that came into doubt with their last reading."""
        self._beliefs: dict[str, Belief] = {}
        self.site = Site()
        self.interval = timedelta(minutes=15)
        self.first_day: date | None = None
        self._after_due_date: date | None = None
        self._exchanged: datetime | None = None
        self._misdated_until: datetime | None = None
        self._unbooked: list[Series] = []

    def configure(
        self, site: Site, interval: timedelta, first_day: date | None = None
    ) -> None:
        """Say where the meter is, how often it is polled, and any year's first day."""
        self.site, self.interval, self.first_day = site, interval, first_day
        for belief in self._beliefs.values():
            self._set_up(belief.book)

    def _set_up(self, book: Book) -> None:
        book.site, book.interval = self.site, self.interval
        book.due_days.add(self.year_start)

    @property
    def year_start(self) -> tuple[int, int]:
        """The month and day on which a billing year begins."""
        day = self.first_day or self._after_due_date
        start = (day.month, day.day) if day else (1, 1)
        return (3, 1) if start == (2, 29) else start

    @property
    def books(self) -> Mapping[str, Book]:
        """The books of the totals that have had a reading believed."""
        return {
            key: one.book
            for key, one in self._beliefs.items()
            if one.is_total and not one.book.is_empty
        }

    def book(self, key: str) -> Book | None:
        """Return the book of a total, or of volume times temperature."""
        return self._beliefs[key].book if key in self._beliefs else None

    def is_in_question(self, key: str, since: datetime) -> bool:
        """Whether a book may be wrong about what was counted since then."""
        return any(one.after.at >= since for one in self._beliefs[key].questions)

    @property
    def revision(self) -> object:
        """Changes with a break, a taking-back or a question: what cannot wait."""
        return self._exchanged, sum(one.urgent for one in self._beliefs.values())

    def is_settled(self, key: str) -> bool:
        """Whether the meter's last word on a total is the last in its book."""
        belief = self._beliefs.get(key)
        return bool(
            belief and not (belief.book.is_empty or belief.held or belief.replaced)
        )

    def review(
        self, channel: Channel, at: datetime, meter: str | None = None
    ) -> Channel:
        """Take a reading from the meter with this ID, and return what to publish."""
        key, record = channel.key, channel.record
        self.newly_held.discard(key)
        if not isinstance(record.value, Decimal):
            return channel
        if (belief := self._beliefs.get(key)) is None:
            book = Book(record.unit)
            self._set_up(book)
            belief = self._beliefs[key] = Belief(key, book, since=self._exchanged)
        belief.name, belief.book.heat = f"{meter or 'Total'} {key}", _is_heat(channel)
        belief.is_total, was_held = channel.kind.is_total, belief.held
        new = BookReading(at, exact(float(record.value)), meter=meter)
        value = belief.review(channel, new)
        if belief.held and (not was_held or belief.held.needs_only_a_repeat):
            self.newly_held.add(key)
        if value == new.value:
            return channel
        return replace(channel, record=replace(record, value=value))

    def add_stored(
        self, key: str, readings: Iterable[tuple[datetime, Decimal]]
    ) -> None:
        """Take what the meter has stored of a total, in its book's unit."""
        if self.is_settled(key):
            belief = self._beliefs[key]
            since = belief.since
            belief.book.add_stored(
                one for one in readings if not since or one[0] > since
            )

    def take_past(self, past: Past | None, *, asked: bool = False) -> None:
        """Book what a meter has stored, each total as soon as it is settled.

        Setting a wrong clock does not mend the dates that it gave, so those stay out
        until a person has `asked` for them.
        """
        self._unbooked = []
        if past is None:
            return
        if past.due_date:
            # A reading of 23:59 begins the next day.
            self._after_due_date = (
                moment_of(past.due_date) + timedelta(hours=12)
            ).date()
        if is_misdated(past, self.site.zone):
            self._misdated_until = past.read_at
            return
        if asked:
            self._misdated_until = None
        elif self._misdated_until:
            self._misdated_until = min(self._misdated_until, past.read_at)
        self._unbooked = [*past.series, *past.integrals]
        self.book_waiting_past()

    def book_waiting_past(self) -> None:
        """Book the stored readings of the totals that have settled since."""
        ready = [one for one in self._unbooked if self.is_settled(one.key)]
        self._unbooked = [one for one in self._unbooked if not self.is_settled(one.key)]
        for series in ready:
            unit, until = self._beliefs[series.key].book.unit, self._misdated_until
            readings = dated_readings(series, unit, self.site.zone)
            self.add_stored(
                series.key, (r for r in readings if not until or r[0] > until)
            )

    def questions(self) -> dict[str, Question]:
        """Return the oldest open question of each total that has one."""
        return {
            k: one.questions[0]
            for k, one in self._beliefs.items()
            if one.questions and one.is_total
        }

    def answer(self, key: str, number: int, *, was_set: bool) -> bool:
        """Settle a question, and return whether it was still open."""
        question = self.questions().get(key)
        if question is None or question.number != number:
            return False
        self._beliefs[key].answer(question, was_set=was_set)
        return True

    def exchange(self, at: datetime) -> None:
        """Take the readings from now on for a new meter's."""
        self._exchanged, self._misdated_until, self._unbooked = at, None, []
        for one in self._beliefs.values():
            one.since, one.replaced, one.held, one.undated = at, True, None, None

    def doubt(self) -> None:
        """Allow that later readings were published than those restored."""
        for belief in self._beliefs.values():
            belief.is_latest = False

    @property
    def is_latest(self) -> bool:
        """Whether every book is known to end with the value that was last published."""
        return all(belief.is_latest for belief in self._beliefs.values())

    def state(self) -> State:
        """Return its part of the meter's state."""
        return {
            "totals": {key: one.state() for key, one in self._beliefs.items()},
            "after_due_date": self._after_due_date and self._after_due_date.isoformat(),
            "misdated_until": self._misdated_until and self._misdated_until.isoformat(),
        }

    @classmethod
    def restore(cls, state: State, meter: str | None = None) -> Self:
        """Undo `state`. Earlier releases did not store the `meter`'s ID."""
        totals = cls()
        if day := state.get("after_due_date"):
            totals._after_due_date = date.fromisoformat(day)
        if until := state.get("misdated_until"):
            totals._misdated_until = parse_time(until)
        for key, one in state["totals"].items():
            belief = totals._beliefs[key] = Belief.restore(key, one, totals.site)
            if not belief.replaced:
                belief.book.name_meter(meter)
        known = (one.since for one in totals._beliefs.values() if one.since)
        totals._exchanged = max(known, default=None)
        totals.configure(totals.site, totals.interval)
        return totals


def _is_heat(channel: Channel) -> bool:
    medium, term = channel.medium, channel.role.term
    is_heating = medium in THERMAL_MEDIA and medium not in COOLING_MEDIA
    return term in _HEAT and (is_heating or term == "heat_cost_units")
