"""Run a scenario in a fresh process, so that no other's caches or garbage count."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
import multiprocessing
from typing import Any

type Scenario[T] = Callable[[int], Coroutine[Any, Any, T]]


def _run[T](scenario: Scenario[T], count: int) -> T:
    return asyncio.run(scenario(count))


async def isolated[T](scenario: Scenario[T], count: int) -> T:
    """Return its result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return await asyncio.wrap_future(pool.submit(_run, scenario, count))
