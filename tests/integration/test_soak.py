"""Ten thousand polls of a mixed bus on which everything goes wrong."""

import asyncio
from collections import Counter
import gc
import os
import random

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util
import pytest

from custom_components.mbus.wired_mbus.simulator import (
    CAPTURE_NOISE,
    ReplayMeter,
    Sensus,
    Supercal,
)

from .home import kwh, subentry_for, telegram

POLLS = 10_000
IMPOSTORS_ENERGY = 77_777_777


class Counting(ReplayMeter):
    """A meter whose energy is its number in millions, and rises with each answer."""

    def __init__(self, number, address):
        super().__init__([telegram("")] * 2, id=f"{number:08}", address=address)
        self.energy = number * 1_000_000
        self.false_zero_due = False
        self.sent = set()

    def telegram(self, position):
        self.energy += position == 0
        self.sent.add(str(self.energy))
        energy = 0 if self.false_zero_due and position == 0 else self.energy
        self.false_zero_due &= position != 0
        self.frames = [telegram(kwh(energy) + "1F"), telegram("44 06 05 00 00 00")]
        return super().telegram(position)


def open_descriptors():
    gc.collect()
    return len(os.listdir("/dev/fd"))


@pytest.mark.timeout(900)
async def test_no_wrong_value_and_no_leak(home, capture):
    hass, bus, chance = home.hass, home.bus, random.Random(13757)
    hass.loop.set_debug(False)
    # The models' clocks stand still, so that their right values are known.
    still = dt_util.now()
    counting = [Counting(1, 1), Counting(2, 2), Counting(3, 0), Counting(4, 0)]
    meters = [
        *counting,
        ReplayMeter(capture, address=5),
        Supercal(address=6, now=lambda: still),
        Sensus(address=7, now=lambda: still),
    ]
    impostor = ReplayMeter([telegram(kwh(IMPOSTORS_ENERGY))], id="99999999", address=2)
    url = await home.serve(*meters, raw_tcp=True)
    await home.start(url=url)
    await hass.config_entries.async_unload(home.entry.entry_id)
    await home.wait(1)
    tasks, descriptors = len(asyncio.all_tasks()), open_descriptors()
    await home.reload()
    for n, meter in enumerate(meters, 1):
        data = subentry_for(meter, f"M{n}", address=meter.address or None, interval=10)
        hass.config_entries.async_add_subentry(home.entry, ConfigSubentry(**data))
    await home.settle()

    registry = er.async_get(hass)
    for n in range(1, len(meters) + 1):
        registry.async_update_entity(f"sensor.m{n}_last_read", disabled_by=None)
    await home.wait(35)
    right = {
        state.entity_id: {state.state}
        for state in hass.states.async_all("sensor")
        if (entry := registry.async_get(state.entity_id)).entity_category is None
        and entry.config_subentry_id
    }
    right |= {f"sensor.m{n}_energy": meter.sent for n, meter in enumerate(counting, 1)}
    assert right["sensor.m5_energy"] == {"19019"}
    entities = set(registry.entities)
    wrong, polls, highest = [], Counter(), Counter()

    @callback
    def check(event):
        entity_id, state = event.data["entity_id"], event.data["new_state"].state
        if entity_id.endswith(("_last_read", "_failed_reads")):
            polls[entity_id] += 1
        elif entity_id in right and state != "unavailable":
            if state not in right[entity_id] or float(state) < highest.get(
                entity_id, -1e9
            ):
                wrong.append((entity_id, state))
            highest[entity_id] = float(state)

    stop_checking = hass.bus.async_listen(EVENT_STATE_CHANGED, check)

    def swap():
        bus.meters[1] = impostor

    mishaps = [
        lambda: setattr(chance.choice(meters), "silent", True),
        lambda: setattr(
            chance.choice(meters), "answer_delay", chance.choice([0.3, 1, 2])
        ),
        lambda: setattr(bus, "noise", CAPTURE_NOISE),
        lambda: setattr(bus, "echo", not bus.echo),
        bus.drop_in_next_answer,
        bus.drop_connections,
        swap,
    ]
    bus.fault_rate = 0.2
    last_zero = Counter()
    while polls.total() < POLLS:
        chance.choice(mishaps)()
        # Only a false zero that stands alone can be told from a reset.
        n = chance.randrange(len(counting))
        if (
            highest[f"sensor.m{n + 1}_energy"] > last_zero[n]
            and not counting[n].false_zero_due
        ):
            counting[n].false_zero_due, last_zero[n] = True, counting[n].energy + 1
        await home.time.advance(chance.uniform(20, 120))
        bus.meters[:], bus.noise = meters, b""
        for meter in meters:
            meter.silent, meter.answer_delay = False, 0.02
    bus.fault_rate = 0
    await home.time.advance(400)
    stop_checking()

    assert wrong == []
    assert set(registry.entities) == entities
    assert all(home.state(entity_id) != "unavailable" for entity_id in right)
    assert min(polls[f"sensor.m{n}_last_read"] for n in range(1, 8)) > POLLS / 10
    assert all(polls[f"sensor.m{n}_failed_reads"] for n in range(1, 8))
    await hass.config_entries.async_unload(home.entry.entry_id)
    await home.wait(5)
    assert (len(asyncio.all_tasks()), open_descriptors()) == (tasks, descriptors)
