"""How much of its past a meter sends, for the person who adds it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ..makes.standard import Profile
from ..readout.readout import Readout
from ..readout.series import stored_series
from ..records.telegram import Telegram
from ..records.vif import TOTALS


class StoredPast(NamedTuple):
    """The dated readings of the total that has most."""

    readings: int
    oldest: date | None


def has_all_months(profile: Profile, telegrams: Sequence[Telegram]) -> bool:
    """Whether later telegrams add no date. A Supercal's months end in the 9th of 105."""
    sent = {r.storage for t in telegrams for r in t.records if r.quantity in TOTALS}
    return profile.months_are_the_history and sent >= set(profile.definition.months)


def has_whole_past(answer: Readout) -> bool:
    """Whether a read went far enough to count the meter's stored readings."""
    return (
        answer.ended
        or not answer.telegrams[-1].more_follows
        or has_all_months(answer.profile, answer.as_sent)
    )


def stored_past(answer: Readout) -> StoredPast:
    """Count them."""
    dated = (
        [one.taken for one in series.readings if one.taken]
        for series in stored_series(answer)[0]
    )
    days = [date(t.year, t.month, t.day) for t in max(dated, key=len, default=[])]
    return StoredPast(len(days), min(days, default=None))
