"""What a port's path or URL says, and how to name it without its keys."""

import re

_URL = re.compile(r"\s*([a-z][a-z0-9+.-]*)://(.*)", re.IGNORECASE | re.DOTALL)
_PORT_NAME = re.compile(r"[?&](port_name=[^&#]*)")
_RAW_SCHEMES = {"socket", "tcp"}


def scheme(url: str) -> str:
    """Return the URL's scheme, or "device" for a path."""
    match = _URL.match(url)
    return match[1].lower() if match else "device"


def is_network(url: str) -> bool:
    """Tell a gateway or proxy from a local port."""
    return scheme(url) != "device"


def is_raw_tcp(url: str) -> bool:
    """Tell whether the far end keeps its own baud rate and parity."""
    return scheme(url) in _RAW_SCHEMES


def public_name(url: str) -> str:
    """Drop passwords and keys, keeping what tells one port from another."""
    place = re.split(r"[?#&]", url, maxsplit=1)[0]
    if not (match := _URL.match(place)):
        return place
    if "@" in url[len(place) :] and "=" not in url[len(place) : url.rindex("@")]:
        # The password itself holds one of the separators.
        return public_name(f"{match[1]}://{url.rpartition('@')[2]}")
    port_name = _PORT_NAME.search(url)
    query = f"?{port_name[1]}" if port_name else ""
    return f"{match[1]}://{match[2].rpartition('@')[2]}{query}"
