"""What a first telegram gives away of a meter of any make."""

from ..records.header import Identity
from ..records.model import Function
from ..records.telegram import Telegram
from ..records.vif import TOTALS
from .dating import DATES
from .definition import RecordRule
from .terms import THERMAL_MEDIA

_WITH_SECONDS = 6
_TANK = RecordRule(
    quantity=("volume",), function="instantaneous", storage=(0,), says={"is": "level"}
)
_LIVE = RecordRule(quantity=tuple(TOTALS), storage=(1,), says={"ignore": ("storage",)})


def inferred_rules(
    identity: Identity, first: Telegram | None, *, knows_storage_1: bool
) -> tuple[RecordRule, ...]:
    """Return the rules that the meter would have in a definition."""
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
    """Whether storage 1 holds the present reading, as on meters that latch it hourly."""
    totals = [r for r in telegram.records if r.quantity in TOTALS]
    # Records without a DIF are of the fixed structure, where stored means old.
    if telegram.more_follows or {bool(r.dib) and r.storage for r in totals} != {1}:
        return False
    stamps = [r for r in telegram.records if r.quantity in DATES and r.storage == 1]
    if not stamps:
        return medium not in THERMAL_MEDIA
    # Months and due dates are not stamped to the second, so such a stamp is recent.
    return all(
        len(r.data) == _WITH_SECONDS or (medium == "gas" and r.quantity == "date_time")
        for r in stamps
    )
