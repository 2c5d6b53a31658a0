"""What a user would do after installing: add the meters and fill the Energy dashboard."""

import asyncio
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    SimulatedBus,
    SimulatedMeter,
)

from .api import Api, until
from .errors import DemoError
from .meters import ELECTRICITY_ID, FLAT_ID, IDS, SUPERCAL_ID, WATER_ID
from .water import Water

FLAT_PRICE = 0.16

_FIRST_READS_TIMEOUT = 20
_FLOWS = "/api/config/config_entries/flow"
_METER_FLOWS = "/api/config/config_entries/subentries/flow"
# A meter's ID, the device class of its total, where the dashboard shows that, and the
# price of a kWh or m³.
_SOURCES = (
    # The dashboard has no source type for heat; "gas" takes any energy sensor.
    (SUPERCAL_ID, "energy", "gas", "Heating", 0.14),
    (SUPERCAL_ID, "water", "water", "Cold water", 2.4),
    (ELECTRICITY_ID, "energy", "grid", "Electricity", 0.29),
    (WATER_ID, "water", "water", "Warm water", 9.5),
    (FLAT_ID, "energy", "gas", "Heating of the flat", FLAT_PRICE),
)
# The file names the meters that were added. Release 1.0 left it empty, and had these.
_ADDED = ".furnished"
_ADDED_BY_1_0 = IDS[:3]


async def settle(api: Api) -> None:
    """Wait for the start to end, and put away the notice about running from pip."""

    async def running() -> bool:
        return bool((await api.get("/api/config"))["state"] == "RUNNING")

    await until("Home Assistant to start", running)
    for issue in (await api.command("repairs/list_issues"))["issues"]:
        if issue["domain"] == "homeassistant":
            await api.command(
                "repairs/ignore_issue",
                domain="homeassistant",
                issue_id=issue["issue_id"],
                ignore=True,
            )


async def furnish(api: Api, bus: SimulatedBus, device: Path) -> None:
    """Add each meter once through the real flows, and wait for the values."""
    note = device.with_name(_ADDED)
    added = (note.read_text().split() or _ADDED_BY_1_0) if note.exists() else ()
    new = {id_: m for id_, m in zip(IDS, bus.meters, strict=True) if id_ not in added}
    entries = await api.command("config_entries/get", domain="mbus")
    if added and not any(entry["state"] == "loaded" for entry in entries):
        return  # The user has removed or disabled the bus.
    for meter in new.values():
        await _add_meter(api, meter, device)
    await _first_reads(api, new.values())
    await configure_energy_dashboard(api, new)
    note.write_text("\n".join(IDS))
    # The user may have removed or disabled one of the others since.
    with suppress(TimeoutError):
        await asyncio.wait_for(_first_reads(api, bus.meters), _FIRST_READS_TIMEOUT)


async def _first_reads(api: Api, meters: Iterable[SimulatedMeter]) -> None:
    for meter in meters:
        kind = "water" if isinstance(meter, Water) else "energy"
        await find_total(api, meter.identity.id, kind)


async def _add_meter(api: Api, meter: SimulatedMeter, device: Path) -> None:
    form = {
        "address": meter.address,
        "baud_rate": str(meter.baud),
        "interval": 60,
        # The capture's clock stands in 2007, so its months would be refused.
        "import_history": not isinstance(meter, ReplayMeter),
    }
    if entries := await api.command("config_entries/get", domain="mbus"):
        handler = [entries[0]["entry_id"], "meter"]
        await _run_flow(api, _METER_FLOWS, handler, {"next_step_id": "meter"}, form)
    else:
        port = {"device": str(device), "method": "manual"}
        await _run_flow(api, _FLOWS, "mbus", {"next_step_id": "serial"}, port, form)


async def _run_flow(
    api: Api, path: str, handler: object, *answers: dict[str, Any]
) -> None:
    flow = await api.post(path, handler=handler)
    url = f"{path}/{flow['flow_id']}"
    for answer in answers:
        step = await api.post(url, **answer)
        if step.get("errors"):
            raise DemoError(f"A meter could not be added: {step['errors']}")
        while step["type"] == "progress":
            await asyncio.sleep(0.25)
            step = await api.get(url)


async def find_total(api: Api, serial_number: str, device_class: str) -> dict[str, Any]:
    """Wait for a meter's first total of this class, and return its state."""

    async def probe() -> dict[str, Any] | None:
        devices = await api.command("config/device_registry/list")
        own = {d["id"] for d in devices if d["serial_number"] == serial_number}
        states = {state["entity_id"]: state for state in await api.get("/api/states")}
        for entity in await api.command("config/entity_registry/list"):
            state: dict[str, Any] | None = states.get(entity["entity_id"])
            if (
                state
                and entity["device_id"] in own
                and state["attributes"].get("device_class") == device_class
                and "state_class" in state["attributes"]
                and state["state"] not in ("unavailable", "unknown")
            ):
                return state
        return None

    return await until(f"the {device_class} total of meter {serial_number}", probe)


async def configure_energy_dashboard(api: Api, ids: Container[str] = IDS) -> None:
    """Add these meters' totals to the dashboard, once their past has arrived."""
    sources: list[dict[str, Any]] = []
    totals = []
    for id_, kind, type_, name, price in _SOURCES:
        if id_ in ids:
            total = (await find_total(api, id_, kind))["entity_id"]
            source = {"type": type_, "name": name, "stat_energy_from": total}
            sources.append(source | {"number_energy_price": price})
            # The flat's past is left for the visitor to enter.
            if id_ != FLAT_ID:
                totals.append(total)
    if not sources:
        return

    async def imported() -> bool:
        months = await monthly_use(api, *totals)
        return all(len(months.get(total, [])) > 1 for total in totals)

    if totals:
        await until("the meters' past months", imported)
    present = []
    with suppress(DemoError):  # A dashboard that was never set up has no preferences.
        present = (await api.command("energy/get_prefs"))["energy_sources"]
    shown = {source.get("stat_energy_from") for source in present}
    sources = [source for source in sources if source["stat_energy_from"] not in shown]
    await api.command("energy/save_prefs", energy_sources=present + sources)


async def monthly_use(api: Api, *totals: str) -> Any:
    """Return each total's months, as the Energy dashboard asks for them."""
    return await api.command(
        "recorder/statistics_during_period",
        start_time="2000-01-01T00:00:00Z",
        statistic_ids=totals,
        period="month",
        types=["change"],
    )
