"""What device pages must show, by ../shared/samples/pages.jsonl."""

import json
import re

import pytest

from .conftest import CORPUS

SHARED = CORPUS.parent
_FILE = SHARED / "samples" / "pages.jsonl"
_ABSENT = pytest.mark.skip(reason="the sample pages are not at ../shared/samples")

every_page = pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page["file"].rpartition("/")[2])
        for page in map(json.loads, _FILE.read_text(encoding="utf-8").splitlines())
    ]
    if _FILE.exists()
    else [pytest.param(None, marks=_ABSENT)],
)


def _fits(sensor, wanted):
    return (
        sensor["device_class"] == wanted["device_class"]
        and (sensor["unit"] and sensor["unit"].replace("³", "3")) == wanted["unit"]
        and sensor["value"] == pytest.approx(wanted["value"], rel=1e-6)
        and re.search(wanted.get("name", ""), sensor["name"], re.IGNORECASE)
    )


def check_page(page, model, faults, sensors):
    """Compare with sensors that have a name, value, unit, device_class and enabled."""
    assert (page["model"] or "") in (model or "")
    assert page["problem"] in (None, bool(faults))
    if not page.get("unnamed_faults"):
        assert not (page["problem"] and [f for f in faults if "_bit_" in f])
    for wanted in page["sensors"]:
        found = [sensor["enabled"] for sensor in sensors if _fits(sensor, wanted)]
        verdicts = {"enabled": any(found), "exists": bool(found), "never": not found}
        assert verdicts[wanted["is"]], wanted
