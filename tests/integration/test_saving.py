"""When a meter's file is written, and what happens if it cannot be."""

from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError
import pytest

from custom_components.mbus.wired_mbus.meter import Totals

from .home import kwh, standard_meter, telegram


class Disk:
    """Counts the writes of meters' files, and can be full."""

    def __init__(self, monkeypatch):
        self.writes, self.error, self.last = 0, None, None
        write = Store._async_write_data

        async def counting(store, data):
            is_ours = store.key.startswith("mbus.")
            if is_ours and self.error:
                raise self.error
            await write(store, data)
            if is_ours:
                self.writes, self.last = self.writes + 1, data["data"]

        monkeypatch.setattr(Store, "_async_write_data", counting)

    @property
    def book(self):
        return next(iter(Totals.restore(self.last).books.values()))


@pytest.fixture
def disk(hass_storage):
    with pytest.MonkeyPatch.context() as patch:
        yield Disk(patch)


async def poll(home, meter, records):
    meter.frames = [telegram(records)]
    await home.wait(60)


@pytest.mark.parametrize(
    "records",
    [
        pytest.param(lambda n: kwh(500 + n), id="counting"),
        pytest.param(
            lambda n: kwh(500) + "04 13 07000000" * (n % 2), id="comes_and_goes"
        ),
        pytest.param(lambda n: kwh(500 * (n % 2)), id="false_zeros"),
        pytest.param(lambda n: kwh(500 + n % 3), id="jitter"),
    ],
)
async def test_without_a_break_it_is_written_hourly(home, disk, records):
    meter = standard_meter(kwh(500))
    await home.start(meter, interval=60)
    disk.writes = 0

    for n in range(125):
        await poll(home, meter, records(n))

    assert disk.writes == 2


async def test_a_break_is_written_at_once(home, disk):
    meter = standard_meter(kwh(500))
    await home.start(meter, interval=60)

    for value in (0, 0, 1, 1):
        await poll(home, meter, kwh(value))

    assert [one.before.value for one in disk.book.breaks] == [500]


@pytest.mark.parametrize("error", [WriteError("No space"), OSError("No space")])
async def test_a_failed_write_is_reported_and_tried_again(home, disk, error, caplog):
    meter = standard_meter(kwh(500))
    await home.start(meter, interval=60)
    disk.error = error
    for value in (0, 0, 1, 1):
        await poll(home, meter, kwh(value))
    meter.silent = True
    await home.wait(300)

    said = home.issues()["not_saved"].translation_placeholders
    assert said == {"name": "Meter", "error": "No space"}
    assert caplog.text.count("could not be saved") == 1
    assert not disk.book.breaks

    disk.error = None
    await home.wait(65)

    assert "not_saved" not in home.issues()
    assert disk.book.breaks
