"""The demo's meters for heat, electricity and water, on one bus."""

from dataclasses import replace
from itertools import count
import json
from pathlib import Path

from custom_components.mbus.wired_mbus.link.frames import LongFrame
from custom_components.mbus.wired_mbus.link.stream import split_frames
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    Sensus,
    SimulatedBus,
    Supercal,
)

from . import ROOT
from .electricity import Electricity
from .flat import FlatHeat
from .water import Water

POLLUCOM_ID, SUPERCAL_ID, POLLUTHERM_ID = "63940045", "53100001", "64120007"
ELECTRICITY_ID, WATER_ID, FLAT_ID = "30050014", "21010032", "48200315"
IDS = (POLLUCOM_ID, SUPERCAL_ID, POLLUTHERM_ID, ELECTRICITY_ID, WATER_ID, FLAT_ID)
"""As delivered, in the order of the bus."""


def build_bus() -> SimulatedBus:
    """Return a real PolluCom E's read-out beside five models on this machine's time."""
    capture = bytes.fromhex((ROOT / "tests/captures/pollucom-e.hex").read_text())
    frames = [span.frame for span in split_frames(capture)]
    meters = [
        ReplayMeter([f for f in frames if isinstance(f, LongFrame)], address=1),
        Supercal(id=SUPERCAL_ID, address=2),
        Sensus(model="PolluTherm", id=POLLUTHERM_ID, address=3),
        Electricity(id=ELECTRICITY_ID, address=4),
        Water(id=WATER_ID, address=5),
        FlatHeat(id=FLAT_ID, address=6),
    ]
    return SimulatedBus(meters, echo=True)


def restore_settings(bus: SimulatedBus, config: Path) -> None:
    """Give the meters what was written to them in an earlier run, as real ones keep it."""
    store = config / ".storage" / "core.config_entries"
    entries = json.loads(store.read_text())["data"]["entries"] if store.exists() else []
    saved = {
        subentry["unique_id"]: subentry["data"]
        for entry in entries
        if entry["domain"] == "mbus"
        for subentry in entry["subentries"]
    }
    taken = {settings["address"] for settings in saved.values()}
    for meter in bus.meters:
        if settings := saved.get(meter.identity.key):
            meter.identity = replace(meter.identity, id=settings["id"])
            meter.baud = settings["baud_rate"]
            if settings["address"] is not None:
                meter.address = settings["address"]
        else:
            # Its usual address may have been given to another meter.
            meter.address = next(n for n in count(meter.address) if n not in taken)
            taken.add(meter.address)
