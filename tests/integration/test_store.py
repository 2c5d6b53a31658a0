"""What is kept of a meter on disk, and what becomes of a file that cannot be read."""

from copy import deepcopy
from datetime import timedelta
from decimal import Decimal
import json
from pathlib import Path

import pytest

from custom_components.mbus.polling.tidying import async_keep_tidy
from custom_components.mbus.wired_mbus.meter import Book, Totals

from .home import kwh, standard_meter

FORMATS = Path(__file__).parent / "formats"


def books(data):
    return Totals.restore(data).books


def store_key(home):
    return f"mbus.{home.subentry().subentry_id}"


async def unload(home):
    await home.hass.config_entries.async_unload(home.entry.entry_id)


async def saved_again(home, pollucom, hass_storage, name):
    """Start from a file that stands for what users have. Never regenerate one."""
    await home.start(pollucom)
    await unload(home)
    stored = json.loads((FORMATS / name).read_text())
    hass_storage[store_key(home)] = deepcopy(stored) | {"key": store_key(home)}
    home.telegrams_asked()

    await home.reload()
    await unload(home)

    assert home.telegrams_asked() <= 4, "the archive is not read again"
    assert not [key for key in hass_storage if ".unread." in key]
    return stored["data"], hass_storage[store_key(home)]["data"]


async def test_a_store_of_format_1_opens_whole(home, pollucom, hass_storage, freezer):
    freezer.move_to("2026-12-21T12:30:00Z")

    old, new = await saved_again(home, pollucom, hass_storage, "store-1.json")

    assert (new["archive"], new["move"]) == (old["archive"], old["move"])
    for key, total in old["totals"].items():
        assert str(books(new)[key].last.value) == total["value"]
        assert new["statistics"][key]["past_is_in"] == old["history_imported"]
    assert [
        (key, amount, unit)
        for key, memory in new["statistics"].items()
        for _, amount, unit in memory["legacy"]["miscounts"]
    ] == [(one["key"], one["amount"], one["unit"]) for one in old["corrections"]]


async def test_a_store_of_format_2_opens_whole(home, pollucom, hass_storage, freezer):
    freezer.move_to("2026-12-21T12:30:00Z")

    old, new = await saved_again(home, pollucom, hass_storage, "store-2.json")

    assert {key: book.last.value for key, book in books(new).items()} == {
        key: Decimal(total["value"]) for key, total in old.pop("totals").items()
    }
    book = books(new)["energy-instantaneous-s0-t0-u0"]
    assert [(type(e).__name__, e.before.value, e.after.value) for e in book.events] == [
        ("TakingBack", 510, 512),
        ("Silence", 512, 512),
        ("Break", 512, 19019),
    ]
    assert book.consumption(book.first_read.at, within=timedelta(0)).value == 2
    inherited = new.pop("succession")
    assert inherited["keys"] == old.pop("succession")["keys"]
    assert inherited["purposes"] == {
        "energy-instantaneous-s0-t0-u0": {
            "kind": "TOTAL",
            "measure": "energy",
            "role": {"term": "energy"},
        }
    }
    assert {key: one["legacy"]["mended"] for key, one in new["statistics"].items()} == {
        key: one["mended"] for key, one in old.pop("statistics").items()
    }
    assert old.items() <= new.items()


async def test_a_store_of_format_3_opens_whole(home, hass_storage, freezer):
    """It has entered and stored readings, each kind of event, and open doubts."""
    freezer.move_to("2007-08-28T12:30:00Z")
    meter = standard_meter(kwh(0), id="87654321")
    await home.start(meter)
    meter.silent = True
    await unload(home)
    stored = json.loads((FORMATS / "store-3.json").read_text())
    hass_storage[store_key(home)] = deepcopy(stored) | {"key": store_key(home)}

    await home.reload()
    assert "total_jumped" in home.issues()
    (coordinator,) = home.entry.runtime_data.meters.values()
    await coordinator.store.async_save()
    await unload(home)

    old, new = stored["data"], hass_storage[store_key(home)]["data"]
    (book,) = books(new).values()
    # 12,000 to 19,012, a reset and 40, then a new meter's 5 and 1 around a leap.
    assert book.consumption(book.entered[0].at).value == 7012 + 40 + 5 + 1
    assert [getattr(event, "cause", type(event).__name__) for event in book.events] == [
        *("TakingBack", "reset", "Silence", "exchange", "leap")
    ]
    # Another zlib may pack the same readings into other bytes.
    for total in (*old["totals"].values(), *new["totals"].values()):
        del total["book"]["packed"]
    assert new == old | {"bus": home.entry.entry_id}


