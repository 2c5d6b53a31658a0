"""The demo's three heat meters, on one bus."""

from dataclasses import replace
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

SUPERCAL_ID = "53100001"


def build_bus() -> SimulatedBus:
    """Return a real PolluCom E's read-out beside two models on this machine's time."""
    capture = bytes.fromhex((ROOT / "tests/captures/pollucom-e.hex").read_text())
    frames = [span.frame for span in split_frames(capture)]
    meters = [
        ReplayMeter([f for f in frames if isinstance(f, LongFrame)], address=1),
        Supercal(id=SUPERCAL_ID, address=2),
        Sensus(model="PolluTherm", id="64120007", address=3),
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
    for meter in bus.meters:
        if settings := saved.get(meter.identity.key):
            meter.identity = replace(meter.identity, id=settings["id"])
            meter.baud = settings["baud_rate"]
            if settings["address"] is not None:
                meter.address = settings["address"]
