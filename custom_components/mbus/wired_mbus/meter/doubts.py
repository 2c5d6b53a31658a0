"""What is remembered of a total while something about it is in doubt."""

from dataclasses import astuple, dataclass, replace
from datetime import datetime
from decimal import Decimal
from typing import Self

from .book import BookReading
from .pace import CountingPace
from .state import State, parse_number, parse_time

# An odd jump is taken for real after so many further steps and this part of its size.
_STEPS_TO_SETTLE = 3
_PART_TO_SETTLE = 10


@dataclass(frozen=True, slots=True)
class Held:
    """A reading that is not believed yet."""

    reading: BookReading
    last_at: datetime
    """When it was last seen."""
    needs_only_a_repeat: bool
    """Otherwise the total must count on from it."""
    is_repeated: bool = False
    low: "Held | None" = None
    """The one that was held before it, while this one waits for its repeat."""

    def state(self) -> State:
        """Return it for JSON."""
        return {
            "reading": _reading_state(self.reading),
            "last_at": self.last_at.isoformat(),
            "needs_only_a_repeat": self.needs_only_a_repeat,
            "is_repeated": self.is_repeated,
            "low": self.low and self.low.state(),
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        return cls(
            _reading(state["reading"]),
            parse_time(state["last_at"]),
            bool(state["needs_only_a_repeat"]),
            bool(state["is_repeated"]),
            cls.restore(state["low"]) if state["low"] else None,
        )


@dataclass(frozen=True, slots=True)
class Fork:
    """A change that was believed, and the track that the total left with it."""

    before: BookReading
    to: Decimal
    since: int
    """The book's revision at `before`."""
    pace: CountingPace
    """As it was at `before`."""
    is_odd: bool
    """Whether it was a break, or more than the time could explain."""
    spans_silence: bool
    steps: int = 0
    counted: Decimal = Decimal(0)
    """With `steps`, how far the total has gone on since."""

    def after(self, amount: Decimal) -> Self | None:
        """Note a further step. Return None once the total has settled on its track."""
        if not amount:
            return self
        steps, counted = self.steps + 1, self.counted + abs(amount)
        is_far = counted * _PART_TO_SETTLE > abs(self.to - self.before.value)
        if not self.is_odd or (steps > _STEPS_TO_SETTLE and is_far):
            return None
        return replace(self, steps=steps, counted=counted)

    def state(self) -> State:
        """Return it for JSON."""
        return {
            "before": _reading_state(self.before),
            "to": str(self.to),
            "since": self.since,
            "pace": " ".join(map(str, astuple(self.pace))),
            "is_odd": self.is_odd,
            "spans_silence": self.spans_silence,
            "steps": self.steps,
            "counted": str(self.counted),
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        return cls(
            _reading(state["before"]),
            parse_number(state["to"]),
            int(state["since"]),
            CountingPace(*map(float, state["pace"].split())),
            bool(state["is_odd"]),
            bool(state["spans_silence"]),
            int(state["steps"]),
            parse_number(state["counted"]),
        )


@dataclass(frozen=True, slots=True)
class Question:
    """Was the total set, or did it simply count from `before` to `after`?"""

    number: int
    """The book's revision at `after`."""
    since: int
    """And at `before`."""
    before: BookReading
    odd: Decimal
    """What it showed between the two."""
    after: BookReading
    counted: Decimal
    """What was used if it was set. That stands in the book."""

    @property
    def otherwise(self) -> Decimal:
        """What was used if it was not."""
        return self.after.value - self.before.value

    def state(self) -> State:
        """Return it for JSON."""
        return {
            "number": self.number,
            "since": self.since,
            "before": _reading_state(self.before),
            "odd": str(self.odd),
            "after": _reading_state(self.after),
            "counted": str(self.counted),
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        return cls(
            int(state["number"]),
            int(state["since"]),
            _reading(state["before"]),
            parse_number(state["odd"]),
            _reading(state["after"]),
            parse_number(state["counted"]),
        )


def scaled(reading: BookReading, factor: Decimal) -> BookReading:
    """Restate a reading in another unit or scale."""
    return replace(reading, value=Decimal(f"{float(reading.value * factor):.14g}"))


def _reading_state(reading: BookReading) -> State:
    at, value = reading.at.isoformat(), str(reading.value)
    return {"at": at, "value": value, "meter": reading.meter}


def _reading(state: State) -> BookReading:
    at, value = parse_time(state["at"]), parse_number(state["value"])
    return BookReading(at, value, meter=state["meter"])
