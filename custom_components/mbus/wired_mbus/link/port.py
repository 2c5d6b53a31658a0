"""A connection that collects what arrives, and can be opened again."""

import asyncio
from contextlib import suppress
import errno
import logging
import os

import serialx

from ..errors import PortError
from . import esphome, tty, urls
from .frames import DEFAULT_BAUD, MAX_FRAME
from .gateway import Listener, listener_at
from .rfc2217 import lenient_transport

_LOGGER = logging.getLogger(__name__)

OPEN_TIMEOUT = 10
CONTROL_TIMEOUT = 5
_MAX_UNREAD = 4096
_STALL = 0.02
_CATCH_UP = 0.15
_OPEN_ERRORS = {
    errno.ENOENT: "port_not_found",
    errno.ENODEV: "port_not_found",
    errno.ENXIO: "port_not_found",
    errno.EIO: "port_not_found",
    errno.EACCES: "port_permission",
    errno.EPERM: "port_permission",
    errno.EBUSY: "port_busy",
    # glibc refuses settings of which the port takes nothing new.
    errno.EINVAL: "port_settings",
}

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Port:
    """A stream pair that somebody else opened. Its line settings are fixed."""

    name = "the stream"
    over_network = True
    adjustable = False

    def __init__(self, streams: Streams | None) -> None:
        self._streams = streams
        self._pump: asyncio.Task[None] | None = None
        self._unread: list[bytes] = []
        self._marked: tty.MarkedBytes | None = None
        self._arrived = asyncio.Event()
        self.last_byte_at = float("-inf")

    @property
    def is_open(self) -> bool:
        """Whether the far end is still there, as far as is known."""
        return self._pump is not None and not self._pump.done()

    async def open(self, baud: int = DEFAULT_BAUD) -> None:
        """Start listening, unless that is under way."""
        if self._pump is None and self._streams is not None:
            self._pump = asyncio.create_task(self._collect(self._streams[0]))
        if not self.is_open:
            raise self._lost()

    async def configure(self, baud: int, *, parity: bool = True) -> None:
        """Change the line settings, where that is possible."""

    async def drain(self) -> None:
        """Wait until what was written has left, where the port can tell."""

    async def rule_out_web_server(self) -> None:
        """Raise if no meter has answered because the port is a web server's."""

    async def close(self) -> None:
        """Close the connection."""
        pump, self._pump = self._pump, None
        streams, self._streams = self._streams, None
        self._unread.clear()
        if streams is not None:
            # An orderly close waits for the far end, which may be gone.
            streams[1].transport.abort()
        if pump is not None:
            pump.cancel()
            await asyncio.wait([pump])
        if streams is not None:
            # A connection that broke raises its old error once more.
            with suppress(Exception):
                async with asyncio.timeout(CONTROL_TIMEOUT):
                    await streams[1].wait_closed()

    def write(self, data: bytes) -> None:
        """Queue bytes for the wire."""
        if self._streams is None or not self.is_open:
            raise self._lost()
        try:
            self._streams[1].write(data)
        except Exception:  # noqa: BLE001 - each transport has its own
            raise self._lost() from None

    async def read(self, deadline: float) -> list[bytes]:
        """Return what has arrived, or nothing once the loop's clock passes `deadline`.

        It comes as runs of good bytes, with one damaged byte between each two.
        """
        clock = asyncio.get_running_loop().time
        waits = deadline > clock()
        await self._wait_for_bytes(deadline)
        if waits and clock() - deadline > _STALL:
            # The loop was held up, and what came meanwhile is still on its way here.
            await self._wait_for_bytes(clock() + _CATCH_UP)
        if not self._unread and not self.is_open:
            raise self._lost()
        runs, self._unread = self._unread, []
        return runs

    async def _wait_for_bytes(self, deadline: float) -> None:
        if not self._unread and self.is_open:
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._arrived.wait()

    async def _collect(self, reader: asyncio.StreamReader) -> None:
        loop = asyncio.get_running_loop()
        try:
            while data := await reader.read(_MAX_UNREAD):
                first, *others = self._marked.feed(data) if self._marked else [data]
                if not first and not others:
                    continue
                earlier = self._unread.pop() if self._unread else b""
                self._unread += [(earlier + first)[-_MAX_UNREAD:], *others]
                del self._unread[:-MAX_FRAME]
                self.last_byte_at = loop.time()
                self._arrived.set()
        except Exception as err:  # noqa: BLE001 - each transport has its own
            _LOGGER.debug("%s broke: %s", self.name, type(err).__name__)
        finally:
            self._arrived.set()

    def _lost(self) -> PortError:
        return PortError("connection_lost", port=self.name)


