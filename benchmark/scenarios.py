"""What is measured inside Home Assistant. Each scenario wants a fresh process."""

from dataclasses import dataclass
from functools import partial
import gc
from statistics import median
import time
import tracemalloc
from unittest.mock import patch

from homeassistant.const import ATTR_RESTORED, CONF_DEVICE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import async_get_platforms
import psutil  # type: ignore[import-untyped,unused-ignore]

from custom_components.mbus.bus import MBusConfigEntry
from custom_components.mbus.const import DOMAIN

from .buses import BusPlan, served
from .holds import Holds, watch
from .home import add, entry_for, home_assistant, poll

# Where books are made and filled.
_BOOKS = [
    tracemalloc.Filter(True, f"*/wired_mbus/meter/{files}")
    for files in ("book/*", "totals.py", "belief.py")
]
# Loads the code and the translations, which no further meter has to pay for.
_WARM_UP = BusPlan(0, pollucoms=1, supercals=1)
# As many on a small bus as on a large one, or a moment's noise decides the ratio.
_POLLS = 750


@dataclass(frozen=True)
class BusCost:
    """Seconds of processor time and bytes of resident memory, for each meter."""

    set_up: float
    poll: float
    memory: float
    restart: float
    """Seconds for the whole bus, with its wire dead."""
    restart_needs_no_wire: bool
    holds: Holds
    removal: Holds
    """While Home Assistant removes the entities, which it does in one go."""


def _resident() -> int:
    gc.collect()
    return int(psutil.Process().memory_info().rss)


def _live_entities(hass: HomeAssistant) -> int:
    return sum(ATTR_RESTORED not in s.attributes for s in hass.states.async_all())


async def _remove_entities(hass: HomeAssistant, entry: MBusConfigEntry) -> None:
    for platform in async_get_platforms(hass, DOMAIN):
        if platform.config_entry is entry:
            await platform.async_reset()


async def one_bus(count: int) -> BusCost:
    """Add a bus, poll it, and restart it when none of its meters answers."""
    plan = BusPlan(1, pollucoms=count - count // 5, supercals=count // 5)
    with served([_WARM_UP, plan, BusPlan(2)]) as (warm_up, url, dead):
        async with home_assistant() as hass:
            await add(hass, entry_for(hass, _WARM_UP, warm_up))
            entry, memory = entry_for(hass, plan, url), _resident()
            holds, removal = Holds(), Holds()
            async with watch(holds):
                began = time.process_time()
                await add(hass, entry)
                added = time.process_time()
                rounds = []
                for _ in range(_POLLS // count):
                    round_began = time.process_time()
                    await poll([entry])
                    rounds.append(time.process_time() - round_began)
            memory, entities = _resident() - memory, _live_entities(hass)
            async with watch(removal):
                await _remove_entities(hass, entry)
            async with watch(holds):
                await hass.config_entries.async_unload(entry.entry_id)
                hass.config_entries.async_update_entry(entry, data={CONF_DEVICE: dead})
                restart_began = time.perf_counter()
                await hass.config_entries.async_setup(entry.entry_id)
                await hass.async_block_till_done()
                restart = time.perf_counter() - restart_began
            waited = any(
                m.data.failed_reads for m in entry.runtime_data.meters.values()
            )
            return BusCost(
                set_up=(added - began) / count,
                poll=median(rounds) / count,
                memory=memory / count,
                restart=restart,
                restart_needs_no_wire=not waited and _live_entities(hass) == entities,
                holds=holds,
                removal=removal,
            )


async def side_by_side(count: int) -> tuple[float, float]:
    """Return the seconds that a poll takes on one paced bus, and on all at once."""
    plans = [BusPlan(number, pollucoms=1, paced=True) for number in range(count)]
    with served(plans) as urls:
        async with home_assistant() as hass:
            entries = list(map(partial(entry_for, hass), plans, urls, strict=True))
            await add(hass, *entries)
            began = time.perf_counter()
            await poll(entries[:1])
            between = time.perf_counter()
            await poll(entries)
            return between - began, time.perf_counter() - between


async def memory_beyond_entities(count: int) -> list[tuple[float, float]]:
    """Return the bytes that a PolluCom and a Supercal keep: all else, and their books."""
    plans = [BusPlan(1, pollucoms=count), BusPlan(2, supercals=count)]
    sizes = []
    with (
        served([_WARM_UP, *plans]) as (warm_up, *urls),
        patch("custom_components.mbus.PLATFORMS", []),
    ):
        async with home_assistant() as hass:
            await add(hass, entry_for(hass, _WARM_UP, warm_up))
            for entry in map(partial(entry_for, hass), plans, urls, strict=True):
                tracemalloc.start()
                await add(hass, entry)
                await poll([entry])
                gc.collect()
                whole = tracemalloc.get_traced_memory()[0]
                traces = tracemalloc.take_snapshot().filter_traces(_BOOKS).traces
                books = sum(trace.size for trace in traces)
                sizes.append(((whole - books) / count, books / count))
                tracemalloc.stop()
    return sizes
