"""A home with the real recorder, at the date of the PolluCom's capture."""

from datetime import UTC, datetime
import logging

from homeassistant.util import dt as dt_util
import pytest

from .dashboard import Faults


@pytest.fixture
def enable_statistics():
    """Let the recorder compile every five minutes, as it does in a home."""
    return True


@pytest.fixture
def zone():
    return "Europe/Berlin"


@pytest.fixture
def local_time():
    return "2007-08-27T11:18:00"


@pytest.fixture
def frozen(freezer, zone, local_time, caplog):
    start = datetime.fromisoformat(local_time).replace(
        tzinfo=dt_util.get_time_zone(zone)
    )
    freezer.move_to(start.astimezone(UTC))
    # Logging each statement takes longer than running it.
    caplog.set_level(logging.WARNING, "sqlalchemy.engine")


@pytest.fixture
async def home(frozen, recorder_mock, home, zone, caplog):
    await home.hass.config.async_set_time_zone(zone)
    yield home
    assert not [r for r in caplog.get_records("call") if "duplicated" in r.getMessage()]


@pytest.fixture
def faults(monkeypatch):
    return Faults(monkeypatch)
