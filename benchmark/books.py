"""What a total's book takes after twenty years, on disk and in memory."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
import gc
import json
import random
import tracemalloc
from zoneinfo import ZoneInfo

from homeassistant.helpers.json import prepare_save_json

from custom_components.mbus.wired_mbus import Record
from custom_components.mbus.wired_mbus.meter import Channel, Kind, Site, Totals
from custom_components.mbus.wired_mbus.readout.roles import Role

from .figures import Figure

_DISK_LIMIT = 40_000
_YEARS, _YEARS_A_METER = 20, 6
_ZONE = ZoneInfo("Europe/Berlin")
_LITRE = Decimal("0.001")


def twenty_years() -> Totals:
    """Follow a water meter that is read twice a day, with a silence before each read."""
    dice, totals = random.Random(1), Totals()
    totals.configure(Site(_ZONE), timedelta(minutes=15))
    record = Record(quantity="volume", value=None, unit="m³", resolution=_LITRE)
    channel = Channel("volume", Role("volume"), Kind.TOTAL, record, "water", True)
    first, value, meter = datetime(2006, 1, 1, tzinfo=_ZONE), Decimal(0), 0
    for number in range(_YEARS * 365):
        day = first + timedelta(days=number)
        if number % (_YEARS_A_METER * 365) == 0:
            totals.exchange(day)
            value, meter = Decimal(1), meter + 1
        stored = value
        for hour in (12, 23):
            value += dice.randrange(500) * _LITRE
            at = day + timedelta(hours=hour, seconds=dice.randrange(3600))
            read = replace(channel, record=replace(record, value=value))
            totals.review(read, at, f"{meter:08}")
            if totals.newly_held:
                totals.review(read, at, f"{meter:08}")
        if day.day == 1:
            totals.add_stored(channel.key, [(day, stored)])
    return totals


def figures() -> Iterator[Figure]:
    """Write it as Home Assistant's store does, and read it back."""
    _, text = prepare_save_json({"data": twenty_years().state()})
    yield Figure(
        "A total's book after twenty years, on disk",
        f"{len(text) / 1000:.0f} kB",
        "under 40 kB",
        len(text) < _DISK_LIMIT,
    )
    tracemalloc.start()
    restored = Totals.restore(json.loads(text)["data"])
    gc.collect()
    size = tracemalloc.get_traced_memory()[0] / len(restored.books)
    tracemalloc.stop()
    yield Figure("  and in memory", f"{size / 1000:.0f} kB")
