"""What stands in a book. Times have a zone, and values are in the book's unit."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum, auto


class Origin(StrEnum):
    """Where a reading comes from."""

    READ = auto()
    STORED = auto()
    ENTERED = auto()
    ESTIMATED = auto()


@dataclass(frozen=True, slots=True)
class BookReading:
    """What a total's display showed at a time."""

    at: datetime
    value: Decimal
    source: Origin = Origin.READ
    meter: str | None = None
    """The ID of the meter that showed it, where that is known."""


class BreakCause(StrEnum):
    """Why a count did not simply go on."""

    EXCHANGE = auto()
    """Another meter took over."""
    RESET = auto()
    """The total fell, and counted on from there."""
    LEAP = auto()
    """It rose by more than can have been used, and counted on from there."""
    RESCALED = auto()
    """A definition corrected its scale, and so that of the meter's whole past."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """Something that happened between two readings in a row, as they were published."""

    number: int
    """Counts up within a book, whatever the clock does, and is never used again."""
    before: BookReading
    after: BookReading
    host_time: datetime
    """What the host's clock showed at `after`, even if the book knows better."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Break(Event):
    """The count began anew. Between the two readings, `after - start` was used."""

    cause: BreakCause
    start: Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class TakingBack(Event):
    """The count went straight from one reading to the other. All between was false."""

    withdrawn: tuple[int, ...] = ()
    """The numbers of the events between them, which have left the book."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Silence(Event):
    """Nothing was believed for over two hours, and over two polls."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Consumption:
    """What was used between two times."""

    value: Decimal
    start: datetime
    end: datetime
    """With `start`, the times that it holds for: those of readings, if any are near."""
    start_source: Origin
    end_source: Origin
    unread: timedelta
    """For how long, around breaks, nobody knows what was used. That part is missing."""

    @property
    def estimated(self) -> bool:
        """Whether either end lies between two readings."""
        return Origin.ESTIMATED in (self.start_source, self.end_source)
