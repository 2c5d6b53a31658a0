"""The language of the person in front of a dialog.

The frontend translates a dialog into its user's language, but not the labels that we
put together. So those must be in that language too, which need not be the home's.
"""

import re

from homeassistant.components.frontend.storage import async_user_store
from homeassistant.components.http.const import KEY_HASS_USER
from homeassistant.core import HomeAssistant
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers.http import current_request
from homeassistant.helpers.translation import async_get_translations

from ..const import DOMAIN


async def async_load_users_language(hass: HomeAssistant) -> str:
    """Choose as the frontend does, by profile and then by browser, and load our texts."""
    wanted = []
    if (request := current_request.get()) is not None:
        if user := request.get(KEY_HASS_USER):
            profile = (await async_user_store(hass, user.id)).data.get("language")
            wanted.append(
                profile.get("language") if isinstance(profile, dict) else None
            )
        browser = request.headers.get("Accept-Language", "")
        wanted += re.findall(r"(?:^|,)\s*([a-z]+)", browser)
    language = next(
        (str(w) for w in wanted if str(w) in LANGUAGES), hass.config.language
    )
    await async_get_translations(hass, language, "selector", {DOMAIN})
    return language
