"""A bus behind a pseudo-terminal, or behind a TCP port of this computer."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
import os
from pathlib import Path
import sys
from typing import cast

from ..link.frames import BAUD_RATES
from .bus import Connection, SimulatedBus

if sys.platform != "win32":
    import termios
    import tty

_HOST = "127.0.0.1"
_SPEEDS = slice(4, 6)
# No meter listens at this rate, so it stands for all that M-Bus lacks.
_OTHER_RATE = 115200


@asynccontextmanager
async def serve_pty(bus: SimulatedBus, link: Path | None = None) -> AsyncIterator[str]:
    """Yield a device path, or `link`, a symbolic link that exists while this runs."""
    adapter = _Adapter(bus, link)
    try:
        adapter.plug_in()
        yield str(link or adapter.path)
    finally:
        adapter.unplug()


class _Adapter:
    """A pseudo-terminal that stands in for a USB adapter."""

    def __init__(self, bus: SimulatedBus, link: Path | None) -> None:
        self._bus, self._link = bus, link
        self._loop = asyncio.get_running_loop()
        self._rates = {getattr(termios, f"B{rate}"): rate for rate in BAUD_RATES}
        self._linked = False

    def plug_in(self) -> None:
        # Holding the client's end too keeps the terminal alive between clients.
        self._own_end, self._client_end = os.openpty()
        self._connection = Connection(self._bus, self._send, self._hang_up)
        self.path = os.ttyname(self._client_end)
        tty.setraw(self._client_end)
        settings = termios.tcgetattr(self._client_end)
        settings[_SPEEDS] = [getattr(termios, f"B{self._bus.baud}")] * 2
        termios.tcsetattr(self._client_end, termios.TCSANOW, settings)
        os.set_blocking(self._own_end, False)
        self._loop.add_reader(self._own_end, self._read)
        if self._link is not None:
            # A link left by an earlier run is replaced, a real file never.
            if self._link.is_symlink():
                self._link.unlink()
            self._link.symlink_to(self.path)
            self._linked = True

    def unplug(self) -> None:
        self._connection.close()
        self._loop.remove_reader(self._own_end)
        os.close(self._own_end)
        os.close(self._client_end)
        if self._link is not None and self._linked:
            self._link.unlink(missing_ok=True)

    def _read(self) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._own_end, 4096)
            speed = termios.tcgetattr(self._client_end)[_SPEEDS][1]
            self._connection.receive(data, self._rates.get(speed, _OTHER_RATE))

    def _send(self, data: bytes) -> None:
        # As on a real adapter, what nobody reads is lost.
        with suppress(BlockingIOError):
            os.write(self._own_end, data)

    def _hang_up(self) -> None:
        if self._link is None:
            # A new terminal would have another path, so only the answer is cut.
            self._connection = Connection(self._bus, self._send, self._hang_up)
        else:
            self.unplug()
            self.plug_in()


class Gateway(asyncio.Protocol):
    """One client of a raw TCP gateway, whose baud rate is the bus's."""

    scheme = "socket"

    def __init__(self, bus: SimulatedBus, clients: set["Gateway"]) -> None:
        self._bus, self._clients = bus, clients

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Join the bus."""
        self.transport = cast("asyncio.Transport", transport)
        self._connection = Connection(self._bus, self._send, self.transport.close)
        self._clients.add(self)

    def data_received(self, data: bytes) -> None:
        """Put the client's bytes on the wire."""
        self._connection.receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        """Leave the bus."""
        self._connection.close()
        self._clients.discard(self)

    def _send(self, data: bytes) -> None:
        self.transport.write(data)


@asynccontextmanager
async def serve_gateway(
    kind: type[Gateway], bus: SimulatedBus, port: int
) -> AsyncIterator[str]:
    """Yield the URL of a gateway of this kind."""
    clients: set[Gateway] = set()
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: kind(bus, clients), _HOST, port)
    try:
        yield f"{kind.scheme}://{_HOST}:{server.sockets[0].getsockname()[1]}"
    finally:
        server.close()
        # A client that was just accepted takes three turns of the loop to appear.
        for _ in range(3):
            await asyncio.sleep(0)
        while clients:
            for client in list(clients):
                client.transport.abort()
            await asyncio.sleep(0)


def serve_tcp(bus: SimulatedBus, port: int = 0) -> AbstractAsyncContextManager[str]:
    """Yield the socket:// URL of a raw gateway. Port 0 picks a free one."""
    return serve_gateway(Gateway, bus, port)
