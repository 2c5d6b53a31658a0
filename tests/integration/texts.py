"""The English texts, to check that what a user is shown has one."""

from contextlib import contextmanager
import json
from pathlib import Path

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components import mbus

INTEGRATION = Path(mbus.__file__).parent
TEXTS = json.loads((INTEGRATION / "translations" / "en.json").read_text("utf-8"))


@contextmanager
def fails_with(key, *words, kind=HomeAssistantError):
    """Expect a translated error whose message has these words in it."""
    with pytest.raises(kind) as caught:
        yield
    error = caught.value
    assert (error.translation_domain, error.translation_key) == ("mbus", key)
    template = TEXTS["exceptions"][key]["message"]
    message = template.format(**error.translation_placeholders or {})
    for word in words:
        assert word in message
