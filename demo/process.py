"""Home Assistant as a child process."""

import asyncio
from contextlib import suppress
import os
from pathlib import Path
import socket
import sys

from homeassistant.const import RESTART_EXIT_CODE
from tzlocal import get_localzone_name

from . import HOST, ROOT
from .errors import DemoError

_STOP_TIMEOUT = 30


def check_port(port: int) -> None:
    """Refuse a port that cannot be had, where Home Assistant would pick another."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as err:
        raise DemoError(
            f"Cannot listen on {HOST}:{port}: {os.strerror(err.errno or 0)}. "
            "Choose another port with --port."
        ) from err


async def run_home_assistant(config: Path) -> None:
    """Run until cancelled or stopped from the UI, restarting when the UI asks."""
    while (status := await _run_once(config)) == RESTART_EXIT_CODE:
        pass
    if status:
        raise DemoError(
            f"Home Assistant ended with status {status}. See {config / 'console.log'}."
        )


async def _run_once(config: Path) -> int:
    environment = os.environ | {
        "PYTHONPATH": "",
        # The simulated meters keep this machine's time.
        "TZ": get_localzone_name() or "UTC",
        # Home Assistant would have uv download any requirement that is missing.
        "UV_OFFLINE": "1",
        "UV_NO_CACHE": "1",
    }
    with (config / "console.log").open("w") as console:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", ROOT / "demo" / "offline_hass.py"),
            *("--config", config, "--log-no-color"),
            cwd=config,
            env=environment,
            stdin=asyncio.subprocess.PIPE,
            stdout=console,
            stderr=console,
            # Ctrl-C must not reach it twice: a second signal skips saving its state.
            start_new_session=True,
        )
    try:
        return await process.wait()
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        try:
            await asyncio.wait_for(process.wait(), _STOP_TIMEOUT)
        except TimeoutError:
            process.kill()
            await process.wait()
