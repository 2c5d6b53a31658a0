"""What a port's path or URL says, and how to name it without its keys."""

import re

_SCHEME = re.compile(r"\s*([a-z][a-z0-9+.-]*)://", re.IGNORECASE)
# A password may hold any character, but an @ in a parameter's value ends none.
_HOST = r"(?:\[[^@\]]*\]|[^@:/?&;#]*)(?::\d+)?"
_CREDENTIALS = re.compile(rf"(?!{_HOST}[/?&;#][^@]*=).*@", re.DOTALL)
# A parameter that was put in the wrong place is still a secret.
_PARAMETERS = re.compile(r"[?#&;].*|[/ ][^/ ?#&;]*=.*", re.DOTALL)
_PORT_SELECTOR = re.compile(r"[?&](port_\w+=(?:(?!\W\w+=)[^?#&;])*)")
_RAW_SCHEMES = {"socket", "tcp"}


def scheme(url: str) -> str:
    """Return the URL's scheme, or "device" for a path."""
    match = _SCHEME.match(url)
    return match[1].lower() if match else "device"


def is_network(url: str) -> bool:
    """Tell a gateway or proxy from a local port."""
    return scheme(url) != "device"


def is_raw_tcp(url: str) -> bool:
    """Tell whether the far end keeps its own baud rate and parity."""
    return scheme(url) in _RAW_SCHEMES


def public_name(url: str) -> str:
    """Drop passwords and keys, keeping what tells one port from another."""
    start = match[0] if (match := _SCHEME.match(url)) else ""
    rest = url[len(start) :]
    if not rest.startswith("/") and (credentials := _CREDENTIALS.match(rest)):
        rest = rest[credentials.end() :]
    name = start.lstrip() + _PARAMETERS.sub("", rest, count=1)
    if selectors := _PORT_SELECTOR.findall(rest):
        name += "?" + "&".join(selectors)
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in name)
