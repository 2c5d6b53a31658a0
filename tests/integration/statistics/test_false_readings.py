"""Runs of false readings, from the wire to the real recorder's bars."""

import pytest

from ..home import kwh, standard_meter
from .dashboard import bars, next_hour, send

HUGE = 99999999


@pytest.mark.parametrize(
    ("sent", "used"),
    [
        pytest.param([29010, 19012], 12, id="a wrong digit"),
        pytest.param([190100, 19012], 12, id="a wrong exponent"),
        pytest.param([19310, 19310, 19012], 12, id="a rise that is believed"),
        pytest.param([0, 0, HUGE, HUGE, 19012], 12, id="zeros, then nines"),
        pytest.param([HUGE, 0, 19012], 12, id="nines, then a zero"),
        pytest.param([0, 0, 5000, 19012], 12, id="zeros, then a false count"),
        pytest.param([0, 1, 2, 19012], 12, id="a false count that is believed"),
        pytest.param([-1, -1, 0, 19012], 12, id="below zero"),
        pytest.param([0, 0, 19009, 19009, 19013], 13, id="back one step lower"),
        pytest.param([0, 0, 19000, 19005, 19013], 13, id="back at a saved value"),
    ],
)
async def test_the_bars_hold_only_what_was_used(home, sent, used):
    await home.start(meter := standard_meter(kwh(19000)))

    await send(home, meter, 19010, *sent)
    await home.reload()
    await next_hour(home)

    assert await bars(home) == {"2007-08": used}


@pytest.mark.parametrize(
    ("sent", "used"),
    [
        pytest.param([0, 0, 19010, 19010, 19013], 3, id="the first reads are zero"),
        pytest.param([0, 0, 1, 2, 30, 60], 60, id="a new meter at zero"),
        pytest.param([3, 3, 4, 0, 0, 4, 5], 2, id="zeros on a young meter"),
        pytest.param([3, 3, 4, 999, 4, 4, 5], 2, id="a leap on a young meter"),
    ],
)
async def test_near_zero(home, sent, used):
    await home.start(meter := standard_meter(kwh(sent[0])))

    await send(home, meter, *sent[1:])
    await next_hour(home)

    assert await bars(home) == {"2007-08": used}
