"""A write that takes a meter elsewhere, noted before it is sent."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Self

from ..master.target import Target
from .state import State, parse_time

# By then the application has long saved where the meter went.
_SETTLED_AFTER = timedelta(minutes=5)


@dataclass(frozen=True)
class Move:
    """Where to look for a meter if the write, or the program, broke off."""

    places: Sequence[Target]
    begun_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    is_exchange: bool = False
    """Whether another meter, at the first place, took over from the second."""

    @classmethod
    def restore(cls, state: State) -> Self:
        """Read what `state` gave."""
        places = [Target(**place) for place in state["places"]]
        return cls(
            places, parse_time(state["begun_at"]), bool(state.get("is_exchange"))
        )

    def state(self) -> State:
        """Return it as JSON data."""
        return {
            "places": [asdict(place) for place in self.places],
            "begun_at": self.begun_at.isoformat(),
        } | ({"is_exchange": True} if self.is_exchange else {})

    @property
    def is_settled(self) -> bool:
        """Whether the note can go once the meter has answered."""
        return datetime.now(UTC) - self.begun_at > _SETTLED_AFTER

    def instead_of(self, target: Target) -> list[Target]:
        """Return the other places, to be read in the same manner."""
        if self.is_exchange:
            return []
        places = (
            replace(target, address=place.address, id=place.id, baud=place.baud)
            for place in self.places
        )
        return [place for place in dict.fromkeys(places) if place != target]
