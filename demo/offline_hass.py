"""Run Home Assistant without the parts that reach out by themselves.

It has no setting for this, so the changes below depend on the pinned release.
This file runs as a script, with the checkout out of sight, so that the copy in
the configuration folder is the only integration that can be found.
"""

import os
import signal
import socket
import sys
import threading
from typing import NoReturn
from unittest.mock import patch

from aiohttp.abc import AbstractResolver

LOOPBACK = "127.0.0.1"


class NoResolver(AbstractResolver):
    """Finds no host, so logos and map tiles are not fetched, and mDNS never starts."""

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> NoReturn:
        raise OSError(None, "The demo contacts no other host")

    async def close(self) -> None:
        """There is nothing to release."""

    real_close = close


CHANGES = {
    # Analytics, the marketplace and the like. configuration.yaml names what is wanted.
    "bootstrap.DEFAULT_INTEGRATIONS": {"labs"},
    "bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE": {"frontend"},
    # Recovery mode ignores the stored address.
    "components.http.server.DEFAULT_BIND": [LOOPBACK],
    "components.network.util.async_get_source_ip": lambda _target: LOOPBACK,
    "helpers.aiohttp_client._async_make_resolver": lambda _hass: NoResolver(),
    # A stick plugged into this machine starts no other integration's flow.
    "loader.USB": [],
}


def stop_with_parent() -> None:
    """Standard input is a pipe from the demo, which closes even if that is killed."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    from homeassistant.__main__ import main

    threading.Thread(target=stop_with_parent, daemon=True).start()
    for name, replacement in CHANGES.items():
        patch(f"homeassistant.{name}", replacement).start()
    sys.exit(main())
