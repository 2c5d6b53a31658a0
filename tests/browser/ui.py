"""Home Assistant's pages, as a user works them."""

import asyncio
import json
import re

from playwright.async_api import expect

from demo import ROOT
from demo.account import PASSWORD, USERNAME

ENGLISH = (ROOT / "custom_components/mbus/translations/en.json").read_text()
# Where a translation is missing, the frontend shows the key's last part, or all of it.
KEYS = set(re.findall(r'"([a-z]\w+)":', ENGLISH))
UNTRANSLATED = re.compile(r"component\.mbus|\{\w+\}|\[%key|Translation Error|^\w+_\w+$")
ACTIONS = json.loads(ENGLISH)["services"]

VISIBLE_TEXTS = """() => {
    const texts = (node) => node.nodeType === Node.TEXT_NODE
        ? (isDrawn(node) ? [node.data.trim()] : [])
        : [...node.childNodes, ...(node.shadowRoot?.childNodes ?? [])].flatMap(texts);
    const isDrawn = (node) => {
        const range = document.createRange();
        range.selectNode(node);
        return range.getClientRects().length > 0;
    };
    return texts(document.body);
}"""


class Ui:
    def __init__(self, page, api, pictures):
        self.page, self.api, self.pictures = page, api, pictures
        self.dialog = page.locator("dialog-data-entry-flow")

    async def log_in(self):
        await self.open("/")
        await self.page.locator("input[name=username]").fill(USERNAME)
        await self.page.locator("input[name=password]").fill(PASSWORD)
        await self.page.keyboard.press("Enter")
        await expect(self.page.get_by_role("link", name="Energy")).to_be_visible()

    async def open(self, path):
        await self.page.goto(self.api.url + path)

    async def press(self, name):
        await self.page.get_by_role("button", name=name, exact=True).last.click()

    async def see(self, text, picture):
        """Wait for the text, keep a picture, and check that all is translated."""
        found = self.page.get_by_text(text).filter(visible=True)
        await expect(found.first).to_be_visible()
        # Translations arrive in parts, some after the page is drawn.
        for _ in range(20):
            texts = await self.page.evaluate(VISIBLE_TEXTS)
            raw = [t for t in texts if t in KEYS or UNTRANSLATED.search(t)]
            if not raw:
                break
            await asyncio.sleep(0.5)
        await self.page.screenshot(
            path=self.pictures / f"{picture}.png", animations="disabled"
        )
        assert any(texts)
        assert not raw, f"untranslated in {picture}: {raw}"

    async def add_integration(self):
        await self.open("/config/integrations/dashboard")
        await self.press("Add integration")
        search = self.page.get_by_placeholder("Search all brands").last
        await search.fill("M-Bus")
        await self.press("M-Bus")
        await self.see("How is the bus connected", "connection")

    async def open_device(self, serial_number):
        devices = await self.api.command("config/device_registry/list")
        (device,) = (d for d in devices if d["serial_number"] == serial_number)
        await self.open(f"/config/devices/device/{device['id']}")
        await self.see("Flow temperature", f"device-{serial_number}")

    async def gas_total(self):
        """Return the kWh that the Energy dashboard shows for its period."""
        row = await self.page.get_by_role("row", name="Gas total").inner_text()
        return float(re.search(r"([\d,.]+)\s+kWh", row)[1].replace(",", ""))

    def row(self, name):
        """Return an entity's row on a device page."""
        label = self.page.get_by_text(name, exact=True)
        return self.page.locator("hui-generic-entity-row").filter(has=label)
