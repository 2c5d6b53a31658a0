"""The integration in Home Assistant, with many meters and many buses."""

from collections.abc import AsyncIterator
from statistics import fmean

from . import books, scenarios
from .figures import Figure
from .isolation import isolated

# With ten times the meters, a cost that grew with their square would give 10.
_STILL_LINEAR = 1.5
_LONGEST_HOLD = 0.05
_MEMORY_LIMIT = 200_000
_STILL_SIDE_BY_SIDE = 1.1


def _growth(work: str, few: float, many: float, unit: str) -> Figure:
    return Figure(
        f"{work} a meter, of 25 and of 250",
        f"{few:.1f} and {many:.1f} {unit}, ratio {many / few:.2f}",
        f"at most {_STILL_LINEAR}",
        many / few <= _STILL_LINEAR,
    )


async def measure() -> AsyncIterator[Figure]:
    """Run the scenarios one after the other."""
    # The small bus is done in seconds, over which a shared machine's speed varies.
    runs = [await isolated(scenarios.one_bus, n) for n in (25, 25, 250, 25, 25)]
    many, few = runs.pop(2), runs[0]
    costs = {25: few, 250: many}
    set_up, poll = fmean(r.set_up for r in runs), fmean(r.poll for r in runs)
    yield _growth("CPU to add", set_up * 1000, many.set_up * 1000, "ms")
    yield _growth("CPU to poll", poll * 1000, many.poll * 1000, "ms")
    yield _growth("Resident memory", few.memory / 1000, many.memory / 1000, "kB")
    for count, cost in costs.items():
        yield Figure(
            f"Start-up, {count} meters on a dead wire",
            f"{cost.restart:.2f} s",
            "all entities, no read awaited",
            cost.restart_needs_no_wire,
        )
    for count, cost in costs.items():
        holds = cost.holds
        brief = holds.longest < _LONGEST_HOLD
        yield Figure(
            f"Longest hold of the loop, {count} meters",
            f"{holds.longest * 1000:.0f} ms"
            f" (garbage collector {holds.longest_collection * 1000:.0f} ms)",
            "under 50 ms",
            brief,
        )
        if not brief:
            yield Figure("  held by", holds.culprit)
    yield Figure(
        "Home Assistant unloading 250 meters' entities",
        f"{many.removal.longest * 1000:.0f} ms",
    )

    alone, together = await isolated(scenarios.side_by_side, 10)
    yield Figure(
        "A poll on 1 bus, and on 10 at once",
        f"{alone:.2f} and {together:.2f} s, ratio {together / alone:.2f}",
        f"at most {_STILL_SIDE_BY_SIDE}",
        together / alone <= _STILL_SIDE_BY_SIDE,
    )
    sizes = await isolated(scenarios.memory_beyond_entities, 4)
    for model, (size, in_books) in zip(("PolluCom", "Supercal"), sizes, strict=True):
        yield Figure(
            f"Memory beyond entities and books, a {model}",
            f"{size / 1000:.0f} kB",
            "under 200 kB",
            size < _MEMORY_LIMIT,
        )
        yield Figure("  its books when new", f"{in_books / 1000:.0f} kB")
    for figure in books.figures():
        yield figure
