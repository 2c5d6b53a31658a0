"""script/demo, started as a user would."""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
import re
import socket

import aiohttp

from demo import HOST, ROOT
from demo.api import Api

SCRIPT = ROOT / "script" / "demo"
# Home Assistant says this of every custom integration.
UNAVOIDABLE = "We found a custom integration mbus"


@dataclass
class Demo:
    process: asyncio.subprocess.Process
    config: Path
    port: int
    api: Api

    def complaints(self):
        """Return the log's warnings and errors, whoever wrote them."""
        log = (self.config / "home-assistant.log").read_text()
        lines = re.findall(r"^\S+ \S+ (?:WARNING|ERROR|CRITICAL) .*", log, re.MULTILINE)
        return [line for line in lines if UNAVOIDABLE not in line]


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


@asynccontextmanager
async def run_demo(config, *options):
    port = free_port()
    url = f"http://{HOST}:{port}"
    process = await asyncio.create_subprocess_exec(
        *(SCRIPT, "--port", str(port), "--config", config, *options),
        stdout=asyncio.subprocess.PIPE,
    )
    try:
        await process.stdout.readuntil(url.encode())
        async with aiohttp.ClientSession() as session:
            token = (config / "token").read_text()
            yield Demo(process, config, port, Api(session, url, token))
    finally:
        if process.returncode is None:
            process.terminate()
        await process.communicate()
