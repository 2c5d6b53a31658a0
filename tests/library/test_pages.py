"""The pages of other people's real meters, and the manual's table of makes."""

import re

import pytest

from custom_components.mbus.wired_mbus.makes.loading import BUILT_IN
from custom_components.mbus.wired_mbus.makes.terms import Kind
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.readout.labels import SENSOR_NAMES
from custom_components.mbus.wired_mbus.readout.sensors import sensors_json
from custom_components.mbus.wired_mbus.readout.summary import summary
from custom_components.mbus.wired_mbus.records.header import MANUFACTURERS
from tests.conftest import TESTS
from tests.pages import SHARED, check_page, every_page

from .handmade import frames_in, read


@every_page
def test_a_real_meters_page(page):
    readout = read(*frames_in(SHARED / page["file"]))
    check_page(page, readout.model, readout.faults, sensors_json(readout)["sensors"])


@pytest.fixture
def real_meters(corpus):
    paths = [*corpus.glob("*/*.hex"), *SHARED.glob("samples/makes/*.hex")]
    return {path.name: frames_in(path) for path in paths}


def test_every_sensor_has_a_translated_name_and_a_counting_meter_its_total(real_meters):
    for name, frames in real_meters.items():
        readout = read(*frames)
        found = channels(readout).values()
        assert {channel.label.name for channel in found} <= SENSOR_NAMES.keys(), name
        if any(channel.kind is Kind.TOTAL for channel in found):
            assert summary(readout).value is not None, name


def test_a_short_read_shows_each_value_as_the_whole_read_does(real_meters):
    def shown(channel):
        return channel.label, channel.kind, channel.record, channel.device_class

    for name, frames in real_meters.items():
        whole = channels(full := read(*frames))
        for count in range(1, len(frames)):
            short = channels(readout := read(*frames[:count]))
            for key, channel in whole.items():
                if channel.kind is not Kind.STORED and channel.telegrams <= count:
                    assert shown(short[key]) == shown(channel), name
            if count >= full.fault_telegrams:
                assert readout.condition == full.condition, name


def table_of_makes():
    """Return each row's maker, evidence and model, as the definitions have them."""
    return {
        (
            fit.maker or family.maker or MANUFACTURERS.get(code, code),
            fit.evidence,
            fit.model,
        )
        for family in BUILT_IN
        for fit in family.meters
        for code in fit.manufacturer
        if fit.evidence
    }


def test_the_manual_lists_every_model_with_its_evidence():
    text = (TESTS.parent / "docs" / "meters.md").read_text(encoding="utf-8")
    heading, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in re.search(r"^\| Make \|.*?\n\n", text, re.M | re.S)[0].split("\n")[
            :-2
        ]
    )
    listed = {
        (row[0], evidence.lower(), None if model == "unnamed" else model)
        for row in rows
        for evidence, cell in zip(heading[1:], row[1:], strict=True)
        for model in filter(None, cell.split(", "))
    }
    assert listed == table_of_makes()
    assert all(fit.evidence for f in BUILT_IN for fit in f.meters if fit.model)
