"""The program that script/test-esphome builds from firmware.yaml."""

import asyncio
import os
import re

HOST, PORT = "127.0.0.1", 6053
DEVICE = f"esphome://{HOST}/"
URL = f"{DEVICE}?port_name=M-Bus master"


async def until(condition):
    """Wait for something that another process brings about."""
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.05)


class Firmware:
    """An ESPHome device that can be switched on and off."""

    def __init__(self, terminal, folder):
        self._terminal, self._folder = terminal, folder
        self._log = folder / "firmware.log"
        self._process = None

    async def start(self):
        terminal = os.open(self._terminal, os.O_RDWR | os.O_NOCTTY)
        with self._log.open("w") as log:
            self._process = await asyncio.create_subprocess_exec(
                *("stdbuf", "--output=L", os.environ["MBUS_FIRMWARE"]),
                stdin=terminal,
                stdout=log,
                env=os.environ | {"ESPHOME_PREFDIR": str(self._folder)},
            )
        os.close(terminal)
        await until(lambda: "setup() finished" in self._log.read_text())

    async def stop(self):
        if process := self._process:
            self._process = None
            process.kill()
            await process.wait()

    @property
    def high_pins(self):
        """The numbers of the pins that are high now."""
        levels = dict(re.findall(r"pin (\d) to (HIGH|LOW)", self._log.read_text()))
        return {int(pin) for pin, level in levels.items() if level == "HIGH"}
