"""The book of a total's readings. It is pure: no clock, no port, no disk."""

from .book import NEAR, Book
from .entering import Conflict, Contradiction
from .model import (
    BookReading,
    Break,
    BreakCause,
    Consumption,
    Origin,
    Silence,
    TakingBack,
)
from .run import ORIGINS, Run
from .sharing import FAR_APART, Site, share_by_degree_days
from .units import UNITS, unit_factor

__all__ = [
    "FAR_APART",
    "NEAR",
    "ORIGINS",
    "UNITS",
    "Book",
    "BookReading",
    "Break",
    "BreakCause",
    "Conflict",
    "Consumption",
    "Contradiction",
    "Origin",
    "Run",
    "Silence",
    "Site",
    "TakingBack",
    "share_by_degree_days",
    "unit_factor",
]
