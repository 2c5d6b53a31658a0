"""A make's own commands, where its frames are hard to tell apart."""

from datetime import datetime
import inspect

import pytest

from custom_components.mbus.wired_mbus import Master, Target, WriteError
from custom_components.mbus.wired_mbus.simulator import SimulatedBus, Supercal

from .adapter import master_on

pytestmark = pytest.mark.usefixtures("virtual_time")

TARGET = Target(address=5)
# Error bits, their duration and the clock, as frame 1 begins; then 1000 kWh.
LIKE_FRAME_1 = "02 FD 17 00 00  34 75 00 00 00 00  04 6D 00 0C 5F 33  04 06 E8 03 00 00"


class Lookalike(Supercal):
    """Its owner filled frame 0 with the records that frame 1 begins with."""

    def __init__(self, frames, **settings):
        super().__init__(
            now=lambda: datetime(2026, 3, 31, 12),
            address=5,
            sleeps=False,
            selected_frames=frames,
            **settings,
        )

    def _user_frame(self):
        yield bytes.fromhex(LIKE_FRAME_1)


async def send(meter, name, number):
    async with master_on(SimulatedBus([meter])) as master:
        return await getattr(master, name)(TARGET, number)


async def test_a_read_back_that_cannot_tell_is_no_refusal():
    meter = Lookalike([0, 1, 2])

    assert not (await send(meter, "deselect_telegram", 1)).verified
    assert meter.selected_frames == {0, 2}
    meter.index_telegram = 2
    assert not (await send(meter, "set_index_telegram", 0)).verified
    assert meter.index_telegram == 0


async def test_the_real_frame_1_behind_it_settles_the_doubt():
    meter = Lookalike([0, 1, 2])
    meter.index_telegram = 1

    assert (await send(meter, "set_index_telegram", 0)).verified
    assert (await send(meter, "select_telegram", 1)).verified


async def test_an_ignored_write_is_still_reported_where_the_frames_tell():
    with pytest.raises(WriteError):
        await send(Lookalike([0, 1, 2], write_protected=True), "deselect_telegram", 1)


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("set_running_hours", "hours"),
        ("set_index_telegram", "number"),
        ("select_telegram", "number"),
        ("deselect_telegram", "number"),
    ],
)
async def test_the_released_methods_keep_their_arguments(name, argument):
    parameters = inspect.signature(getattr(Master, name)).parameters
    assert list(parameters) == ["self", "target", argument]
    async with master_on(SimulatedBus([Lookalike([0, 1, 2, 3])])) as master:
        result = await getattr(master, name)(target=TARGET, **{argument: 2})
    assert result.verified
