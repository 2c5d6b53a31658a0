"""What we do to the statistics can be seen, turned off, and fail on its own."""

import importlib
import json
import logging
import sys

from homeassistant.components.recorder import statistics, tasks
import pytest

from custom_components.mbus import statistics as package
from custom_components.mbus.diagnostics import async_get_device_diagnostics
from custom_components.mbus.statistics import ledger

from ..dialog import Dialog
from ..home import ENERGY, kwh, standard_meter
from ..texts import fails_with
from .dashboard import bars, next_hour, next_period, send, with_months
from .prices import COST, set_price

NEW = "87654321"


async def change_meter(home):
    await next_period(home)
    home.bus.meters[:] = [new := standard_meter(kwh(60000), id=NEW)]
    await home.call("replace_meter", id=NEW)
    await next_hour(home)
    return new


async def test_every_mend_is_in_the_log_and_the_diagnostics(home, caplog):
    caplog.set_level(logging.INFO, "custom_components.mbus")
    await home.start(standard_meter(kwh(19000)))
    await set_price(home, 0.1)
    await change_meter(home)
    await home.reload()

    data = await async_get_device_diagnostics(home.hass, home.entry, home.device())

    mends = data["meters"][0]["mends"]
    assert [(one["reason"], one["sum_changed_by"]) for one in mends] == [
        ("change of meter", -41000),
        ("cost follows consumption", -4100),
    ]
    assert {one["total"] for one in mends} == {"energy-instantaneous-s0-t0-u0"}
    assert ENERGY not in json.dumps(mends)
    assert f"{ENERGY} (change of meter)" in caplog.text
    assert f"{COST} (cost follows consumption)" in caplog.text


async def test_a_setting_turns_all_writing_off_until_it_is_turned_on(home):
    meter = standard_meter(with_months(19000, {"2007-07-31": 18900}))
    await home.start(meter, import_history=True, write_statistics=False)
    await set_price(home, 0.1)
    await change_meter(home)

    assert await bars(home) == {"2007-08": 41000}
    assert await bars(home, entity_id=COST) == {"2007-08": 4100}
    with fails_with("statistics_off"):
        await home.call("import_history")

    dialog = await Dialog.reconfigure_meter(home)
    await dialog.submit(id=NEW, advanced={"write_statistics": True})
    await next_period(home)

    assert await bars(home) == {"2007-07": 0, "2007-08": 100}
    assert await bars(home, entity_id=COST) == {"2007-07": 0, "2007-08": 10}


@pytest.fixture
def renamed_at_import(monkeypatch):
    """Run the ledger's module anew against a recorder that lacks a class."""
    with monkeypatch.context() as patch:
        patch.delattr(tasks, "RecorderTask")
        patch.delattr(package, "database")
        patch.delitem(sys.modules, f"{package.__name__}.database")
        fresh = importlib.util.module_from_spec(ledger.__spec__)
        ledger.__spec__.loader.exec_module(fresh)
    monkeypatch.setattr(ledger, "_IMPORT_ERROR", fresh._IMPORT_ERROR)


async def test_a_renamed_class_costs_the_statistics_alone(home, renamed_at_import):
    meter = standard_meter(kwh(19000))
    await home.start(meter, import_history=True)
    await send(home, meter, 19010)
    await next_hour(home)

    assert await bars(home) == {"2007-08": 10}
    assert home.issues().keys() == {"recorder_changed"}
    with fails_with("recorder_changed"):
        await home.call("import_history")


async def test_a_renamed_function_does_too(home, monkeypatch):
    await home.start(standard_meter(with_months(19000, {"2007-07-31": 18900})))
    await next_hour(home)
    monkeypatch.delattr(statistics, "get_short_term_statistics_run_cache")

    await home.call("import_history")

    monkeypatch.undo()
    assert await bars(home) == {"2007-08": 0}
    assert (home.state(), home.issues().keys()) == ("19000", {"recorder_changed"})


async def test_a_changed_dashboard_costs_the_cost_alone(home, monkeypatch):
    await home.start(standard_meter(kwh(19000)))
    await set_price(home, 0.1)
    sensors = home.hass.data["energy"].pop("cost_sensors")

    await change_meter(home)

    assert await bars(home) == {"2007-08": 0}
    assert home.issues().keys() == {"energy_changed"}
    home.hass.data["energy"]["cost_sensors"] = sensors
    await next_period(home)
    assert await bars(home, entity_id=COST) == {"2007-08": 0}
