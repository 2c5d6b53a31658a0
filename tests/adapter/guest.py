"""A virtual machine whose USB adapter leads to a simulated bus."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
import json
import os
import re

from custom_components.mbus.wired_mbus.simulator import serve_pty

# Only a hang takes this long, even without KVM on a busy machine.
PATIENCE = 900
ADAPTER = {"driver": "usb-serial", "id": "adapter", "chardev": "bus"}


class Peer:
    """Lines of JSON, to and from one of QEMU's sockets."""

    def __init__(self):
        self.streams = asyncio.get_running_loop().create_future()

    async def receive(self):
        async with asyncio.timeout(PATIENCE):
            reader, _ = await self.streams
            line = await reader.readline()
        assert line, "the guest has stopped"
        return json.loads(line)

    def send(self, message):
        self.streams.result()[1].write(json.dumps(message).encode() + b"\n")

    def hang_up(self):
        if self.streams.done():
            self.streams.result()[1].close()


class Guest:
    """Calls the functions of `inside.py`, and plugs the adapter."""

    def __init__(self, bus, folder):
        self.bus, self.folder = bus, folder
        self.inside, self.qmp = Peer(), Peer()

    async def call(self, *call):
        self.inside.send(call)
        return await self.inside.receive()

    async def execute(self, command, **arguments):
        self.qmp.send({"execute": command, "arguments": arguments})
        while "return" not in (answer := await self.qmp.receive()):
            assert "error" not in answer, answer

    async def unplug(self):
        await self.execute("device_del", id="adapter")

    async def plug_in(self):
        await self.execute("device_add", **ADAPTER)
        await self.call("wait_for_port", True)

    def chip_settings(self):
        """Return each parity and each baud rate that the driver has given the chip."""
        trace = (self.folder / "trace").read_text()
        return re.findall(r"parity (\w)", trace), re.findall(r"baud rate (\d+)", trace)


def command_line(folder, terminal):
    return [
        "qemu-system-x86_64",
        *("-accel", "tcg", "-m", "512", "-nodefaults", "-no-reboot"),
        *("-display", "none", "-nic", "none"),
        *("-kernel", os.environ["MBUS_KERNEL"]),
        *("-initrd", os.environ["MBUS_INITRAMFS"]),
        # On a busy machine, the kernel's check of its timer fails and stops the boot.
        *("-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off"),
        *("-serial", f"file:{folder}/console", "-serial", f"unix:{folder}/inside"),
        *("-qmp", f"unix:{folder}/qmp"),
        *("-D", f"{folder}/trace", "-trace", "usb_serial_set_*"),
        # This kind of character device passes the baud rate on to the simulator.
        *("-chardev", f"serial,id=bus,path={terminal}", "-device", "qemu-xhci"),
        *("-device", "usb-serial,id=adapter,chardev=bus"),
    ]


@asynccontextmanager
async def booted(bus, folder):
    guest = Guest(bus, folder)
    async with AsyncExitStack() as stack:
        terminal = await stack.enter_async_context(serve_pty(bus))
        for name, peer in (("inside", guest.inside), ("qmp", guest.qmp)):
            server = await asyncio.start_unix_server(
                lambda *streams, peer=peer: peer.streams.set_result(streams),
                folder / name,
                limit=2**20,
            )
            stack.callback(server.close)
            stack.callback(peer.hang_up)
        qemu = await asyncio.create_subprocess_exec(*command_line(folder, terminal))
        ended = asyncio.create_task(qemu.wait())
        try:
            await asyncio.wait(
                [ended, guest.qmp.streams], return_when=asyncio.FIRST_COMPLETED
            )
            assert not ended.done(), "QEMU did not start"
            await guest.qmp.receive()
            await guest.execute("qmp_capabilities")
            assert await guest.inside.receive() == "ready"
            await guest.call("wait_for_port", True)
            yield guest
        finally:
            if not ended.done():
                qemu.kill()
            await ended
            if (folder / "console").exists():
                print((folder / "console").read_text(errors="replace"))
