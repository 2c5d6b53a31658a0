"""What a master learns about a meter, to spare it needless requests next time."""

from dataclasses import dataclass, field

from ..makes.requests import Request
from ..records.header import Identity


@dataclass(slots=True)
class Habits:
    """Each is dropped again once the meter shows otherwise."""

    id_only: bool = False
    """It refuses its own manufacturer, version or medium in a selection."""
    never_acknowledges: bool = False
    pushes: bool = False
    """It sends further telegrams without being asked."""
    number: Identity | None = None
    """The number that it sends in place of a header, where that is not its ID."""
    unanswered: set[Request] = field(default_factory=set)


Memory = dict[tuple[int | None, Identity | None], Habits]
"""The habits of each meter on a bus, by the address and ID that reach it."""
