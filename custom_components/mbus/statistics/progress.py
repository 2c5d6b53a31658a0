"""How far one sensor's statistics have been found right."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import tzinfo
from typing import Any, NamedTuple, Self

from .planner import Scope
from .truth import HOUR, Point, Truth


class Miscount(NamedTuple):
    """An amount that release 1.0 had yet to take out of the statistics."""

    at: float
    amount: float
    unit: str | None


@dataclass
class Progress:
    """It moves on only when a run finds nothing to mend, so it may safely lag."""

    mended: float = 0
    filled: float = 0
    imported: bool = False
    """Whether the months before the first row are in, or are not to go in unasked."""
    asked: bool = False
    """Whether an import that a person asked for is unfinished."""
    miscounts: list[Miscount] = field(default_factory=list)

    def scope(
        self, truth: Truth, present: Point, now: float, zone: tzinfo, *, automatic: bool
    ) -> Scope:
        """Say what the next run is to look at."""
        wanted = self.asked or (automatic and not self.imported)
        fill_from = truth.unsettled_from(self.filled) if automatic else None
        return Scope(
            now=now,
            zone=zone,
            mend_from=truth.unsettled_from(self.mended),
            fill_from=0 if self.asked else fill_from,
            filled=self.filled,
            prepend=wanted and bool(truth.stored),
            present=present,
        )

    def advance(self, scope: Scope, end: float, *, complete: bool) -> None:
        """Note that the rows are right as far as they go, if not yet `complete`."""
        self.mended = max(self.mended, end)
        self.miscounts = [count for count in self.miscounts if count.at >= end]
        if complete and scope.fill_from is not None:
            self.filled = end
            self.imported |= scope.prepend
            # A hole that is still open is filled once the recorder has closed it.
            self.asked &= 0 < end < scope.now - HOUR

    def state(self) -> dict[str, Any]:
        """Return it for JSON."""
        return asdict(self) | {"miscounts": list(map(list, self.miscounts))}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """Undo `state`."""
        return cls(
            float(state["mended"]),
            float(state["filled"]),
            bool(state["imported"]),
            bool(state["asked"]),
            [Miscount(float(at), float(n), unit) for at, n, unit in state["miscounts"]],
        )
