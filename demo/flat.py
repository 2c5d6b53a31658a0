"""A flat's heat meter that, like most, sends no past but its due date."""

from datetime import date, datetime
from typing import Any

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.records.dates import encode_time_point
from custom_components.mbus.wired_mbus.records.header import Identity
from custom_components.mbus.wired_mbus.simulator.model import (
    ModelMeter,
    integer,
    record,
    stamp,
)

_HEAT = 0x04
_SHARE_OF_A_HOUSE = 0.4


class FlatHeat(ModelMeter):
    """Sends one telegram. Its display has the months."""

    def __init__(self, *, id: str, **settings: Any) -> None:
        super().__init__(Identity(id, "EFE", 0x00, _HEAT), **settings)

    @property
    def telegram_count(self) -> int:
        return 1

    def display(self, at: datetime | None = None) -> int:
        """Return the kWh that it shows, or showed."""
        return int(_SHARE_OF_A_HOUSE * self._total("energy", at))

    def telegram(self, position: int) -> LongFrame:
        state, year = self.usage.state(self._present), self.clock.year
        records = (
            record("04 06", integer(self.display())),
            record("04 13", integer(_SHARE_OF_A_HOUSE * 1000 * self._total("volume"))),
            record("04 2B", integer(_SHARE_OF_A_HOUSE * state.power)),
            record("02 5B", integer(state.high, 2)),
            record("02 5F", integer(state.low, 2)),
            record("04 6D", stamp(self.clock)),
            record("44 06", integer(self.display(datetime(year, 1, 1)))),
            record("42 6C", encode_time_point(date(year - 1, 12, 31), 2)),
        )
        return self._with_header(b"".join(records), 0)
