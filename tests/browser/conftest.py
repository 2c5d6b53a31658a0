"""A browser that can reach this machine alone."""

import os
import shutil

from playwright.async_api import async_playwright, expect
import pytest
from tzlocal import get_localzone_name

from demo import HOST

PATIENCE = 60_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture
async def page(tmp_path):
    """Yield a page, and leave a picture of how it ended in the test's folder."""
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if not chromium:
        pytest.fail("Install Chromium, or name it or Chrome in $CHROMIUM.")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=chromium,
            # The rules apply to numeric addresses too.
            args=[
                f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
                "--no-proxy-server",
            ],
        )
        page = await browser.new_page(
            viewport={"width": 1280, "height": 1000},
            locale="en-GB",
            timezone_id=get_localzone_name() or "UTC",
            # Home Assistant's would reload the page in the middle of a test.
            service_workers="block",
        )
        page.set_default_timeout(PATIENCE)
        yield page
        await page.screenshot(path=tmp_path / "last.png")
        await browser.close()
