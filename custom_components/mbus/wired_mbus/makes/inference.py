"""What a first telegram gives away of a meter of any make."""

from functools import lru_cache

from ..records.header import Identity
from ..records.model import Function
from ..records.telegram import Telegram
from ..records.vif import TOTALS
from .codes import split
from .dating import DATES
from .definition import RecordRule
from .terms import THERMAL_MEDIA

_WITH_SECONDS = 6
_NO_WATER = {*TOTALS, "flow_temperature", "return_temperature"} - {"volume"}
_TANK = RecordRule(
    quantity=("volume",), function="instantaneous", storage=(0,), says={"is": "level"}
)
_LIVE = RecordRule(quantity=tuple(TOTALS), storage=(1,), says={"ignore": ("storage",)})


def inferred_rules(
    identity: Identity, first: Telegram | None, *, knows_storage_1: bool, is_known: bool
) -> tuple[RecordRule, ...]:
    """Return the rules that the meter would have in a definition."""
    if first is None:
        return ()
    if identity.medium_name == "oil" and _states_a_capacity(first):
        return (_TANK,)
    if not knows_storage_1 and _counts_in_storage_1(first, identity.medium_name):
        return (_LIVE,)
    is_thermal = identity.medium_name in THERMAL_MEDIA
    if is_thermal and not is_known and (own := _own_volumes(first)):
        return (_as_own_volume(own),)
    return ()


def has_status_bytes(first: Telegram | None) -> bool:
    """Whether each record's code ends in a status, as on ABB's and some of EMU's."""
    records = [r for r in first.records if r.text is None] if first else []
    statuses = {split(record.vib, True).status for record in records}
    return 0 in statuses and None not in statuses


def _own_volumes(telegram: Telegram) -> tuple[int, ...]:
    """Find the subunits whose volume is heating water, and no water meter's.

    A pulse input counts one thing. A subunit with a second total or a temperature is
    therefore a part of the heat meter.
    """
    plain = [
        r for r in telegram.records if r.subunit and not (r.tariff or r.qualifiers)
    ]
    volumes = {r.subunit for r in plain if r.quantity == "volume"}
    return tuple(
        sorted(volumes & {r.subunit for r in plain if r.quantity in _NO_WATER})
    )


# Profiles are cached by their rules' identity.
@lru_cache(maxsize=16)
def _as_own_volume(subunits: tuple[int, ...]) -> RecordRule:
    return RecordRule(
        quantity=("volume",), subunit=(0, *subunits), says={"is": "volume"}
    )


def _states_a_capacity(telegram: Telegram) -> bool:
    return any(
        record.quantity == "volume" and record.function is Function.MAXIMUM
        for record in telegram.records
    )


def _counts_in_storage_1(telegram: Telegram, medium: str) -> bool:
    """Whether storage 1 holds the present reading, as on meters that latch it hourly."""
    totals = [r for r in telegram.records if r.quantity in TOTALS]
    # The fixed structure has no DIFs, and its stored counters are never the present.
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