@pytest.mark.parametrize(
    "damage",
    [
        {"data": []},
        {"data": {}},
        {"version": 99},
        {"version": 0},
        {"minor_version": 2},
        {"archive": {"telegrams": ["68ff"], "read_at": "2026-01-01T00:00:00Z"}},
        {"archive": {"telegrams": ["e5"], "read_at": "2026-01-01T00:00:00Z"}},
        {"archive": {"telegrams": 5}},
        {"totals": {"x": {"book": {}}}},
        {"totals": {"x": {"book": Book("kWh").state() | {"packed": "AAAA"}}}},
        {"totals": {"x": {"book": Book("kWh").state(), "undated": "NaN"}}},
        {"statistics": {"x": {"mended": "soon"}}},
        {"succession": {"meanings": 5}},
        {"succession": {"meanings": {"x": "TOTAL|energy"}, "keys": {}}},
        {"succession": {"purposes": {"x": {"role": {}}}, "keys": {}}},
        {"move": {"places": [], "begun_at": "2026-01-01T00:00:00"}},
        {"move": {"places": [{"address": 999}], "begun_at": "2026-01-01T00:00:00Z"}},
    ],
)
async def test_a_damaged_or_newer_store_is_set_aside_and_rebuilt(
    home, pollucom, hass_storage, damage, caplog
):
    await home.start(pollucom)
    await unload(home)
    stored = hass_storage[store_key(home)]
    (stored if damage.keys() <= stored.keys() else stored["data"]).update(damage)
    damaged = deepcopy(stored)

    await home.reload()

    (aside,) = (key for key in hass_storage if ".unread." in key)
    assert hass_storage[aside] == damaged | {"key": aside}
    assert aside in caplog.text
    assert home.state("sensor.meter_energy_at_due_date") == "3025"
    assert len(hass_storage[store_key(home)]["data"]["archive"]["telegrams"]) == 19


class TestOnARealDisk:
    @pytest.fixture
    def hass_storage(self):
        return None

    @pytest.fixture
    def hass_config_dir(self, tmp_path):
        return str(tmp_path)

    @pytest.mark.parametrize("its_bus_is_known", [True, False])
    async def test_a_meter_deleted_while_nothing_ran_loses_its_file(
        self, home, tmp_path, its_bus_is_known
    ):
        await home.start(standard_meter(kwh(5)))
        await unload(home)
        own = tmp_path / ".storage" / store_key(home)
        text = own.read_text()
        if not its_bus_is_known:
            text = text.replace(home.entry.entry_id, "lost")
        (orphan := own.with_name("mbus.DELETED")).write_text(text)
        (set_aside := own.with_name("mbus.DELETED.unread.1")).write_text(text)

        async_keep_tidy(home.hass)
        await home.settle()

        assert own.exists()
        assert set_aside.exists()
        assert orphan.exists() != its_bus_is_known

    @pytest.mark.parametrize(
        "content",
        [
            b'{"version": 99, "minor_version": 1, "key": "mbus", "data": {"new": 1}}',
            b'{"version": 2, "minor_version": 1, "key": "mbus", "data": {"arch',
            b'{"no": "version"}',
            b"[1, 2]",
            pytest.param(b"\0" * 64, id="zeros"),
        ],
    )
    async def test_the_very_bytes_outlast_the_meter(
        self, home, tmp_path, content, caplog
    ):
        await home.start(standard_meter(kwh(5)))
        await unload(home)
        file = tmp_path / ".storage" / store_key(home)
        file.write_bytes(content)

        await home.reload()
        assert home.state() == "5"
        await home.hass.config_entries.async_remove(home.entry.entry_id)

        (kept,) = file.parent.glob(f"{file.name}*")
        assert kept.read_bytes() == content
        # Home Assistant logs its own traceback for what is not JSON.
        assert {r.name for r in caplog.records if r.exc_info} <= {
            "homeassistant.util.json"
        }
        caplog.clear()
