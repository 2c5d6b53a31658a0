"""What a person sets in the Energy dashboard."""

from homeassistant.components.energy.data import async_get_manager
from homeassistant.setup import async_setup_component

from ..home import ENERGY

COST = f"{ENERGY}_cost"
_UNSET = {"stat_cost": None, "entity_energy_price": None, "number_energy_price": None}


def source(price, entity_id=ENERGY, kind="gas"):
    """Describe a source with a fixed price, or with a price entity's ID."""
    key = "entity_energy_price" if isinstance(price, str) else "number_energy_price"
    if kind == "export":
        unset = {f"{name}_export": None for name in _UNSET if name != "stat_cost"}
        return (
            source(None, None, "grid")
            | unset
            | {"stat_energy_to": entity_id, f"{key}_export": price}
        )
    return {"type": kind, "stat_energy_from": entity_id, **_UNSET, key: price}


async def set_sources(home, *sources):
    assert await async_setup_component(home.hass, "energy", {})
    manager = await async_get_manager(home.hass)
    await manager.async_update({"energy_sources": list(sources)})
    await home.settle()


async def set_price(home, price):
    await set_sources(home, source(price))
