"""The transport under a stream pair that never leaves the process."""

import asyncio
from typing import Protocol


class _FarEnd(Protocol):
    def receive(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class LocalTransport(asyncio.Transport):
    """Hands what is written straight to a connection of the bus."""

    def __init__(self, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._protocol = protocol
        self._connection: _FarEnd | None = None

    def join(self, connection: _FarEnd) -> None:
        """Start carrying bytes."""
        self._connection = connection
        self._protocol.connection_made(self)

    def write(self, data: bytes | bytearray | memoryview) -> None:
        """Put bytes on the bus."""
        if self._connection is not None and data:
            self._connection.receive(bytes(data))

    def is_closing(self) -> bool:
        """Tell whether either end has hung up."""
        return self._connection is None

    def close(self) -> None:
        """Hang up."""
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()
            self._protocol.connection_lost(None)

    abort = close
