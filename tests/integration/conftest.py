"""A Home Assistant on virtual time, beside a simulated bus."""

from contextlib import AsyncExitStack

from homeassistant.helpers.entity import Entity
import pytest

from custom_components.mbus.wired_mbus.simulator import ReplayMeter

from .home import Home


@pytest.fixture
async def home(hass, enable_custom_integrations, freezer, virtual_time, caplog):
    """Give a test its home, and fail it on any deprecation or crash of ours."""
    virtual_time.freezer = freezer
    async with AsyncExitStack() as stack:
        yield Home(hass, virtual_time, stack)
        for entry in hass.config_entries.async_loaded_entries("mbus"):
            await hass.config_entries.async_unload(entry.entry_id)
    for record in caplog.get_records("call"):
        assert "Detected" not in record.getMessage() or record.levelname == "INFO"
        assert not (record.exc_info and record.levelname == "ERROR"), (
            record.getMessage()
        )


@pytest.fixture
def pollucom(capture):
    """Return the real PolluCom E, at primary address 0."""
    return ReplayMeter(capture)


@pytest.fixture
def entity_registry_enabled_by_default(monkeypatch):
    """Enable every entity, as a curious user would."""
    monkeypatch.setattr(Entity, "entity_registry_enabled_default", True)
