"""What the Energy dashboard draws, and what may befall a home with a recorder."""

from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from homeassistant.components.recorder import get_instance, statistics
from homeassistant.components.recorder.db_schema import (
    States,
    Statistics,
    StatisticsRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.tasks import CompileMissingStatisticsTask
from homeassistant.const import (
    EVENT_HOMEASSISTANT_FINAL_WRITE,
    EVENT_HOMEASSISTANT_STOP,
)
from homeassistant.core import CoreState, Event
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import session_scope
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_purge_done,
    async_wait_recording_done,
)
from sqlalchemy import func, select, update

from custom_components.mbus.statistics import database

from ..home import ENERGY, kwh, telegram

DAY = 86400
_LABELS = {"month": "%Y-%m", "day": "%Y-%m-%d", "hour": "%Y-%m-%d %H:%M"}
_STAGES = (
    (CoreState.stopping, EVENT_HOMEASSISTANT_STOP),
    (CoreState.final_write, EVENT_HOMEASSISTANT_FINAL_WRITE),
)

# The differences of the month-end readings that Sensus's tool printed.
CAPTURE_MONTHS = {
    **{f"2006-{month:02}": 0 for month in range(3, 10)},
    "2006-10": 0,
    "2006-11": 0,
    "2006-12": 3025,
    "2007-01": 4661,
    "2007-02": 4398,
    "2007-03": 3453,
    "2007-04": 2389,
    "2007-05": 813,
    "2007-06": 35,
    "2007-07": 214,
    "2007-08": 31,
}


async def rows(home, period, entity_id=ENERGY):
    await async_wait_recording_done(home.hass)
    found = await get_instance(home.hass).async_add_executor_job(
        statistics.statistics_during_period,
        home.hass,
        datetime(2000, 1, 1, tzinfo=UTC),
        None,
        {entity_id},
        period,
        {"energy": "kWh"},
        {"change", "state", "sum"},
    )
    return found.get(entity_id, [])


async def bars(home, period="month", entity_id=ENERGY):
    """Return what the Energy dashboard would draw."""
    return {
        f"{dt_util.as_local(dt_util.utc_from_timestamp(row['start'])):{_LABELS[period]}}": round(
            row["change"], 6
        )
        for row in await rows(home, period, entity_id)
    }


def consume(pollucom, total):
    """Let the capture's energy register stand at this value."""
    first = pollucom.frames[0]
    digits = bytes.fromhex(f"{total:08}")[::-1]
    pollucom.frames[0] = replace(first, data=first.data[:14] + digits + first.data[18:])


def stored(storage, day, value, vif="06"):
    """Return a dated total, for storage numbers up to 31."""
    if isinstance(day, str):
        day = datetime.fromisoformat(day)
    dife = f"{storage >> 1:02x}"
    dif = 0x80 | (storage & 1) << 6
    year = day.year - 2000
    stamp = bytes([day.day | (year & 7) << 5, day.month | year >> 3 << 4]).hex()
    return (
        f"{dif | 2:02x} {dife} 6C {stamp} {dif | 4:02x} {dife} {vif} {kwh(value)[6:]}"
    )


def with_months(value, months):
    """Return the records of an energy total and its stored readings, by their dates."""
    return kwh(value) + "".join(
        stored(n, day, value) for n, (day, value) in enumerate(months.items(), 1)
    )


async def send(home, meter, *values, record=kwh, entity_id=ENERGY):
    """Let a meter be polled for each value, with a compilation after each."""
    for value in values:
        meter.frames = [telegram(record(value))]
        await home.update(entity_id)
        await next_period(home)


async def next_period(home):
    """Wait until the recorder has compiled the present five minutes."""
    await home.wait(315 - dt_util.utcnow().timestamp() % 300)
    await async_wait_recording_done(home.hass)
    await home.settle()


async def next_hour(home):
    """Go on until the present hour has its row."""
    await next_period(home)
    if (rest := -dt_util.utcnow().timestamp() % 3600) < 3300:
        await skip(home, max(rest - 60, 0))
        await next_period(home)


async def skip(home, seconds):
    """Let time pass in which nothing runs."""
    home.time.stall(seconds)
    await home.wait(1)


async def silence(home, meter):
    """Take a meter off the bus, and let the recorder finish its last hour."""
    home.bus.meters.remove(meter)
    await home.update()
    await next_hour(home)


async def back(home, meter):
    """Connect it again."""
    home.bus.meters.append(meter)
    await home.update()
    await next_hour(home)


async def purge(home, keep_days=10):
    await home.hass.services.async_call(
        "recorder", "purge", {"keep_days": keep_days}, blocking=True
    )
    await async_wait_purge_done(home.hass)


