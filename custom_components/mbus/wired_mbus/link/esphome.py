"""ESPHome's serial proxy: keys as ESPHome prints them, and why it cannot be opened."""

from collections.abc import Iterator
import re
from urllib.parse import quote, unquote

from ..errors import PortError
from . import urls

SCHEMES = {"esphome", "esphome-hass"}

_KEY_IN_URL = re.compile(r"([?&](?:key|noise_psk)=)([^&#]+)")
# 32 bytes in base64.
_KEY = re.compile(r"[A-Za-z0-9+/]{43}")
_AROUND_A_KEY = re.compile(r"""[\s"'=]""")
# Neither library can be imported without aioesphomeapi, and serialx has no classes
# of its own for most of these. So they are known by their names and words.
_CAUSES = {
    "InvalidEncryptionKeyAPIError": "wrong_key",
    "RequiresEncryptionAPIError": "wrong_key",
    "EncryptionPlaintextAPIError": "wrong_key",
    "EncryptionHelloAPIError": "wrong_key",
    "URI scheme 'esphome://'": "esphome_missing",
    "Serial proxy with name": "unknown_port_name",
    "Port name is required": "unknown_port_name",
    # A number for a name counts the ports, and the device has fewer.
    "Operation is invalid": "unknown_port_name",
    "A port name or a port matcher is required": "unknown_port_name",
    "No serial proxy has a device attached": "port_not_found",
    "No device is attached": "port_not_found",
}


def with_key_quoted(url: str) -> str:
    """Protect a key's plus signs, which a URL would turn into spaces."""

    def quoted(parameter: re.Match[str]) -> str:
        key = _AROUND_A_KEY.sub("", unquote(parameter[2]))
        if not _KEY.fullmatch(key):
            raise PortError("invalid_key", port=urls.public_name(url))
        return parameter[1] + quote(f"{key}=", safe="")

    return _KEY_IN_URL.sub(quoted, url)


def cause_of(err: BaseException) -> str | None:
    """Return the code for a failure to open that only ESPHome has."""
    story = " ".join(f"{type(each).__name__}: {each}" for each in _chain(err))
    return next((code for mark, code in _CAUSES.items() if mark in story), None)


def _chain(err: BaseException | None) -> Iterator[BaseException]:
    while err is not None:
        yield err
        err = err.__cause__
