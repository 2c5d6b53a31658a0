"""The seeded stories of tests/statistics, in Home Assistant with its real recorder."""

import os

from homeassistant.util import dt as dt_util
import pytest

from tests.statistics.stories import Story

from ..home import ENERGY, kwh, standard_meter, telegram
from . import dashboard
from .dashboard import bars, next_hour, rows, stored

SEEDS = int(os.environ.get("MBUS_RECORDED_STORIES", 4))


class RecordedHome:
    """Offers a story what `ModelHome` does."""

    def __init__(self, home, hass_storage, faults, *, automatic):
        self.home, self.storage, self.faults = home, hass_storage, faults
        self.automatic = automatic
        self.meter = standard_meter(kwh(0))
        self.id = 10000000

    def now(self):
        return dt_util.now()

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
        await self.home.enable(ENERGY, enabled)

    async def retry_a_task(self):
        self.faults.coming += ["retried"]

    async def lose_a_task(self):
        self.faults.coming += ["done", "lost"]

    async def import_history(self):
        self.show()
        await self.home.call("import_history")


@pytest.mark.parametrize("local_time", ["2026-03-17T11:18:00"])
@pytest.mark.parametrize("seed", range(SEEDS))
async def test_every_month_is_what_the_house_used(home, hass_storage, faults, seed):
    story = Story(
        seed, RecordedHome(home, hass_storage, faults, automatic=seed % 3 > 0)
    )

    await story.tell(14)

    months = await bars(home)
    for month in sorted(months.keys() | story.used.keys()):
        assert months.get(month, 0) == pytest.approx(story.used[month], abs=1e-4), (
            month,
            story.told,
        )
    assert min((await bars(home, "hour")).values()) > -1e-4, story.told
    settled = await rows(home, "hour")
    await home.call("import_history")
    assert (await rows(home, "hour"))[: len(settled)] == settled
