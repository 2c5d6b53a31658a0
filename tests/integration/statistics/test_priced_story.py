"""A seeded story with a price, on the real recorder and the real cost sensor."""

import pytest

from tests.statistics.stories import Story

from .dashboard import next_period, rows
from .prices import COST, set_price
from .test_stories import RecordedHome

PRICE = 0.25


class RecordedHomeWithPrice(RecordedHome):
    async def start(self, register):
        await super().start(register)
        await set_price(self.home, PRICE)
        await next_period(self.home)


class MeterStory(Story):
    """What befalls the meter. After that, each hour's cost must be exact."""

    def events(self):
        return [
            self.use,
            self.false_reading,
            self.reset,
            self.set_lower,
            self.set_higher,
            self.exchange,
            self.silence,
        ]


@pytest.mark.parametrize("recorder_config", [{"purge_keep_days": 1}])
@pytest.mark.parametrize("local_time", ["2026-03-17T11:18:00"])
@pytest.mark.parametrize("seed", [0, 1])
async def test_each_hour_costs_what_was_used_in_it(home, hass_storage, faults, seed):
    recorded = RecordedHomeWithPrice(home, hass_storage, faults, automatic=True)

    await MeterStory(seed, recorded).tell(6)

    used = {hour: bar * PRICE for hour, bar in (await recorded.bars()).items()}
    costs = {row["start"]: row["change"] for row in await rows(home, "hour", COST)}
    assert sum(costs.values()) > 0
    for hour in used.keys() | costs.keys():
        assert costs.get(hour, 0) == pytest.approx(used.get(hour, 0), abs=1e-4), hour
