"""From a meter that sends only its due date to last year's cost, by mouse and keyboard."""

from datetime import datetime

from playwright.async_api import expect
import pytest

from demo.api import until
from demo.flat import FlatHeat
from demo.furnish import FLAT_PRICE, find_total, monthly_use
from demo.meters import FLAT_ID

from .running_demo import run_demo
from .ui import Ui


@pytest.mark.timeout(1000)
async def test_enter_the_displays_months_and_see_what_last_year_cost(page, tmp_path):
    meter, year = FlatHeat(id=FLAT_ID), datetime.now().year - 1
    shown = [meter.display(datetime(year, month, 1)) for month in range(1, 13)]
    used = meter.display(datetime(year + 1, 1, 1)) - shown[0]
    sheet = "Wärmezähler Wohnung\n\nDatum\tZählerstand\n" + "\n".join(
        f"01.{month:02}.{year}\t{value:,} kWh".replace(",", ".")
        for month, value in enumerate(shown, 1)
    )
    async with run_demo(tmp_path / "config") as demo:
        ui = Ui(page, demo.api, tmp_path)
        await ui.log_in()
        await ui.open("/config/integrations/integration/mbus")
        row = page.locator("ha-config-sub-entry-row", has_text=FLAT_ID)
        await row.get_by_label("Reconfigure meter").click()
        await ui.see("Enter past readings", "reconfigure")
        await ui.press("Enter past readings")
        await ui.see("that your readings belong to", "total")
        await ui.press("Submit")

        await ui.see("Each line has a date and a reading", "empty")
        text = ui.dialog.locator("textarea")
        await text.fill(f"{sheet}\n15.12.{year}\t987.654 kWh")
        await ui.press("Submit")
        await ui.see("Line 16", "refused")
        await text.fill(sheet)
        await ui.press("Submit")
        await ui.see("Is this right?", "understood")
        understood = ui.dialog.get_by_role("row", name=f"{year}-12-01")
        await expect(understood).to_contain_text(f"{shown[-1]:,} kWh".replace(",", " "))
        await ui.press("Save these readings")
        await ui.see("The readings are saved", "saved")

        cost = (await find_total(demo.api, FLAT_ID, "energy"))["entity_id"] + "_cost"

        async def has_cost():
            months = (await monthly_use(demo.api, cost)).get(cost, [])
            return sum(month["change"] > 0 for month in months) >= 12

        # Cost begins once the recorder has compiled, which it does every five minutes.
        await until("the cost of the months", has_cost, patience=660)
        await ui.open("/energy/gas")
        await ui.press("Select time period")
        await ui.press("This year")
        await ui.press("Previous")
        bill = page.get_by_role("row", name="Heating of the flat")
        await expect(bill).to_contain_text(f"{used:,} kWh")
        await expect(bill).to_contain_text(f"{used * FLAT_PRICE:,.2f}")
        await ui.see("Gas total", "cost")
    assert demo.complaints() == []
