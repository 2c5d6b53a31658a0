"""What a user would do after installing: add the meters and fill the Energy dashboard."""

import asyncio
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
from .meters import SUPERCAL_ID

_FIRST_READS_TIMEOUT = 20
_FLOWS = "/api/config/config_entries/flow"
_METER_FLOWS = "/api/config/config_entries/subentries/flow"
# The dashboard has no source type for heat; "gas" takes any energy sensor.
_SOURCES = {
    "energy": {"type": "gas", "name": "Heating"},
    "water": {"type": "water", "name": "Cold water"},
}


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
    """Add the bus's meters through the real flows, and wait for their values."""
    done = device.with_name(".furnished")
    if done.exists():
        # The user may have removed or disabled a meter since.
        with suppress(TimeoutError):
            await asyncio.wait_for(_first_reads(api, bus), _FIRST_READS_TIMEOUT)
        return
    for meter in bus.meters:
        await _add_meter(api, meter, device)
    await _first_reads(api, bus)
    await configure_energy_dashboard(api)
    done.touch()


async def _first_reads(api: Api, bus: SimulatedBus) -> None:
    for meter in bus.meters:
        await find_total(api, meter.identity.id, "energy")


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
    for answer in answers:
        step = await api.post(f"{path}/{flow['flow_id']}", **answer)
        if step.get("errors"):
            raise DemoError(f"A meter could not be added: {step['errors']}")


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


async def configure_energy_dashboard(api: Api) -> None:
    """Show the Supercal's heat and water, once its past months have arrived."""
    sources = [
        source
        | {"stat_energy_from": (await find_total(api, SUPERCAL_ID, kind))["entity_id"]}
        for kind, source in _SOURCES.items()
    ]
    totals = [source["stat_energy_from"] for source in sources]

    async def imported() -> bool:
        months = await monthly_use(api, *totals)
        return all(len(months.get(total, [])) > 1 for total in totals)

    await until("the Supercal's past months", imported)
    await api.command("energy/save_prefs", energy_sources=sources)


async def monthly_use(api: Api, *totals: str) -> Any:
    """Return each total's months, as the Energy dashboard asks for them."""
    return await api.command(
        "recorder/statistics_during_period",
        start_time="2000-01-01T00:00:00Z",
        statistic_ids=totals,
        period="month",
        types=["change"],
    )
