"""Run the benchmark and print its figures."""

import argparse
import asyncio
from collections.abc import AsyncIterator
from importlib.metadata import version
import os
import platform
import sys

from . import decoding, first_check, importing, scale, searches, statement, wire
from .figures import Figure

PARTS = {
    "decoding": decoding.measure,
    "import": importing.measure,
    "check": first_check.measure,
    "wire": wire.measure,
    "searches": searches.measure,
    "scale": scale.measure,
    "statement": statement.measure,
}


async def show(figures: AsyncIterator[Figure]) -> int:
    """Print figures as they come, and count those that miss their target."""
    missed = 0
    async for figure in figures:
        print(figure, flush=True)
        missed += not figure.met
    return missed


async def run(parts: list[str]) -> int:
    """Return the number of targets that were missed."""
    missed = 0
    for name in parts:
        print(f"\n{name.capitalize()}", flush=True)
        missed += await show(PARTS[name]())
    return missed


def main() -> int:
    """Measure the parts that are named, or all."""
    parser = argparse.ArgumentParser(prog="script/benchmark")
    parser.add_argument("parts", nargs="*", choices=PARTS, help="default: all")
    parts = parser.parse_args().parts or list(PARTS)
    packages = (f"{name} {version(name)}" for name in ("homeassistant", "pyMeterBus"))
    print(
        f"{platform.system()} {platform.machine()}, {os.process_cpu_count()} cores",
        f"Python {platform.python_version()}",
        *packages,
        sep=", ",
    )
    missed = asyncio.run(run(parts))
    print(f"\nTargets missed: {missed}" if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