async def stop(home, hass_storage, *, cleanly=True):
    """Stop as Home Assistant does, which unloads nothing, or cut the power."""
    hass = home.hass
    if cleanly:
        for task in list(home.entry._background_tasks):
            task.cancel()
        for state, event in _STAGES:
            hass.set_state(state)
            _tell_the_integration(hass, event)
            await hass.async_block_till_done()
        hass.set_state(CoreState.running)
    on_disk = deepcopy({k: v for k, v in hass_storage.items() if k.startswith("mbus.")})
    # This stands for the end of the process, so nothing that it saves may count.
    await hass.config_entries.async_unload(home.entry.entry_id)
    for key in [key for key in hass_storage if key.startswith("mbus.")]:
        del hass_storage[key]
    hass_storage.update(on_disk)


def _tell_the_integration(hass, event_type):
    """Fire an event at it and its files alone: the recorder has to go on."""
    for job, _ in list(hass.bus._listeners.get(event_type, ())):
        target = getattr(job.target, "listener_job", job).target
        owner = getattr(target, "__self__", target)
        is_our_file = isinstance(owner, Store) and owner.key.startswith("mbus.")
        if is_our_file or owner.__module__.startswith("custom_components.mbus"):
            hass.async_run_hass_job(job, Event(event_type))


async def start_again(home):
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    await home.settle()


async def adjust(home, hour, amount, entity_id=ENERGY, unit="kWh"):
    """Do as a person does under Tools > Statistics."""
    start = datetime.fromisoformat(hour).replace(tzinfo=dt_util.get_default_time_zone())
    get_instance(home.hass).async_adjust_statistics(
        entity_id, dt_util.as_utc(start), amount, unit
    )
    await async_wait_recording_done(home.hass)


async def put_rows(home, hours, entity_id=ENERGY, unit="kWh", table=Statistics):
    """Import rows as a person does: each a start, a state or None, and a sum."""
    metadata = {
        "mean_type": StatisticMeanType.NONE,
        "has_sum": True,
        "name": None,
        "source": "recorder",
        "statistic_id": entity_id,
        "unit_class": "energy",
        "unit_of_measurement": unit,
    }
    data = [
        {"start": dt_util.utc_from_timestamp(start), "state": state, "sum": total}
        for start, state, total in hours
    ]
    get_instance(home.hass).async_import_statistics(metadata, data, table)
    await async_wait_recording_done(home.hass)


async def rename(home, old, new):
    er.async_get(home.hass).async_update_entity(old, new_entity_id=new)
    await home.settle()


async def pause_recorder(home, paused=True):
    action = "disable" if paused else "enable"
    await home.hass.services.async_call("recorder", action, blocking=True)


def move_clock(home, seconds):
    """Set the host's clock. Timers go by another, and do not notice."""
    home.time.freezer.move_to(dt_util.utcnow() + timedelta(seconds=seconds))


def damage_stores(hass_storage):
    for key in [key for key in hass_storage if key.startswith("mbus.")]:
        hass_storage[key]["data"] = {"x": 1}


_BACKED_UP = [
    one.__table__ for one in (Statistics, StatisticsShortTerm, StatisticsRuns)
]


async def back_up(home):
    """Return a copy of the statistics, and the ID of the last recorded state."""

    def read():
        with session_scope(hass=home.hass) as session:
            tables = [session.execute(t.select()).mappings().all() for t in _BACKED_UP]
            return tables, session.scalar(select(func.max(States.state_id))) or 0

    await async_wait_recording_done(home.hass)
    return await get_instance(home.hass).async_add_executor_job(read)


async def restore(home, backup):
    """Put a backup's database in place, and let the recorder catch up as at a start."""
    recorder, (tables, last_state) = get_instance(home.hass), backup

    def write():
        with session_scope(hass=home.hass) as session:
            for table, saved in zip(_BACKED_UP, tables, strict=True):
                session.execute(table.delete())
                if saved:
                    session.execute(table.insert(), list(map(dict, saved)))
            # The running recorder refers to later states, so those only leave history.
            later = update(States).where(States.state_id > last_state)
            session.execute(later.values(metadata_id=None))
        cache = statistics.get_short_term_statistics_run_cache(home.hass)
        cache._latest_id_by_metadata_id.clear()

    await async_wait_recording_done(home.hass)
    await recorder.async_add_executor_job(write)
    recorder.queue_task(CompileMissingStatisticsTask())
    await async_wait_recording_done(home.hass)


class Faults:
    """Decides the fate of our next mends in the recorder, in turn: done or lost."""

    def __init__(self, monkeypatch):
        self.coming = []
        apply = database.apply

        def run(*args):
            if self.coming and self.coming.pop(0) != "done":
                raise OSError("The database is locked")
            return apply(*args)

        monkeypatch.setattr(database, "apply", run)
