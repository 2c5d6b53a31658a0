"""script/demo keeps its promises."""

import asyncio
from datetime import datetime, timedelta
import signal
import socket
import subprocess

import psutil
import pytest

from demo import HOST
from demo.api import until
from demo.furnish import find_total, monthly_use
from demo.meters import IDS, SUPERCAL_ID

from .running_demo import SCRIPT, free_port, run_demo
from .ui import Ui

BAUD_RATE = "select.supercal_531_53100001_baud_rate"
PEAK_KWH_AN_HOUR = 10


async def check_today(ui, statistic_id):
    """Check that the day of the import shows that day's heat, and not the month's."""
    midnight = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0)
    found = await ui.api.command(
        "recorder/statistics_during_period",
        start_time=(midnight - timedelta(days=1)).astimezone().isoformat(),
        statistic_ids=[statistic_id],
        period="hour",
        types=["change"],
    )
    hours = found[statistic_id]
    assert len(hours) >= 22
    assert all(0 <= hour["change"] < PEAK_KWH_AN_HOUR for hour in hours)

    await ui.open("/energy")
    await ui.see("Gas", "today")
    if any(hour["start"] >= midnight.timestamp() * 1000 for hour in hours):
        assert 0 < await ui.gas_total() < 24 * PEAK_KWH_AN_HOUR


async def test_it_starts_furnished_stops_on_a_signal_and_starts_again(page, tmp_path):
    config = tmp_path / "my config"
    async with run_demo(config) as demo:
        api = demo.api
        energy = await api.get("/api/states/sensor.pollucom_e_63940045_energy")
        assert float(energy["state"]) == 19019
        heat, *others, _flat = (await api.command("energy/get_prefs"))["energy_sources"]
        (months,) = (await monthly_use(api, heat["stat_energy_from"])).values()
        assert len(months) >= 32
        assert all(0 <= month["change"] < 4000 for month in months)
        for source in others:
            (months,) = (await monthly_use(api, source["stat_energy_from"])).values()
            assert sum(month["change"] for month in months) > 0
        issues = (await api.command("repairs/list_issues"))["issues"]
        assert [issue for issue in issues if not issue["ignored"]] == []
        assert await api.command("persistent_notification/get") == []

        # Browsing makes Home Assistant look for logos, which would start mDNS.
        ui = Ui(page, api, tmp_path)
        await ui.log_in()
        await check_today(ui, heat["stat_energy_from"])
        await ui.add_integration()
        (child,) = psutil.Process(demo.process.pid).children(recursive=True)
        assert {each.laddr for each in child.net_connections()} == {(HOST, demo.port)}

        assert "Another demo" in refusal("--port", free_port(), "--config", config)
        await api.post(
            "/api/services/select/select_option", entity_id=BAUD_RATE, option="9600"
        )
        demo.process.send_signal(signal.SIGINT)
        assert await demo.process.wait() == 0
        assert not child.is_running()
        assert demo.complaints() == []

    async with run_demo(config) as again:
        assert again.api.token == api.token
        devices = await again.api.command("config/device_registry/list")
        assert sorted(filter(None, (d["serial_number"] for d in devices))) == sorted(
            IDS
        )
        assert float((await find_total(again.api, SUPERCAL_ID, "energy"))["state"]) > 0
        assert (await again.api.get(f"/api/states/{BAUD_RATE}"))["state"] == "9600"
    assert again.complaints() == []


async def test_home_assistant_does_not_outlive_a_killed_demo(tmp_path):
    async with run_demo(tmp_path, "--empty") as demo:
        (child,) = psutil.Process(demo.process.pid).children()
        demo.process.kill()

        def ended():
            try:
                return child.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        assert await until("Home Assistant to end", lambda: asyncio.to_thread(ended))


def refusal(*arguments):
    done = subprocess.run(
        [SCRIPT, *map(str, arguments)], capture_output=True, text=True, check=False
    )
    assert done.returncode
    assert "Traceback" not in done.stderr
    return done.stderr


def test_it_refuses_a_port_in_use(tmp_path):
    with socket.create_server((HOST, 0)) as taken:
        said = refusal("--port", taken.getsockname()[1], "--config", tmp_path)
    assert "Choose another port" in said


@pytest.mark.parametrize("name", ["configuration.yaml", ".storage"])
def test_it_leaves_a_real_configuration_alone(tmp_path, name):
    (tmp_path / name).touch()
    assert "would overwrite" in refusal("--port", free_port(), "--config", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [name]
