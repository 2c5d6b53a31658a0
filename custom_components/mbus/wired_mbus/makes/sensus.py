"""What no table can say of the PolluCom E, PolluTherm and PolluStat E."""

from dataclasses import replace

from ..records.decode import reinterpret
from ..records.model import Record
from .dating import is_factory_date
from .standard import Profile

_MAINS_OUTAGE = b"\xfd\x75"
_HOURS = b"\x22"


class SensusProfile(Profile):
    """The 19 telegrams of firmware 2."""

    months_are_the_history = True
    extreme_storages = range(27, 31)

    def explain(self, record: Record) -> Record:
        if record.vib == _MAINS_OUTAGE:
            return replace(reinterpret(record, _HOURS), quantity="mains_outage_time")
        if is_factory_date(record.value):
            return replace(record, value=None, reason="date_not_set")
        return super().explain(record)
