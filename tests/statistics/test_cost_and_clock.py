"""A host's clock that is wrong for some minutes leaves no wrong cost."""

from datetime import UTC, datetime

import pytest

from custom_components.mbus.statistics.cost.bars import Author, cost_bars
from custom_components.mbus.statistics.cost.memory import CostMemory
from custom_components.mbus.statistics.cost.planner import CostScope, plan_cost
from custom_components.mbus.statistics.rows import Rows, StatisticRow

from .priced import PRICE, PricedHome
from .stories import DAY, HOUR, Register


async def priced_home(months=()):
    start = datetime(2026, 3, 10, 12, 11, tzinfo=UTC)
    home = PricedHome(start, automatic=True, restores=True)
    await home.start(Register(9000, months))
    await home.wait(600)
    return home


async def use(home, amount):
    home.register.value += amount
    await home.poll()
    await home.wait(600)


async def restart(home, clock_error):
    await home.stop(cleanly=True)
    await home.set_clock(clock_error)
    await home.start_again()


async def assert_follows(home, used):
    bars = {hour: bar for hour, bar in (await home.bars()).items() if abs(bar) > 1e-6}
    costs = {hour: bar for hour, bar in home.costs().items() if abs(bar) > 1e-6}
    assert sum(bars.values()) == pytest.approx(used)
    assert costs == pytest.approx({hour: bar * PRICE for hour, bar in bars.items()})


async def test_a_start_twenty_years_ago_does_not_price_the_first_stored_month():
    home = await priced_home([(datetime(2026, 3, 1, tzinfo=UTC), 8700)])
    await use(home, 8)

    await restart(home, -20 * 365 * DAY)
    await home.wait(600)
    await restart(home, 0)
    await home.wait(2 * HOUR)
    await home.import_history()

    await assert_follows(home, 308)


async def test_a_row_from_a_clock_that_was_ahead_does_not_pass_for_an_adjustment():
    home = await priced_home()
    await home.set_clock(3 * HOUR)
    await home.wait(600)
    await home.set_clock(0)

    await home.exchange(Register(5000))
    await use(home, 4)
    await home.wait(6 * HOUR)

    await assert_follows(home, 4)


def test_an_adjustment_stays_in_an_hour_after_the_cost_sensor_began_again():
    before = StatisticRow(0, HOUR, 5, 5, last_reset=1)
    # It booked 333 after a gap, we found that right, and a person added 3.
    after = StatisticRow(DAY, DAY + HOUR, 333, 341, last_reset=2 * HOUR)

    bars = cost_bars(Rows([], []), Rows([before, after], []), DAY, [(DAY + 600, 0)])

    assert bars[-1].author is Author.PERSON


def test_an_hour_that_seemed_lost_is_left_to_the_recorder_once_the_clock_is_back():
    minutes = StatisticRow(HOUR + 600, HOUR + 900, 5, 5, last_reset=1)
    copy = minutes._replace(start=HOUR, end=2 * HOUR)
    used, cost = Rows([], [minutes]), Rows([copy], [minutes])
    scope = CostScope(first_read=0, now=HOUR + 60, is_on_detour=True, fixed=1)

    plan = plan_cost(used, cost, CostMemory(owed=[(HOUR, 3 * HOUR)]), scope)

    assert (plan.mend.delete, plan.mend.shifts, plan.mend.put) == ([copy], [], [])


async def test_an_outage_is_not_paid_twice_where_its_cost_was_adjusted():
    start = datetime(2026, 3, 10, 12, 11, tzinfo=UTC)
    home = PricedHome(start, automatic=False, restores=True)
    await home.start(Register(9000))
    await home.wait(HOUR)
    await home.silence(True)
    await home.skip(3 * DAY)
    home.register.value += 200
    await home.silence(False)
    await home.wait(10 * HOUR)
    await home.purge()
    hour = max(home.costs(), key=home.costs().get)
    home.recorder.cost.shift([(hour, 3)])

    await home.import_history()

    assert max((await home.bars()).values()) < 10
    assert home.costs()[hour] == pytest.approx(200 * PRICE + 3)
    assert sum(home.costs().values()) == pytest.approx(200 * PRICE + 3)


async def test_the_meter_is_replaced_in_the_first_minutes_of_its_cost():
    start = datetime(2026, 3, 10, 12, 11, tzinfo=UTC)
    home = PricedHome(start, automatic=True, restores=True)
    await home.start(Register(23000))
    await home.exchange(Register(6000))
    await use(home, 4)
    await home.wait(HOUR)

    await assert_follows(home, 4)
