"""Many seeded stories against the planning of cost."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from .priced import PricedHome, PricedStory
from .test_stories import SEEDS, ZONES


@pytest.mark.parametrize("seed", range(SEEDS // 2))
async def test_each_hour_costs_what_was_used_in_it(seed):
    start = datetime(2026, 1, 3, 12, seed % 60, tzinfo=ZoneInfo(ZONES[seed % 4]))
    start += timedelta(days=seed * 5 % 365)
    home = PricedHome(start, automatic=seed % 3 > 0, restores=seed % 5 < 2)

    await PricedStory(seed, home).tell(12)

    mends = len(home.cost_mends)
    await home.import_history()
    assert home.cost_mends[mends:] == []
