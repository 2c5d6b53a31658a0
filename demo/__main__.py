"""The script/demo command."""

import argparse
import asyncio
from contextlib import suppress
from pathlib import Path
import signal
import sys

import aiohttp

from custom_components.mbus.wired_mbus.simulator import SimulatedBus, serve_pty

from . import HOST, ROOT, config_dir
from .account import PASSWORD, USERNAME, sign_in
from .api import Api
from .errors import DemoError
from .furnish import furnish, settle
from .meters import build_bus, restore_settings
from .process import check_port, run_home_assistant

_DEVICE = "ttyMBUS"


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError("must be a number from 1 to 65535")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="script/demo",
        description=f"Start Home Assistant on {HOST} with six simulated meters.",
    )
    parser.add_argument(
        "--port", type=_port, default=8123, metavar="N", help="default: 8123"
    )
    parser.add_argument(
        "--config",
        type=Path,
        default=ROOT / ".demo",
        metavar="DIR",
        help="Home Assistant's folder, kept between starts (default: .demo in the checkout)",
    )
    parser.add_argument(
        "--empty",
        action="store_true",
        help="leave it to you to add the integration and its meters",
    )
    return parser.parse_args()


async def _get_ready(config: Path, port: int, bus: SimulatedBus, empty: bool) -> None:
    async with aiohttp.ClientSession() as session:
        api = Api(session, f"http://{HOST}:{port}")
        await sign_in(api, config / "token")
        await settle(api)
        if not empty:
            await furnish(api, bus, config / _DEVICE)
    print(
        f"\nReady: {api.url}\n"
        f"  Log in as {USERNAME} with the password {PASSWORD}.\n"
        f"  Meters' port: {config / _DEVICE}\n"
        f"  API token:    {config / 'token'}\n"
        f"  Log:          {config / 'home-assistant.log'}\n"
        "Press Ctrl-C to stop.",
        flush=True,
    )


async def _run(config: Path, port: int, empty: bool) -> None:
    bus = build_bus()
    restore_settings(bus, config)
    async with serve_pty(bus, config / _DEVICE), asyncio.TaskGroup() as tasks:
        running = tasks.create_task(run_home_assistant(config))
        starting = tasks.create_task(_get_ready(config, port, bus, empty))
        running.add_done_callback(lambda _: starting.cancel())

        def stop() -> None:
            starting.cancel()
            if not running.cancelling():
                running.cancel()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop)
        print("Starting Home Assistant", file=sys.stderr)


def main() -> None:
    arguments = _arguments()
    config = arguments.config.resolve()
    try:
        check_port(arguments.port)
        with config_dir.claim(config), suppress(KeyboardInterrupt):
            config_dir.prepare(config, arguments.port)
            asyncio.run(_run(config, arguments.port, arguments.empty))
    except* DemoError as errors:
        sys.exit(str(errors.exceptions[0]))


if __name__ == "__main__":
    main()
