"""The fence round the recorder: whole mends, limited waits, and renamed internals."""

import asyncio
import logging
import threading

from homeassistant.components.recorder import get_instance
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest
from sqlalchemy.exc import OperationalError

from custom_components.mbus.statistics import database
from custom_components.mbus.statistics.ledger import (
    Ledger,
    MendLog,
    RecorderError,
    async_wait_for_recorder,
)
from custom_components.mbus.statistics.rows import (
    HOUR,
    PERIOD,
    Mend,
    Shift,
    StatisticRow,
)

from ..home import ENERGY
from .dashboard import adjust, bars, next_period

# 1 August 2007, midnight in Berlin.
FIRST = 1185919200


def hour(number, total):
    start = FIRST + number * HOUR
    return StatisticRow(start, start + HOUR, total, total)


@pytest.fixture
async def ledger(home):
    ledger = await Ledger.async_open(home.hass, ENERGY, "kWh", MendLog())
    await ledger.async_apply(Mend("import", put=[hour(n, n + 1) for n in range(5)]))
    return ledger


async def heights(home):
    return list((await bars(home, "hour")).values())


async def test_a_mend_shifts_deletes_and_writes_and_is_logged(home, ledger, caplog):
    caplog.set_level(logging.INFO)
    shifts = [Shift(FIRST + 3 * HOUR + 4 * PERIOD, 100), Shift(FIRST + HOUR, 10)]

    await ledger.async_apply(
        Mend("reset", shifts=shifts, delete=[hour(2, 3)], put=[hour(4, 120)])
    )

    assert await heights(home) == [1, 11, 102, 6]
    assert "sensor.meter_energy (reset) from 2007-07-31T23:00" in caplog.text
    logged = MendLog.restore(ledger.log.state()).state()
    assert [(one["reason"], one["sum_changed_by"]) for one in logged] == [
        ("import", 0),
        ("reset", 110),
    ]
    rows = await ledger.async_rows(FIRST + 2 * HOUR, FIRST + 3 * HOUR)
    assert [row.sum for row in rows.hours] == [12, 114]


async def test_the_recorder_counts_on_from_a_row_that_we_wrote(home, ledger):
    await async_setup_component(home.hass, "sensor", {})
    attributes = {"state_class": "total_increasing", "unit_of_measurement": "kWh"}
    home.hass.states.async_set(ENERGY, "7", attributes)
    start = dt_util.utcnow().timestamp() // PERIOD * PERIOD - 2 * PERIOD

    await ledger.async_apply(
        Mend("a", put=[StatisticRow(start, start + PERIOD, 5, 50)])
    )
    await next_period(home)

    assert (await ledger.async_rows(start)).periods[-1].sum == 52


async def test_a_mend_that_fails_halfway_changes_nothing(
    home, ledger, monkeypatch, caplog
):
    def full(*_):
        raise OperationalError("INSERT", {}, OSError("database or disk is full"))

    monkeypatch.setattr(database, "_put", full)
    caplog.set_level(logging.CRITICAL, "homeassistant.helpers.recorder")

    with pytest.raises(RecorderError, match="disk is full"):
        await ledger.async_apply(Mend("a", shifts=[Shift(FIRST, 9)], put=[hour(9, 9)]))

    assert await heights(home) == [1] * 5
    assert len(ledger.log.state()) == 1


async def test_a_mend_is_void_if_a_person_was_quicker(home, ledger):
    rows = await ledger.async_rows(FIRST)
    await adjust(home, "2007-08-01 01:00", 7)

    with pytest.raises(RecorderError):
        await ledger.async_apply(Mend("a", put=[hour(3, 9)], expect=rows.hours[-1:]))

    assert await heights(home) == [1, 8, 1, 1, 1]


@pytest.mark.parametrize("failures", [1, 99])
async def test_a_task_that_the_recorder_drops_is_not_waited_for(
    home, ledger, monkeypatch, caplog, failures
):
    recorder, left = get_instance(home.hass), list(range(failures))
    commit = recorder._commit_event_session_or_retry

    def failing_commit():
        if left and left.pop() >= 0:
            raise OperationalError("COMMIT", {}, OSError("disk I/O error"))
        commit()

    monkeypatch.setattr(recorder, "_commit_event_session_or_retry", failing_commit)
    caplog.set_level(logging.CRITICAL, "homeassistant.components.recorder")
    mending = ledger.async_apply(Mend("a", shifts=[Shift(FIRST, 9)]))

    (error,) = await asyncio.gather(mending, return_exceptions=True)

    left.clear()
    assert isinstance(error, RecorderError) == (failures == 99)
    assert (await heights(home))[0] == (1 if error else 10)


async def test_a_recorder_that_hangs_is_given_up_on(home, ledger):
    free = threading.Event()
    recorder = get_instance(home.hass)
    recorder.queue_task(database.Task(lambda _: free.wait(), commit_before=False))
    waiting = asyncio.gather(
        ledger.async_apply(Mend("a", shifts=[Shift(FIRST, 9)])),
        async_wait_for_recorder(home.hass),
        return_exceptions=True,
    )
    await asyncio.sleep(0)

    home.time.stall(301)
    errors = await waiting
    await asyncio.sleep(0)
    free.set()

    assert [type(error) for error in errors] == [RecorderError] * 2
    assert await heights(home) == [1] * 5
