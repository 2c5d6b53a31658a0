"""Many seeded stories against the planner. A few also run on the real recorder."""

from datetime import datetime, timedelta
import os
from zoneinfo import ZoneInfo

import pytest

from .model import ModelHome
from .stories import Story

ZONES = ["Europe/Berlin", "America/St_Johns", "Asia/Kolkata", "Australia/Lord_Howe"]
SEEDS = int(os.environ.get("MBUS_STORIES", 60))


def story_of(seed):
    start = datetime(2026, 1, 3, 12, seed % 60, tzinfo=ZoneInfo(ZONES[seed % 4]))
    start += timedelta(days=seed * 5 % 365)
    return Story(seed, ModelHome(start, automatic=seed % 3 > 0))


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_every_month_is_what_the_house_used(seed):
    story = story_of(seed)

    await story.tell(25)

    mends = len(story.home.mends)
    await story.home.import_history()
    assert story.home.mends[mends:] == []
