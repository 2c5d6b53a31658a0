"""The record of a total: readings, and the steps between two that need explaining."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum, auto
from typing import Self

from .state import State, parse_number, parse_time


@dataclass(frozen=True, slots=True)
class Count:
    """A total's reading."""

    at: datetime
    value: Decimal
    unit: str | None

    def state(self) -> State:
        """Return it for JSON."""
        return {"at": self.at.isoformat(), "value": str(self.value), "unit": self.unit}

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        return cls(parse_time(state["at"]), parse_number(state["value"]), state["unit"])


class Cause(StrEnum):
    """Why a step is on record."""

    BREAK = auto()
    """The count began anew: a reset, a new meter, a corrected scale."""
    FALSE = auto()
    """What was believed between the two readings has turned out false."""
    SILENCE = auto()
    """The meter was not read for hours."""


@dataclass(frozen=True, slots=True)
class Step:
    """Two true readings with none between them."""

    cause: Cause
    before: Count
    after: Count
    start: Decimal
    """The value from which the later reading has counted, in its unit."""

    def state(self) -> State:
        """Return it for JSON."""
        return {
            "cause": self.cause.value,
            "before": self.before.state(),
            "after": self.after.state(),
            "start": str(self.start),
        }

    @classmethod
    def restore(cls, state: State) -> Self:
        """Undo `state`."""
        before, after = Count.restore(state["before"]), Count.restore(state["after"])
        return cls(Cause(state["cause"]), before, after, parse_number(state["start"]))
