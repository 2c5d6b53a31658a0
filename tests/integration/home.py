"""What a user does to Home Assistant, in the words of the tests."""

from homeassistant.config_entries import ConfigSubentryData
from homeassistant.helpers import (
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.mbus.wired_mbus import Identity
from custom_components.mbus.wired_mbus.link.frames import REQ_UD2, RSP_UD, LongFrame
from custom_components.mbus.wired_mbus.simulator import (
    ReplayMeter,
    SimulatedBus,
    serve_rfc2217,
    serve_tcp,
)

ENERGY = "sensor.meter_energy"


def telegram(records, *, id="12345678", maker="KAM", version=2, medium=0x04, status=0):
    """Build a frame from records in hex, by default of no model that we know."""
    header = bytes(Identity(id, maker, version, medium)) + bytes([0, status, 0, 0])
    return LongFrame(RSP_UD, 1, 0x72, header + bytes.fromhex(records))


def standard_meter(*records, **header):
    """Build a meter at address 1 that sends one telegram for each string."""
    return ReplayMeter([telegram(text, **header) for text in records])


def kwh(value):
    """Return an energy record."""
    return "04 06 " + value.to_bytes(4, "little", signed=True).hex()


def subentry_for(meter, title="Meter", **settings):
    """Describe a meter as the flow stores it."""
    identity = meter.identity
    data = {
        "id": identity.id,
        "manufacturer": identity.manufacturer,
        "medium": identity.medium,
        "model": None,
        "address": meter.address,
        "baud_rate": meter.baud,
        "interval": 900,
        "timeout": None,
        "reset": "none",
        "standard_time": False,
        "import_history": False,
    }
    return ConfigSubentryData(
        data=data | settings, subentry_type="meter", title=title, unique_id=identity.key
    )


class Home:
    """Home Assistant with one bus. The first meter is "Meter", the next "Meter 2"."""

    def __init__(self, hass, time, stack):
        self.hass = hass
        self.time = time
        self.stack = stack
        self.bus = SimulatedBus()
        self.entry = None

    async def serve(self, *meters, raw_tcp=False):
        """Put meters on the bus and return its URL. RFC 2217 can change baud rate."""
        self.bus.meters += meters
        server = serve_tcp if raw_tcp else serve_rfc2217
        return await self.stack.enter_async_context(server(self.bus))

    async def start(self, *meters, raw_tcp=False, url=None, wake_up="none", **settings):
        """Set up a bus with these meters, and wait for their first reads."""
        url = url or await self.serve(*meters, raw_tcp=raw_tcp)
        self.entry = MockConfigEntry(
            domain="mbus",
            title="Cellar",
            data={"device": url, "wake_up": wake_up},
            subentries_data=[
                subentry_for(meter, f"Meter {n}" if n > 1 else "Meter", **settings)
                for n, meter in enumerate(meters, 1)
            ],
        )
        self.entry.add_to_hass(self.hass)
        await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()

    async def settle(self):
        """Wait for every read that is under way."""
        await self.hass.async_block_till_done(wait_background_tasks=True)
        # It passes over a task in the instant in which one of its timeouts ends.
        while self.hass._background_tasks:
            await self.hass.async_block_till_done(wait_background_tasks=True)

    async def wait(self, seconds):
        """Let time pass."""
        await self.time.advance(seconds)
        await self.settle()

    async def reload(self):
        """Start the integration anew, from what it has stored."""
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.settle()

    async def update(self, entity_id=ENERGY):
        """Call homeassistant.update_entity."""
        await async_setup_component(self.hass, "homeassistant", {})
        await self.hass.services.async_call(
            "homeassistant", "update_entity", {"entity_id": entity_id}, blocking=True
        )
        await self.settle()

    async def call(self, action, name="Meter", context=None, **data):
        """Call an action on a meter and return its response."""
        response = await self.hass.services.async_call(
            "mbus",
            action,
            {"device_id": self.device(name).id, **data},
            blocking=True,
            context=context,
            return_response=True,
        )
        await self.settle()
        return response

    async def enter(self, readings, entity_id=ENERGY, context=None, **data):
        """Enter past readings for a total, and return the response."""
        data |= {"entity_id": entity_id, "readings": readings}
        response = await self.hass.services.async_call(
            "mbus", "enter_readings", data, True, context, return_response=True
        )
        await self.settle()
        return response

    async def enable(self, entity_id, enabled=True):
        """Enable or disable an entity."""
        disabled_by = None if enabled else er.RegistryEntryDisabler.USER
        er.async_get(self.hass).async_update_entity(entity_id, disabled_by=disabled_by)
        await self.wait(35)

    def state(self, entity_id=ENERGY):
        """Return an entity's state as text."""
        return self.hass.states.get(entity_id).state

    def attributes(self, entity_id=ENERGY):
        """Return an entity's attributes."""
        return self.hass.states.get(entity_id).attributes

    def device(self, name="Meter"):
        """Return a meter's device."""
        devices = dr.async_entries_for_config_entry(
            dr.async_get(self.hass), self.entry.entry_id
        )
        return next(device for device in devices if device.name == name)

    def entities(self, name="Meter"):
        """Return a meter's registry entries by entity ID, disabled ones too."""
        entries = er.async_entries_for_device(
            er.async_get(self.hass), self.device(name).id, True
        )
        return {entry.entity_id: entry for entry in entries}

    def subentry(self, name="Meter"):
        """Return a meter's subentry."""
        return next(s for s in self.entry.subentries.values() if s.title == name)

    def issues(self):
        """Return the integration's repair issues by kind."""
        issues = ir.async_get(self.hass).issues.values()
        return {
            issue.translation_key: issue for issue in issues if issue.domain == "mbus"
        }

    def telegrams_asked(self):
        """Return how many telegrams were asked for since the last call."""
        count = sum(
            getattr(r, "control", 0) | 0x20 == REQ_UD2 | 0x20 for r in self.bus.requests
        )
        self.bus.requests.clear()
        return count
