"""An update finishes what releases 1.0 and 1.1 left half done in the statistics."""

from datetime import UTC, datetime, timedelta
import json
from math import inf

import pytest

from custom_components.mbus.statistics.legacy import (
    memory_of_release_1_1,
    progress_of_release_1_0,
)
from custom_components.mbus.statistics.rows import HOUR, PERIOD, StatisticRow, Why
from custom_components.mbus.wired_mbus.meter import Totals, totals_as_books

from .channels import ENERGY
from .model import ModelHome
from .stories import Register

START = datetime(2026, 4, 11, 12, 1, tzinfo=UTC)
FIRST_HOUR = START.replace(minute=0).timestamp()
STORED = [
    (datetime(2026, 2, 1, tzinfo=UTC), 18000),
    (datetime(2026, 3, 1, tzinfo=UTC), 18560),
    (datetime(2026, 4, 1, tzinfo=UTC), 18870),
]


class OldHome(ModelHome):
    """An earlier release runs here, until the person updates."""

    def __init__(self):
        super().__init__(START, automatic=False)
        self.polled, self.corrections = inf, []

    async def shows(self, value, seconds=HOUR):
        self.publish(value)
        await self.wait(seconds)

    async def is_set_to(self, value, seconds):
        """Release 1.0 notes that the recorder will count the whole new reading."""
        at = self.now().isoformat()
        self.corrections.append(
            {"key": ENERGY, "at": at, "amount": value, "unit": "kWh"}
        )
        await self.shows(value, seconds)

    def has_imported(self, readings):
        """Both releases first count the sums back from the recorder's zero."""
        rows = [(at.timestamp() - HOUR, value) for at, value in readings]
        rows.append((FIRST_HOUR - HOUR, 19000))
        self.recorder.put(
            [StatisticRow(at, at + HOUR, value, value - 19000) for at, value in rows],
            self.clock,
        )

    async def update(self, months=(), progress=None):
        total = {"value": str(int(self.value)), "unit": "kWh"}
        if progress:
            total["at"] = self.now().isoformat()
        store = {
            "totals": {ENERGY: total},
            "corrections": self.corrections,
            "history_imported": True,
        }
        progress = progress or progress_of_release_1_0(store)[ENERGY]
        totals = Totals().state() | {"totals": totals_as_books(store["totals"])}
        self.saved = json.dumps([totals, memory_of_release_1_1(progress)])
        self.register = Register(int(self.value), months)
        await self.stop(cleanly=False)
        await self.start_again()

    async def uses(self, amount):
        await self.wait(HOUR)
        self.register.value += amount
        await self.wait(2 * HOUR)

    async def bars_by(self, label):
        bars, sums = await self.bars(), {}
        assert min(bars.values()) > -1e-6
        for hour, bar in bars.items():
            name = f"{datetime.fromtimestamp(hour, UTC):{label}}"
            sums[name] = sums.get(name, 0) + bar
        return {name: round(bar, 6) for name, bar in sums.items()}

    def mends_for_the_old_release(self):
        return sum(mend.reason == Why.EARLIER_RELEASE for mend in self.mends)


@pytest.fixture
async def home():
    home = OldHome()
    await home.shows(19000)
    await home.shows(19010)
    return home


@pytest.mark.parametrize("update_after", [5, 250, PERIOD, HOUR])
async def test_a_reset_that_1_0_had_yet_to_take_out_is_no_consumption(
    home, update_after
):
    await home.is_set_to(12000, update_after)

    await home.update()
    await home.uses(5)

    assert await home.bars_by("%m") == {"04": 15}
    assert home.memory.legacy == {"months": True}


async def test_it_is_taken_out_after_the_five_minute_rows_are_purged(home):
    await home.is_set_to(12000, 5)
    await home.shows(12003, 12 * HOUR)
    await home.purge()

    await home.update()
    await home.uses(5)

    assert await home.bars_by("%m") == {"04": 18}


