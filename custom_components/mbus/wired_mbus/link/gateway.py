"""What listens on a TCP port at which no meter has answered."""

import asyncio
from contextlib import closing
from enum import Enum, auto
from urllib.parse import urlsplit

_TIMEOUT = 2
# None of these bytes starts an M-Bus frame, so behind a gateway they are only noise.
_WEB_REQUEST = b"GET / HTTP/1.0\r\n\r\n"
_TLS_ALERT = b"\x15\x03"


class Listener(Enum):
    """What a second connection shows."""

    WEB_SERVER = auto()
    TRANSPARENT = auto()
    """It takes bytes and says nothing of its own, as a raw gateway does."""
    UNKNOWN = auto()


async def listener_at(url: str) -> Listener:
    """Ask for a web page, since many web servers are silent until a line has ended."""
    address, is_connected = urlsplit(url), False
    try:
        async with asyncio.timeout(_TIMEOUT):
            reader, writer = await asyncio.open_connection(
                address.hostname, address.port
            )
            with closing(writer):
                is_connected = True
                writer.write(_WEB_REQUEST)
                answer = await reader.readexactly(len(b"HTTP/"))
    except (OSError, EOFError) as err:
        is_silent = is_connected and isinstance(err, TimeoutError)
        return Listener.TRANSPARENT if is_silent else Listener.UNKNOWN
    if answer.startswith((b"HTTP/", b"<", _TLS_ALERT)):
        return Listener.WEB_SERVER
    # An adapter behind it may echo.
    return Listener.TRANSPARENT if _WEB_REQUEST.startswith(answer) else Listener.UNKNOWN
