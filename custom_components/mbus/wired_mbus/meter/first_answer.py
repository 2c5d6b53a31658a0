"""What a meter's first answer tells of its past, for the person who adds it."""

from datetime import date
from typing import NamedTuple

from ..readout.history import history
from ..readout.readout import Readout


class StoredPast(NamedTuple):
    """The dated readings of the total that has most."""

    readings: int
    oldest: date | None
    more_follows: bool
    """The rest of a long read-out takes minutes, and is not waited for."""
    months: int
    """How many its make is known to store."""


def stored_past(answer: Readout) -> StoredPast:
    """Count what has come so far."""
    dated = (
        [one.taken for one in series.readings if one.taken]
        for series in history(answer).series
    )
    days = [date(t.year, t.month, t.day) for t in max(dated, key=len, default=[])]
    return StoredPast(
        readings=len(days),
        oldest=min(days, default=None),
        more_follows=answer.telegrams[-1].more_follows,
        months=len(answer.profile.definition.months),
    )
