"""Many seeded stories against the planner. A few also run on the real recorder."""

from datetime import datetime, timedelta
import os
from zoneinfo import ZoneInfo

import pytest

from .model import ModelHome
from .stories import Story

ZONES = ["Europe/Berlin", "America/St_Johns", "Asia/Kolkata", "Australia/Lord_Howe"]
SEEDS = int(os.environ.get("MBUS_STORIES", 150))


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_every_month_is_what_the_house_used(seed):
    start = datetime(2026, 1, 3, 12, seed % 60, tzinfo=ZoneInfo(ZONES[seed % 4]))
    start += timedelta(days=seed * 5 % 365)
    home = ModelHome(start, automatic=seed % 3 > 0)
    story = Story(seed, home)

    await story.tell(25)

    months = home.bars("%Y-%m")
    for month in sorted(months.keys() | story.used.keys()):
        assert months[month] == pytest.approx(story.used[month], abs=1e-4), (
            month,
            story.told,
        )
    assert min(home.bars("%Y-%m-%d %H %z").values()) > -1e-4, story.told
    mends = len(home.mends)
    await home.import_history()
    assert home.mends[mends:] == []
