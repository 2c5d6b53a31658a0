"""Runs in the guest: does what the tests ask for on the second serial port."""

import asyncio
from contextlib import redirect_stderr, redirect_stdout
import io
import json
import os
import time
import tty

from wired_mbus import Master, MBusError, Target
from wired_mbus.cli import main

PORT = "/dev/ttyUSB0"
runner = asyncio.Runner()
master = Master(PORT)


def mbus(*arguments):
    """Run the command. A process of its own would take seconds to start."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main(list(arguments))
    return {"code": code, "out": out.getvalue(), "err": err.getvalue()}


def poll(address, timeout):
    """Read through a port that stays open, as Home Assistant does."""
    try:
        readout = runner.run(master.read(Target(address=address, timeout=timeout)))
    except MBusError as err:
        return err.code
    return int(readout.present("energy").value)


def close():
    runner.run(master.close())


def wait_for_port(present):
    while os.path.exists(PORT) != present:
        time.sleep(0.1)


def driver():
    return os.path.basename(os.path.realpath("/sys/class/tty/ttyUSB0/device/driver"))


control = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(control)
with open(control) as requests, open(os.dup(control), "w") as answers:
    print(json.dumps("ready"), file=answers, flush=True)
    for line in requests:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), file=answers, flush=True)
