"""From a meter that sends only its due date to last year's cost, by mouse and keyboard."""

from datetime import datetime
import re

from playwright.async_api import expect
import pytest

from demo.api import until
from demo.flat import FlatHeat
from demo.furnish import FLAT_PRICE
from demo.meters import FLAT_ID

from .running_demo import run_demo
from .ui import Ui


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

        async def shows_the_bill():
            await ui.open("/energy/gas")
            await ui.press("Select time period")
            await ui.press("This year")
            await ui.press("Previous")
            await expect(page.get_by_text(str(year), exact=True).first).to_be_visible()
            await page.wait_for_timeout(2000)
            line = await page.get_by_role(
                "row", name="Heating of the flat"
            ).inner_text()
            numbers = re.findall(r"\d[\d.]*", line.replace(",", ""))
            bill = pytest.approx([used, used * FLAT_PRICE], abs=0.01)
            return list(map(float, numbers)) == bill

        await until(f"the dashboard to show {used} kWh and their cost", shows_the_bill)
        await ui.see("Gas total", "cost")
    assert demo.complaints() == []
