"""The seeded stories of tests/statistics, in Home Assistant with its real recorder."""

from datetime import timedelta
import os

from homeassistant.components.recorder import get_instance
from homeassistant.helpers.event import async_track_utc_time_change
from homeassistant.util import dt as dt_util
import pytest

from tests.statistics.stories import Story

from ..home import ENERGY, kwh, standard_meter, telegram
from . import dashboard
from .dashboard import next_hour, rows, stored

SEEDS = int(os.environ.get("MBUS_RECORDED_STORIES", 4))


class RecordedHome:
    """Offers a story what `ModelHome` does."""

    def __init__(self, home, hass_storage, faults, *, automatic):
        self.home, self.storage, self.faults = home, hass_storage, faults
        self.automatic = automatic
        self.meter = standard_meter(kwh(0))
        self.id = 10000000
        self.entity_id, self.clock_error = ENERGY, 0

    def now(self):
        return dt_util.as_local(dt_util.utcnow() - timedelta(seconds=self.clock_error))

    def show(self):
        months = (
            stored(n, at, value)
            for n, (at, value) in enumerate(self.register.months, 1)
        )
        records = kwh(self.register.shown) + "".join(list(months)[:14])
        self.meter.frames = [telegram(records, id=str(self.id))]

    def install(self, register):
        self.register, self.id = register, self.id + 1
        self.meter = standard_meter(kwh(0), id=str(self.id))
        self.show()

    async def start(self, register):
        self.install(register)
        await self.home.start(self.meter, import_history=self.automatic)

    async def exchange(self, register):
        self.install(register)
        self.home.bus.meters[:] = [self.meter]
        await self.home.call("replace_meter", id=str(self.id))

    async def poll(self):
        self.show()
        await self.home.update("sensor.meter_failed_reads")

    async def wait(self, seconds):
        self.show()
        await self.home.wait(seconds)

    async def skip(self, seconds):
        began = self.now()
        await next_hour(self.home)
        await dashboard.skip(self.home, max(seconds - (self.now() - began).seconds, 0))

    async def silence(self, silent):
        self.meter.silent = silent
        await self.poll()

    async def stop(self, *, cleanly):
        await dashboard.stop(self.home, self.storage, cleanly=cleanly)

    async def start_again(self):
        self.show()
        await dashboard.start_again(self.home)

    async def reload(self):
        self.show()
        await self.home.reload()

    async def purge(self):
        await dashboard.purge(self.home, keep_days=1)

    async def enable(self, enabled):
        self.show()
        await self.home.enable(self.entity_id, enabled)

    async def lose_a_mend(self, number):
        self.faults.coming = ["done"] * (number - 1) + ["lost"]

    async def import_history(self):
        self.show()
        await self.home.call("import_history")

    @property
    def coordinator(self):
        (coordinator,) = self.home.entry.runtime_data.meters.values()
        return coordinator

    def book(self):
        (book,) = self.coordinator.meter.books.values()
        return book

    async def answer(self, was_set):
        totals = self.coordinator.meter.totals
        while questions := totals.questions():
            for key, question in questions.items():
                totals.answer(key, question.number, was_set=was_set(question))
        await self.poll()

    async def pause(self, paused):
        await dashboard.pause_recorder(self.home, paused)

    async def set_clock(self, error):
        change, self.clock_error = error - self.clock_error, error
        dashboard.move_clock(self.home, change)
        # Or its timer would wait for the old time, until a restart of Home Assistant.
        recorder = get_instance(self.home.hass)
        recorder._periodic_listener()
        recorder._periodic_listener = async_track_utc_time_change(
            self.home.hass, recorder._async_five_minute_tasks, minute="/5", second=10
        )

    async def lose_store(self):
        dashboard.damage_stores(self.storage)

    async def back_up(self):
        return await dashboard.back_up(self.home)

    async def restore(self, backup):
        await dashboard.restore(self.home, backup)

    async def put_rows(self, rows):
        await dashboard.put_rows(self.home, rows, self.entity_id)

    async def adjust(self, hour, amount):
        local = dt_util.as_local(dt_util.utc_from_timestamp(hour))
        await dashboard.adjust(self.home, local.isoformat(), amount, self.entity_id)

    async def rename(self):
        old, self.entity_id = self.entity_id, f"{self.entity_id}_2"
        await dashboard.rename(self.home, old, self.entity_id)

    async def take_over(self, rows):
        await dashboard.put_rows(self.home, rows, f"{self.entity_id}_2")
        await self.rename()

    async def bars(self):
        found = await rows(self.home, "hour", self.entity_id)
        return {row["start"]: row["change"] for row in found}


@pytest.mark.parametrize("recorder_config", [{"purge_keep_days": 1}])
@pytest.mark.parametrize("local_time", ["2026-03-17T11:18:00"])
@pytest.mark.parametrize("seed", range(SEEDS))
async def test_every_month_is_what_the_house_used(home, hass_storage, faults, seed):
    recorded = RecordedHome(home, hass_storage, faults, automatic=seed % 3 > 0)

    await Story(seed, recorded).tell(8)

    settled = await recorded.bars()
    await recorded.import_history()
    assert settled.items() <= (await recorded.bars()).items()
