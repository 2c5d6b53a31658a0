"""The first check of meters whose sensors have ten years of statistics already."""

from collections.abc import AsyncIterator
import time

from homeassistant.components.recorder.core import Recorder
from homeassistant.core import State
from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component
from sqlalchemy import text

from custom_components.mbus.statistics.keeper import Keeper
from custom_components.mbus.statistics.ledger import Ledger, async_wait_for_recorder
from custom_components.mbus.statistics.rows import HOUR, Mend, hour_of
from custom_components.mbus.statistics.source import sensor_state

from .buses import BusPlan, served
from .figures import Figure
from .home import add, entry_for, home_assistant
from .isolation import isolated

_METERS = 25
_HOURS = 10 * 8766
_LIMIT = 5.0
_ENERGY = "energy-instantaneous-s0-t0-u0"
# An older sensor of the same meter, which counted 0.1 an hour.
_INSERT = text("""
    WITH RECURSIVE ago(n) AS (SELECT :hours UNION ALL SELECT n - 1 FROM ago WHERE n > 2)
    INSERT INTO statistics (metadata_id, start_ts, created_ts, state, sum)
    SELECT :id, :now - n * 3600, :now - n * 3600 + 3610, :state - n * 0.1, (:hours - n) * 0.1
    FROM ago
""")


def _insert(instance: Recorder, metadata_id: int | None, state: float) -> None:
    with recorder.session_scope(session=instance.get_session()) as session:
        now = hour_of(time.time())
        session.execute(
            _INSERT, {"hours": _HOURS, "id": metadata_id, "now": now, "state": state}
        )


async def _first_check(meters: int) -> tuple[float, float]:
    """Return the seconds on the clock and on the processor."""
    plan = BusPlan(1, pollucoms=meters)
    with served([plan]) as (url,):
        async with home_assistant() as hass:
            recorder.async_initialize_recorder(hass)
            await async_setup_component(hass, "recorder", {"recorder": {}})
            await (instance := recorder.get_instance(hass)).async_db_ready
            await add(hass, entry := entry_for(hass, plan, url))
            sources = [one.source for one in entry.runtime_data.keepers.values()]
            for source in sources:
                state = sensor_state(source, _ENERGY)
                assert isinstance(state, State)
                unit = state.attributes["unit_of_measurement"]
                ledger = await Ledger.async_open(
                    hass, state.entity_id, unit, source.mends
                )
                await ledger.async_apply(Mend("benchmark"))
                await instance.async_add_executor_job(
                    _insert, instance, ledger.metadata_id, float(state.state)
                )
            await async_wait_for_recorder(hass)
            for source in sources:
                source.memories.clear()
            began = time.perf_counter(), time.process_time()
            for keeper in (keepers := list(map(Keeper, sources))):
                keeper.async_look()
            await hass.async_block_till_done(wait_background_tasks=True)
            seconds = time.perf_counter() - began[0], time.process_time() - began[1]
            for keeper in keepers:
                keeper.async_stop()
                verified = keeper.memory(_ENERGY).verified
                if verified is None or verified.end < time.time() - 3 * HOUR:
                    raise RuntimeError("A check did not finish")
    return seconds


async def measure() -> AsyncIterator[Figure]:
    """Check all totals of each meter, whose energy has the ten years."""
    seconds, busy = await isolated(_first_check, _METERS)
    yield Figure(
        f"First check of {_METERS} meters on ten years of rows",
        f"{seconds:.2f} s, {busy:.2f} s of processor",
        f"under {_LIMIT:.0f} s",
        seconds < _LIMIT,
    )