async def test_a_reset_that_1_0_took_out_and_did_not_tick_off_is_left_alone(home):
    await home.is_set_to(12000, HOUR)
    await home.adjust(FIRST_HOUR + 2 * HOUR, -12000)

    await home.update()
    await home.uses(5)

    assert await home.bars_by("%m") == {"04": 15}
    assert home.mends_for_the_old_release() == 0


async def test_a_power_cut_does_not_have_a_reset_taken_out_twice(home):
    await home.is_set_to(12000, HOUR)
    await home.update()
    old_store = memory_of_release_1_1(
        progress_of_release_1_0(
            {"totals": {}, "corrections": home.corrections, "history_imported": True}
        )[ENERGY]
    )

    await home.stop(cleanly=False)
    home.saved = json.dumps([json.loads(home.saved)[0], old_store])
    await home.start_again()
    await home.uses(5)

    assert await home.bars_by("%m") == {"04": 15}
    assert home.mends_for_the_old_release() == 1


@pytest.mark.parametrize(
    "raised_from",
    [
        pytest.param(0, id="finished"),
        pytest.param(inf, id="cut short before the sums were raised"),
        pytest.param(FIRST_HOUR, id="raised before the months were in"),
    ],
)
async def test_months_that_1_0_imported_keep_their_sums_and_get_days(home, raised_from):
    home.has_imported(STORED)
    await home.adjust(raised_from, 1000)

    await home.update(STORED)
    await home.uses(5)

    assert await home.bars_by("%m") == {"01": 0, "02": 560, "03": 310, "04": 145}
    days = await home.bars_by("%m-%d")
    assert (days["02-14"], days["03-31"]) == (20, 10)
    assert home.memory.legacy is None


@pytest.mark.parametrize("lost", [1, 2])
async def test_a_mend_that_the_database_loses_is_made_later(home, lost):
    home.has_imported(STORED)
    await home.lose_a_mend(lost)

    await home.update(STORED)
    await home.uses(5)

    assert await home.bars_by("%m") == {"01": 0, "02": 560, "03": 310, "04": 145}
    assert (await home.bars_by("%m-%d"))["02-14"] == 20


async def test_a_persons_adjustment_of_an_imported_month_stays(home):
    home.has_imported(STORED)
    await home.adjust(0, 1000)
    await home.adjust(STORED[1][0].timestamp() - HOUR, 40)

    await home.update(STORED)
    await home.uses(5)

    assert await home.bars_by("%m") == {"01": 0, "02": 600, "03": 310, "04": 145}


async def test_rows_that_are_not_the_meters_months_are_left_alone(home):
    home.has_imported([(at, value - 7) for at, value in STORED])
    await home.adjust(0, 1007)
    before = await home.bars()

    await home.update(STORED)
    await home.uses(5)

    bars = await home.bars()
    assert {hour: bar for hour, bar in bars.items() if hour <= max(before)} == before


async def test_months_are_spread_though_the_recorder_has_no_row_after_them():
    home = OldHome()
    home.has_imported(STORED)
    home.publish(19000)

    await home.update(STORED)
    await home.uses(5)

    assert await home.bars_by("%m") == {"01": 0, "02": 560, "03": 310, "04": 135}
    assert (await home.bars_by("%m-%d"))["02-14"] == 20


async def test_days_that_1_1_imported_and_had_yet_to_raise_begin_at_zero(home):
    april = STORED[-1][0]
    home.has_imported([(april + timedelta(n), 18870 + 12 * n) for n in range(11)])
    progress = {"mended": home.time // HOUR * HOUR, "imported": True, "asked": False}

    await home.update(STORED[-1:], progress | {"miscounts": []})
    await home.uses(5)

    assert await home.bars_by("%m") == {"03": 0, "04": 145}
    assert (await home.bars_by("%m-%d"))["04-05"] == 12
