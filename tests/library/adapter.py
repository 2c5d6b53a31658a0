"""A serialx backend that leads to a simulated bus and notes what it is told.

Unlike a pseudo-terminal it has a parity, and it needs no real time.
"""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import serialx
from serialx.platforms.serial_socket import SocketSerial

from custom_components.mbus.wired_mbus import Master
from custom_components.mbus.wired_mbus.simulator import SimulatedBus
from custom_components.mbus.wired_mbus.simulator.bus import Connection

URL = "adapter://bench:1"
PATH = "/dev/bench"
"""Leads to the same adapter, with the timing of a local port."""


class Written(NamedTuple):
    at: float
    data: bytes
    baud: int
    parity: str


@dataclass
class Adapter:
    """What the backend has seen, and how it is to misbehave."""

    bus: SimulatedBus
    written: list[Written] = field(default_factory=list)
    dtr: bool = False
    openings: int = 0
    extra_drain: float = 0.0
    errors: dict[str, Exception] = field(default_factory=dict)
    """What to raise on "open", "write", "drain", "pins" or "configure"."""

    def attempt(self, step):
        if step in self.errors:
            raise self.errors[step]


class _Transport(serialx.BaseSerialTransport):
    adapter: Adapter
    _connection = None

    async def _connect(self, *, path, baudrate, parity, **_):
        self.adapter.attempt("open")
        self.adapter.openings += 1
        self._serial = SocketSerial(
            path="socket://bench:1", baudrate=baudrate, parity=parity
        )
        self._connection = Connection(
            self.adapter.bus, self._protocol.data_received, self.close
        )
        self._call_protocol_connection_made()

    def write(self, data):
        self.adapter.attempt("write")
        self.adapter.written.append(
            Written(self._loop.time(), data, self.baudrate, self.parity.name)
        )
        self._connection.receive(data, self.baudrate)

    def close(self):
        self._closing = True
        if self._connection:
            self._connection.close()
        self._call_protocol_connection_lost(None)

    abort = close

    async def _flush(self):
        self.adapter.attempt("drain")
        await asyncio.sleep(self.adapter.extra_drain)

    async def _get_modem_pins(self):
        return serialx.ModemPins()

    async def _set_modem_pins(self, modem_pins):
        self.adapter.attempt("pins")
        self.adapter.dtr = modem_pins.dtr is serialx.PinState.HIGH

    async def _reconfigure_port(self, update):
        self.adapter.attempt("configure")


@asynccontextmanager
async def through(adapter, url=URL, **options):
    """Yield a master on this adapter. Its port is not open yet."""
    unregister = serialx.register_uri_handler(
        scheme="device://" if url == PATH else "adapter://",
        weight=99,
        unique_scheme="adapter://",
        sync_cls=SocketSerial,
        async_transport_cls=type("Transport", (_Transport,), {"adapter": adapter}),
    )
    # Debug mode records a stack for every timer, which triples the time taken.
    asyncio.get_running_loop().set_debug(False)
    master = Master(url, **options)
    try:
        yield master
    finally:
        await master.close()
        unregister()


def master_on(bus, **options):
    """Return a context with a master that can change its baud rate."""
    return through(Adapter(bus), **options)


def on_the_wire(bus):
    """Return the requests so far, in hex."""
    return [bytes(request).hex(" ").upper() for request in bus.requests]


def after_request(bus, count, action):
    """Do something when the bus has carried this many more requests."""
    carry, due = bus.carry, len(bus.requests) + count

    def carry_and_act(*args):
        carry(*args)
        if len(bus.requests) == due:
            action()

    bus.carry = carry_and_act


def now():
    """Return the loop's time."""
    return asyncio.get_running_loop().time()


def stall_at_random(connection, rng, share, longest):
    """Hold up a share of the requests, and those behind them, as a poor network does."""
    loop, receive, due = asyncio.get_running_loop(), connection.receive, 0.0

    def receive_late(*args):
        nonlocal due
        delay = rng.uniform(0, longest) if rng.random() < share else 0.0
        # Requests that have piled up still cross the wire one after the other.
        due = max(due + 0.11, loop.time() + delay)
        loop.call_at(due if delay or due > loop.time() + 0.11 else 0, receive, *args)

    connection.receive = receive_late
