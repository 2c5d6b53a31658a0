"""Which readings of one total to believe.

Cost, helpers and automations act on a published value at once and for good, so doubt
comes first. Each reading is compared with the last one believed, by the pace that
the total has shown so far (`pace.py`). Take a total at 19,010 kWh that counts about
2 kWh a poll:

    19,012   In line: believed.
    19,210   Out of line: held, and believed if the next read agrees. `Meter` makes
             that read on the spot.
    29,010   Absurd, like any fall: held until the total counts on from there, say to
    0        29,012 or to 2. That is a break in the book. If 19,012 comes instead,
             the held value is forgotten. Meanwhile the sensor keeps showing 19,010,
             and after a day nothing.

A false value can still slip through. So a jump leaves a fork: the reading before it,
remembered until the total has counted on for a while. A reading that cannot follow
from the last one, but continues from a fork, takes back all that came since.

Sometimes both stories are possible: 20,000, then 18,600, a month's silence, 20,100.
The book then takes the total to have been set, which erases nothing that was seen to
be counted and invents no leap, and leaves a question for a person.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
import logging
from typing import Self

from ..makes.terms import Kind
from ..readout.channel import Channel
from .book import Book, BookReading, BreakCause, Site, unit_factor
from .doubts import Fork, Held, Question, scaled
from .pace import CountingPace
from .state import State, parse_number, parse_time

_LOGGER = logging.getLogger(__name__)

_STALE = timedelta(days=1)
_SHORTEST_PERIOD = timedelta(minutes=1)
# What is left after a reset, up to one part in so many, was really used since.
_NEAR_ZERO = 100
_FORKS_KEPT = 4
_QUESTIONS_KEPT = 8
# To land this many times nearer to an old track is no coincidence.
_CLOSE = 10
_AN_HOUR = 3600


@dataclass(slots=True)
class Belief:
    """Decides what a total's sensor shows, and keeps its book."""

    name: str
    """For the log."""
    book: Book
    scale: Decimal = Decimal(1)
    pace: CountingPace = field(default_factory=CountingPace)
    held: Held | None = None
    forks: list[Fork] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    moved_at: datetime | None = None
    """When the value last changed."""
    since: datetime | None = None
    """What the meter stored before then does not belong to this count."""
    replaced: bool = False
    """Whether the next reading is a new meter's."""
    undated: Decimal | None = None
    """The last reading of release 1.0, which kept no time."""
    is_total: bool = True
    """False for what only adds up like one."""
    is_latest: bool = True
    """False when a later reading than the book's may have been published, and lost."""
    urgent: int = 0
    """Counts what must be saved at once."""

    def review(self, channel: Channel, new: BookReading) -> Decimal | None:
        """Take a reading, and return the value to publish."""
        self._follow(channel, new)
        last = self.book.last
        if last is None or self.replaced:
            return self._first(new)
        if not self._judge(last, new):
            is_recent = new.at - last.at < _STALE and self.is_latest
            return last.value if is_recent else None
        if new.value != last.value:
            self.moved_at = new.at
        self.held, self.is_latest = None, True
        return new.value

    def answer(self, question: Question, *, was_set: bool) -> None:
        """Settle a question. The book has taken the total to have been set."""
        self._log("a person says that it was%s set", "" if was_set else " not")
        self.questions.remove(question)
        self.urgent += 1
        if was_set:
            self.forks = [f for f in self.forks if f.since > question.number]
        else:
            self._take_back(
                question.before, question.since, question.after, question.number
            )

    def _follow(self, channel: Channel, new: BookReading) -> None:
        """Take up another unit, scale or meter."""
        book, record = self.book, channel.record
        book.rising = channel.kind is not Kind.BALANCE
        if record.unit != book.unit:
            # Only a definition puts one quantity in another's place, with its number.
            factor = unit_factor(book.unit, record.unit) or Decimal(1)
            book.convert(record.unit, factor)
            self._restate(factor)
        period = max(book.interval, _SHORTEST_PERIOD).total_seconds()
        self.pace = self.pace.of(record.unit, record.resolution, period)
        if self.undated is not None:
            if new.value < self.undated and book.rising:
                book.add(new.at, self.undated, new.meter)
            self.undated = None
        if (last := book.last) and not self.replaced:
            if channel.scale != self.scale:
                self._rescale(last, new, channel.scale / self.scale)
            elif last.meter not in (None, new.meter) and new.meter:
                # The same count under another ID is the same meter.
                rise = new.value - last.value
                self.replaced = rise < 0 or not self.pace.is_usual(rise)
        self.scale = channel.scale

    def _restate(self, factor: Decimal) -> None:
        self.pace = replace(self.pace, peak=self.pace.peak * abs(float(factor)))
        self.held, self.forks = None, []
        self.undated = self.undated and self.undated * factor
        self.questions = [
            replace(
                one,
                before=scaled(one.before, factor),
                odd=one.odd * factor,
                after=scaled(one.after, factor),
                counted=one.counted * factor,
            )
            for one in self.questions
        ]

    def _rescale(self, last: BookReading, new: BookReading, factor: Decimal) -> None:
        self._log("a definition has changed its scale by %s", factor)
        self._restate(factor)
        last = scaled(last, factor)
        value = new.value if self._can_follow(last, new) else last.value
        self.book.rescale(factor, new.at, value)
        self.urgent += 1

    def _first(self, new: BookReading) -> Decimal | None:
        """Believe a meter's first reading. A zero must come twice."""
        if new.value < 0 and self.book.rising:
            # No rising count goes on from below zero, here or in Home Assistant.
            return new.value
        if new.value == 0 and self.held is None:
            self._hold(new, "a first reading of zero")
            return None
        if self.book.last:
            self._log("a new meter begins at %s", new.value)
            self.book.add_break(new.at, new.value, BreakCause.EXCHANGE, meter=new.meter)
            self.urgent += 1
        else:
            self.book.add(new.at, new.value, new.meter)
        self.held, self.forks, self.moved_at = None, [], new.at
        self.replaced, self.is_latest = False, True
        return new.value

    def _judge(self, last: BookReading, new: BookReading) -> bool:
        """Put a reading into the book or hold it, and return which."""
        held, rise = self.held, new.value - last.value
        if held and new.value == held.reading.value and not held.needs_only_a_repeat:
            self.held = replace(held, last_at=new.at, is_repeated=True)
            return False
        if fork := self._fork_returned_to(last, new):
            self._log("%s is back on the track of %s", new.value, fork.before.value)
            self.book.add(new.at, new.value, new.meter)
            self._return_to(fork)
        elif held and self._goes_on_from(held, last, new):
            self._accept(held, last, new)
        elif not self._can_follow(last, new):
            self._hold(new, f"it cannot follow {last.value}")
            return False
        elif not self.pace.is_usual(rise):
            again = not self._was_fooled_lately(new.at)
            self._hold(new, f"it is out of line after {last.value}", repeat=again)
            return False
        else:
            self._count(last, new)
        return True

    def _hold(self, new: BookReading, why: str, *, repeat: bool = False) -> None:
        self._log("holding %s back: %s", new.value, why)
        # A total that was set lower may be back above its old reading when next seen.
        low = self.held and (
            self.held.low if self.held.needs_only_a_repeat else self.held
        )
        self.held = Held(new, new.at, repeat, low=low if repeat else None)

    def _can_follow(self, last: BookReading, new: BookReading) -> bool:
        rise, seconds = new.value - last.value, _seconds(last.at, new.at)
        if rise < 0 and self.book.rising:
            return False
        # Zero is what a meter sends when it has nothing to say.
        if 0 in (last.value, new.value):
            standing = 0 if last.value else _seconds(self.moved_at or last.at, new.at)
            standing = min(max(standing, _AN_HOUR), _STALE.total_seconds())
            return self.pace.is_usual(rise, max(seconds, standing))
        return self.pace.is_possible(rise, seconds)

    def _was_fooled_lately(self, now: datetime) -> bool:
        return any(now - one.host_time < _STALE for one in self.book.takings_back[-1:])

    def _goes_on_from(self, held: Held, last: BookReading, new: BookReading) -> bool:
        """Whether a reading bears the held one out."""
        value, seconds = held.reading.value, _seconds(held.last_at, new.at)
        rise = new.value - value
        if self.book.rising and (
            rise < 0 or value < 0 or value < last.value <= new.value
        ):
            return False
        is_back = self.pace.is_backflow(last.value, new.value)
        if value < new.value < last.value and is_back and not self.pace.is_usual(rise):
            return False
        if not self.book.rising and abs(new.value - last.value) < abs(rise):
            return False
        if held.needs_only_a_repeat:
            return self.pace.is_usual(rise, seconds)
        return self.pace.is_possible(rise, seconds) or self._keeps_pace(held, last, new)

    def _keeps_pace(self, held: Held, last: BookReading, new: BookReading) -> bool:
        """Whether a leap and the step after it are alike: the total has got faster."""
        leap = held.reading.value - last.value, _seconds(last.at, held.reading.at)
        step = new.value - held.reading.value, _seconds(held.last_at, new.at)
        blank = CountingPace(period=self.pace.period)
        return (
            leap[0] * step[0] > 0
            and blank.after(*step).is_possible(*leap)
            and blank.after(*leap).is_possible(*step)
        )

    def _accept(self, held: Held, last: BookReading, new: BookReading) -> None:
        first = held.reading
        if self._can_follow(last, first) or self._keeps_pace(held, last, new):
            self._log("%s is borne out by %s, and was used", first.value, new.value)
            self.held = held.low
            self._count(last, first)
            self.book.add(new.at, new.value, new.meter)
        elif first.value > last.value or not self.book.rising:
            cause = BreakCause.LEAP if first.value > last.value else BreakCause.RESET
            fork = self._break(cause, last, first, first.value, new)
            self._ask(fork, first.value, new.value - first.value)
        else:
            self._fall(held, last, new)
        self.pace = self.pace.after(
            new.value - first.value, _seconds(held.last_at, new.at)
        )

    def _fall(self, held: Held, last: BookReading, new: BookReading) -> None:
        first = held.reading
        if self.pace.is_backflow(last.value, first.value):
            self._log("%s is a little backflow from %s", new.value, last.value)
            self.book.add(new.at, new.value, new.meter)
            return
        # It may not have fallen at all: the rise before may have been false.
        fork = next(
            (f for f in self.forks if f.before.value <= first.value < f.to), None
        )
        if fork and _can_continue(fork, first) and not self._stood_long(held):
            self._log("%s goes on from %s", new.value, fork.before.value)
            self.book.add(new.at, new.value, new.meter)
            self._return_to(fork)
            return
        from_zero = first.value * _NEAR_ZERO <= last.value and self.pace.is_possible(
            first.value, _seconds(last.at, first.at)
        )
        start = Decimal(0) if from_zero else first.value
        self._break(BreakCause.RESET, last, first, start, new)
        if fork:
            self._ask(fork, fork.to)

    def _count(self, last: BookReading, new: BookReading) -> None:
        """Believe that the total has counted on, and ask if it may not have."""
        low, rise = self.held, new.value - last.value
        if low and self._may_have_been_set(low, last, new):
            value = low.reading.value
            self._ask(
                self._break(BreakCause.RESET, last, low.reading, value, new), value
            )
            return
        seconds = _seconds(last.at, new.at)
        crossed = [
            f for f in self.forks if f.to <= last.value < f.before.value <= new.value
        ]
        self.forks = [left for f in self.forks if (left := f.after(rise))]
        # If a power cut took this reading, a false zero would be believed.
        self.urgent += bool(rise and not last.value)
        # A zero is too common a false value to be a track to return to.
        if rise and last.value:
            standing = _seconds(self.moved_at or last.at, new.at)
            self._fork(
                last,
                new.value,
                is_odd=not self.pace.is_usual(rise, max(seconds, standing)),
                spans_silence=new.at - last.at > self.book.patience,
            )
        self.book.add(new.at, new.value, new.meter)
        if crossed and self.book.rising and not self.pace.is_usual(rise):
            self._ask(crossed[0], crossed[0].to)
        self.pace = self.pace.after(rise, seconds)

    def _may_have_been_set(
        self, low: Held, last: BookReading, new: BookReading
    ) -> bool:
        """Whether it can have counted from a held value to beyond its old one, unseen."""
        value = low.reading.value
        return (
            self.book.rising
            and low.is_repeated
            and last.value < value * _NEAR_ZERO
            and not self.pace.is_backflow(last.value, value)
            and new.at - low.reading.at > self.book.patience
            and self.pace.is_usual(new.value - value, _seconds(low.last_at, new.at))
        )

    def _stood_long(self, held: Held) -> bool:
        return held.last_at - held.reading.at > self.book.patience

    def _fork_returned_to(self, last: BookReading, new: BookReading) -> Fork | None:
        """Return the fork that a reading continues better than it does the last."""
        jump, rising = new.value - last.value, self.book.rising
        fell = rising and jump < 0
        is_usual = not fell and self.pace.is_usual(jump, _seconds(last.at, new.at))
        for fork in self.forks:
            rise, seconds = (
                new.value - fork.before.value,
                _seconds(fork.before.at, new.at),
            )
            # The more there is to say for the present track, the nearer it must land.
            nearer = _CLOSE if is_usual or fork.steps else 1
            if (
                fork.is_odd
                and new.value != 0
                and (rise >= 0 or not rising)
                and abs(rise) * nearer < abs(jump)
                and (seconds <= _AN_HOUR or not is_usual)
                and fork.pace.is_possible(rise, seconds)
            ):
                return fork
        return None

    def _fork(
        self, before: BookReading, to: Decimal, *, is_odd: bool, spans_silence: bool
    ) -> Fork:
        fork = Fork(before, to, self.book.revision, self.pace, is_odd, spans_silence)
        self.forks = [*self.forks, fork][-_FORKS_KEPT:]
        return fork

    def _break(
        self,
        cause: BreakCause,
        last: BookReading,
        first: BookReading,
        start: Decimal,
        new: BookReading,
    ) -> Fork:
        self._log("%s from %s: it counts on from %s", cause, last.value, start)
        fork = self._fork(last, start, is_odd=True, spans_silence=False)
        self.book.add_break(new.at, new.value, cause, start, new.meter, seen=first)
        self.urgent += 1
        return fork

    def _ask(self, fork: Fork, odd: Decimal, counted: Decimal | None = None) -> None:
        """Leave it to a person whether the count has simply gone on since a fork."""
        after = self.book.last
        assert after
        self._log("the readings cannot tell whether %s was true", odd)
        if counted is None:
            counted = self.book.counted_since(fork.before, fork.since)
        question = Question(
            self.book.revision, fork.since, fork.before, odd, after, counted
        )
        others = (one for one in self.questions if one.number <= fork.since)
        self.questions = [*others, question][-_QUESTIONS_KEPT:]
        self.urgent += 1

    def _return_to(self, fork: Fork) -> None:
        after = self.book.last
        assert after
        self.pace = replace(self.pace, peak=fork.pace.peak)
        self._take_back(fork.before, fork.since, after, self.book.revision)

    def _take_back(
        self, before: BookReading, since: int, after: BookReading, until: int
    ) -> None:
        self.book.take_back(before, since, after, until)
        self.forks = [f for f in self.forks if not since <= f.since <= until]
        self.questions = [q for q in self.questions if not since < q.number <= until]
        self.urgent += 1

    def _log(self, message: str, *args: object) -> None:
        _LOGGER.debug("%s: %s", self.name, message % args)

    def state(self) -> State:
        """Return what must outlast a restart, for JSON."""
        more = {
            "scale": self.scale != 1 and str(self.scale),
            "peak": self.pace.peak,
            "held": self.held and self.held.state(),
            "forks": [fork.state() for fork in self.forks],
            "questions": [question.state() for question in self.questions],
            "moved_at": self.moved_at and self.moved_at.isoformat(),
            "since": self.since and self.since.isoformat(),
            "replaced": self.replaced,
            "no_total": not self.is_total,
            "undated": self.undated is not None and str(self.undated),
        }
        return {"book": self.book.state()} | {k: v for k, v in more.items() if v}

    @classmethod
    def restore(cls, name: str, state: State, site: Site) -> Self:
        """Undo `state`. Damage raises."""
        if not (scale := parse_number(state.get("scale", "1"))):
            raise ValueError(scale)
        return cls(
            name,
            Book.restore(state["book"], site),
            scale,
            CountingPace(float(state.get("peak", 0))),
            Held.restore(state["held"]) if "held" in state else None,
            list(map(Fork.restore, state.get("forks", ()))),
            list(map(Question.restore, state.get("questions", ()))),
            parse_time(state["moved_at"]) if "moved_at" in state else None,
            parse_time(state["since"]) if "since" in state else None,
            bool(state.get("replaced")),
            parse_number(state["undated"]) if "undated" in state else None,
            not state.get("no_total"),
        )


def _can_continue(fork: Fork, reading: BookReading) -> bool:
    """Whether the total can have counted from before a fork to a reading."""
    rise, seconds = (
        reading.value - fork.before.value,
        _seconds(fork.before.at, reading.at),
    )
    return not fork.spans_silence and fork.pace.is_possible(rise, seconds)


def _seconds(earlier: datetime, later: datetime) -> float:
    return max((later - earlier).total_seconds(), 0)
