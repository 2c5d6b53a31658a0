"""A Kamstrup flowIQ 2101 on the warm water. It stores the last month's reading."""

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
from custom_components.mbus.wired_mbus.simulator.usage import HOUR, month_start

_WARM_WATER = 0x06
_LITRES = 1000


class Water(ModelMeter):
    """Sends one telegram."""

    def __init__(self, *, id: str, **settings: Any) -> None:
        super().__init__(Identity(id, "KAM", 0x1F, _WARM_WATER), **settings)

    @property
    def telegram_count(self) -> int:
        return 1

    def telegram(self, position: int) -> LongFrame:
        flow = _LITRES * self.usage.state(self._present).warm_water
        stored_at = month_start(self.clock)
        records = (
            record("04 13", integer(_LITRES * self._total("warm_water"))),
            record("04 93 3C", integer(0)),
            record("04 22", integer((self._present - self.usage.installed) / HOUR)),
            record("02 3B", integer(flow, 2)),
            # The pipe cools while little is drawn.
            record("01 5B", integer(min(42 + 2 * flow, 55), 1)),
            record("01 67", integer(19, 1)),
            record("04 6D", stamp(self.clock)),
            record("44 13", integer(_LITRES * self._total("warm_water", stored_at))),
            record("42 6C", encode_time_point(stored_at.date(), 2)),
            record("02 FF 20 00 00"),
        )
        return self._with_header(b"".join(records), 0)
