"""What a first telegram gives away of a meter of any make."""

from ..records.header import Identity
from ..records.model import Function
from ..records.telegram import Telegram
from ..records.vif import TOTALS
from .dating import DATES
from .definition import Row
from .terms import THERMAL_MEDIA

_WITH_SECONDS = 6
_TANK = Row(
    quantity=("volume",), function="instantaneous", storage=(0,), says={"is": "level"}
)
_LIVE = Row(quantity=tuple(TOTALS), storage=(1,), says={"ignore": ("storage",)})


def inferred_rows(
    identity: Identity, first: Telegram | None, *, knows_storage_1: bool
) -> tuple[Row, ...]:
    """Return the rows that the meter would have in a definition."""
    if first is None:
        return ()
    if identity.medium_name == "oil" and _states_a_capacity(first):
        return (_TANK,)
    if not knows_storage_1 and _counts_in_storage_1(first, identity.medium_name):
        return (_LIVE,)
    return ()


def _states_a_capacity(telegram: Telegram) -> bool:
    return any(
        record.quantity == "volume" and record.function is Function.MAXIMUM
        for record in telegram.records
    )


def _counts_in_storage_1(telegram: Telegram, medium: str) -> bool:
    """Tell the reading of the last full hour from a page of an archive."""
    totals = [r for r in telegram.records if r.quantity in TOTALS]
    # The fixed structure has no DIF, and says outright that its counters are old.
    if telegram.more_follows or {bool(r.dib) and r.storage for r in totals} != {1}:
        return False
    stamps = [r for r in telegram.records if r.quantity in DATES and r.storage == 1]
    if not stamps:
        return medium not in THERMAL_MEDIA
    # A month or a due date has a day, or at best a minute.
    return all(
        len(r.data) == _WITH_SECONDS or (medium == "gas" and r.quantity == "date_time")
        for r in stamps
    )
