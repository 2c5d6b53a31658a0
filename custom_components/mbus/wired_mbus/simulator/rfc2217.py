"""As much of an RFC 2217 gateway as a client needs to set the baud rate."""

from contextlib import AbstractAsyncContextManager
import re

from .bus import SimulatedBus
from .serve import Gateway, serve_gateway

_IAC = b"\xff"
_WILL, _WONT, _DO, _DONT = b"\xfb", b"\xfc", b"\xfd", b"\xfe"
_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT = b"\x00", b"\x03", b"\x2c"
_AGREE = {_WILL: _DO, _DO: _WILL}
_DECLINE = {_WILL: _DONT, _DO: _WONT}
_SET_BAUD_RATE = 1
_FROM_SERVER = 100
_MAX_COMMAND = 256

_TOKEN = re.compile(
    rb"(?P<data>(?:[^\xff]|\xff\xff)+)"
    rb"|\xff(?P<verb>[\xfb-\xfe])(?P<option>.)"
    rb"|\xff\xfa(?P<command>(?:[^\xff]|\xff\xff)*)\xff\xf0"
    rb"|\xff[\x00-\xf9]",
    re.DOTALL,
)


class _Rfc2217Gateway(Gateway):
    """Confirms every setting, and follows the baud rate."""

    scheme = "rfc2217"

    def __init__(self, bus: SimulatedBus, clients: set[Gateway]) -> None:
        super().__init__(bus, clients)
        self._unparsed = b""
        self._baud = bus.baud
        self._agreed: set[bytes] = set()

    def data_received(self, data: bytes) -> None:
        self._unparsed += data
        while token := _TOKEN.match(self._unparsed):
            self._unparsed = self._unparsed[token.end() :]
            if token["data"]:
                self._connection.receive(_unescape(token["data"]), self._baud)
            elif token["verb"] in _AGREE:
                self._negotiate(token["verb"], token["option"])
            elif token["command"]:
                self._configure(_unescape(token["command"]))
        if len(self._unparsed) > _MAX_COMMAND:
            self.transport.close()

    def _negotiate(self, verb: bytes, option: bytes) -> None:
        # Telnet's two ends would confirm each other's confirmations for ever.
        if verb + option not in self._agreed:
            self._agreed.add(verb + option)
            known = option in (_BINARY, _SUPPRESS_GO_AHEAD, _COM_PORT)
            self.transport.write(_IAC + (_AGREE if known else _DECLINE)[verb] + option)

    def _configure(self, command: bytes) -> None:
        if command[:1] != _COM_PORT or len(command) < 2 or command[1] >= _FROM_SERVER:
            return
        code, value = command[1], command[2:]
        if code == _SET_BAUD_RATE:
            # Zero asks for the present rate.
            self._baud = int.from_bytes(value[:4]) or self._baud
            value = self._baud.to_bytes(4)
        reply = _escape(_COM_PORT + bytes([code + _FROM_SERVER]) + value)
        self.transport.write(b"\xff\xfa" + reply + b"\xff\xf0")

    def _send(self, data: bytes) -> None:
        super()._send(_escape(data))


def _escape(data: bytes) -> bytes:
    return data.replace(_IAC, _IAC * 2)


def _unescape(data: bytes) -> bytes:
    return data.replace(_IAC * 2, _IAC)


def serve_rfc2217(bus: SimulatedBus, port: int = 0) -> AbstractAsyncContextManager[str]:
    """Yield the rfc2217:// URL of a gateway. Port 0 picks a free one."""
    return serve_gateway(_Rfc2217Gateway, bus, port)