class SerialxPort(Port):
    """A device path or URL, opened through serialx whenever it is needed."""

    def __init__(self, url: str) -> None:
        super().__init__(None)
        self._url = url
        self._settings = (DEFAULT_BAUD, True)
        self._transport: serialx.BaseSerialTransport | None = None
        self._terminal: int | None = None
        """The file descriptor of a local port that termios can set."""
        self._has_parity = True
        self._may_be_web_server = urls.is_raw_tcp(url)
        self._is_rfc2217 = urls.scheme(url) == "rfc2217"
        self._is_esphome = urls.scheme(url) in esphome.SCHEMES
        self.name = urls.public_name(url)
        self.over_network = urls.is_network(url)
        self.adjustable = not urls.is_raw_tcp(url)

    async def open(self, baud: int = DEFAULT_BAUD) -> None:
        """Open the port at 8E1 with DTR set, which powers many adapters."""
        if self.is_open:
            return
        await self.close()
        url = esphome.with_key_quoted(self._url) if self._is_esphome else self._url
        try:
            async with asyncio.timeout(OPEN_TIMEOUT):
                if not self.over_network:
                    self._has_parity = not await asyncio.to_thread(_is_pty, self._url)
                reader, writer = await serialx.open_serial_connection(
                    url=url,
                    baudrate=baud,
                    parity=self._parity(wanted=True),
                    transport_cls=lenient_transport() if self._is_rfc2217 else None,
                )
        except Exception as err:  # noqa: BLE001 - each transport has its own
            # Not chained: serialx's messages may quote the URL with its key.
            _LOGGER.debug("Cannot open %s: %s", self.name, type(err).__name__)
            code = await self._open_error(err)
            raise PortError(code, port=self.name, baud=baud) from None
        self._streams, self._transport = (reader, writer), writer.transport
        self._terminal = None if self.over_network else _terminal_of(writer.transport)
        self._marked = None
        if self._terminal is not None:
            self._marked = tty.MarkedBytes() if self._has_parity else None
            await self._apply(baud, parity=True)
        self._settings = (baud, True)
        await super().open()
        with suppress(TimeoutError):
            async with asyncio.timeout(CONTROL_TIMEOUT):
                await _raise_control_lines(writer.transport)

    async def drain(self) -> None:
        """Wait until what was written has left, where the port can tell."""
        if self._transport is not None:
            with suppress(Exception):
                async with asyncio.timeout(CONTROL_TIMEOUT):
                    await self._transport.flush()

    async def configure(self, baud: int, *, parity: bool = True) -> None:
        """Change the line settings, unless a raw gateway keeps its own."""
        if not self.adjustable or self._settings == (baud, parity):
            return
        if not self.is_open:
            raise self._lost()
        await self._apply(baud, parity=parity)

    async def rule_out_web_server(self) -> None:
        """Raise if no meter has answered because the port is a web server's."""
        if self._may_be_web_server:
            # Many gateways take only one connection.
            await self.close()
            if await listener_at(self._url) is Listener.WEB_SERVER:
                raise PortError("web_server", port=self.name)
            self._may_be_web_server = False

    async def _apply(self, baud: int, *, parity: bool) -> None:
        # Unknown until it is done, should the caller be cancelled.
        self._settings = (0, parity)
        try:
            async with asyncio.timeout(CONTROL_TIMEOUT):
                if self._terminal is not None:
                    await asyncio.to_thread(
                        tty.apply_settings,
                        self._terminal,
                        baud,
                        parity=parity and self._has_parity,
                        marks=self._has_parity,
                    )
                elif self._transport is not None:
                    await self._transport.reconfigure_port(
                        baudrate=baud, parity=self._parity(wanted=parity)
                    )
        except Exception as err:  # noqa: BLE001 - each transport has its own
            await self.close()
            if isinstance(err, OSError) and err.errno == errno.EINVAL:
                raise PortError("port_settings", port=self.name, baud=baud) from None
            raise self._lost() from None
        self._settings = (baud, parity)

    def _parity(self, *, wanted: bool) -> serialx.Parity:
        even = wanted and self._has_parity
        return serialx.Parity.EVEN if even else serialx.Parity.NONE

    async def _open_error(self, err: Exception) -> str:
        if self._is_esphome and (code := esphome.cause_of(err)):
            return code
        if isinstance(err, ValueError) or type(err).__name__ == "UnknownUriScheme":
            return "port_invalid"
        number = err.errno if isinstance(err, OSError) else None
        if not self.over_network:
            return _OPEN_ERRORS.get(number or 0, "port_invalid")
        # A host with several addresses gives one error that quotes each of theirs.
        if not self._is_esphome and f"[Errno {errno.ECONNREFUSED}]" in str(err):
            return "gateway_refused"
        if self._is_rfc2217:
            return await self._handshake_error(err)
        return "port_busy" if number == errno.EBUSY else "gateway_unreachable"

    async def _handshake_error(self, err: Exception) -> str:
        listener = await listener_at(self._url)
        if listener is Listener.WEB_SERVER:
            return "web_server"
        if lenient_transport() is None or isinstance(err, AttributeError | TypeError):
            return "rfc2217_unsupported"
        is_raw = listener is Listener.TRANSPARENT
        return "not_rfc2217" if is_raw else "gateway_unreachable"


async def _raise_control_lines(transport: serialx.BaseSerialTransport) -> None:
    """Set DTR and RTS apart, since ESPHome refuses a request for a pin that it lacks.

    serialx's asyncio transports ignore dtr_on_open.
    """
    high = serialx.PinState.HIGH
    for pins in (serialx.ModemPins(rts=high), serialx.ModemPins(dtr=high)):
        try:
            await transport.set_modem_pins(pins)
        except Exception:  # noqa: BLE001 - each transport has its own
            # Until it reads the pins, serialx repeats a refused one in each request.
            with suppress(Exception):
                await transport.get_modem_pins()


def _terminal_of(transport: serialx.BaseSerialTransport) -> int | None:
    with suppress(Exception):
        if os.name == "posix" and os.isatty(fd := transport.serial.fileno()):
            return fd
    return None


def _is_pty(path: str) -> bool:
    """Linux's pseudo-terminals have no parity, and glibc fails a request for it."""
    return os.path.realpath(path).startswith("/dev/pts/")
