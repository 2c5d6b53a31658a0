"""Simulated buses in a process of their own, so that their cost is not counted."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
import multiprocessing
from multiprocessing.connection import Connection

from custom_components.mbus.wired_mbus.simulator import (
    Sensus,
    SimulatedBus,
    SimulatedMeter,
    Supercal,
    serve_tcp,
)


@dataclass(frozen=True)
class BusPlan:
    """A gateway with this many meters. `number` keeps the IDs of buses apart."""

    number: int
    pollucoms: int = 0
    supercals: int = 0
    paced: bool = False

    @property
    def baud(self) -> int:
        """Where bytes take no time, a high rate also shortens the master's pauses."""
        return 2400 if self.paced else 9600

    def meters(self) -> list[SimulatedMeter]:
        """Build the meters, on addresses from 1."""
        return [
            (Sensus if address <= self.pollucoms else Supercal)(
                id=f"7{self.number:03}{address:04}", address=address, baud=self.baud
            )
            for address in range(1, self.pollucoms + self.supercals + 1)
        ]


@contextmanager
def served(plans: Sequence[BusPlan]) -> Iterator[list[str]]:
    """Yield the URL of each bus."""
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    process = context.Process(target=_serve, args=(plans, far))
    process.start()
    far.close()
    try:
        yield near.recv()
    finally:
        near.close()
        process.join()


def _serve(plans: Sequence[BusPlan], pipe: Connection) -> None:
    async def serve() -> None:
        async with AsyncExitStack() as stack:
            buses = (
                SimulatedBus(p.meters(), paced=p.paced, baud=p.baud) for p in plans
            )
            pipe.send([await stack.enter_async_context(serve_tcp(b)) for b in buses])
            # The pipe closes with the other process, however that ends.
            await asyncio.to_thread(pipe.poll, None)

    asyncio.run(serve())
