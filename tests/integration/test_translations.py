"""Every text that a user can meet exists in English, German and French."""

import json
from pathlib import Path
import re
from string import Formatter

from homeassistant.util import dt as dt_util
import pytest
import yaml

from custom_components import mbus
from custom_components.mbus.messages.issues import Issue
from custom_components.mbus.sensor import READING_SENSORS
from custom_components.mbus.wired_mbus.errors import IN_ENGLISH, MESSAGES
from custom_components.mbus.wired_mbus.makes.loading import BUILT_IN
from custom_components.mbus.wired_mbus.meter import MEANS
from custom_components.mbus.wired_mbus.readout.causes import ALARMS
from custom_components.mbus.wired_mbus.readout.labels import SENSOR_NAMES
from custom_components.mbus.wired_mbus.records.header import status_names
from custom_components.mbus.wired_mbus.records.vif import MEASUREMENTS, TOTALS
from custom_components.mbus.wired_mbus.simulator import Supercal

ROOT = Path(mbus.__file__).parent
TEXTS = {
    language: json.loads((ROOT / f"translations/{language}.json").read_bytes())
    for language in ("en", "de", "fr")
}
ENGLISH = TEXTS["en"]
ICONS = json.loads((ROOT / "icons.json").read_bytes())
ACTIONS = yaml.safe_load((ROOT / "services.yaml").read_bytes())
SOURCE = "".join(
    path.read_text(encoding="utf-8")
    for path in ROOT.rglob("*.py")
    if "wired_mbus" not in path.relative_to(ROOT).parts
)

# These come from files, arguments and records that only the command takes.
COMMAND_ONLY = {
    "damaged_dump",
    "input_too_large",
    "invalid_diagnostics",
    "invalid_manufacturer",
    "newer_diagnostics",
    "no_frames",
    "not_encodable",
    "only_damage",
}


def flat(tree, *path):
    """Return a tree's texts by their paths."""
    if isinstance(tree, str):
        return {path: tree}
    return {
        at: text for key in tree for at, text in flat(tree[key], *path, key).items()
    }


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def keys_given_to(function):
    """Return the literal keys with which the integration calls a function."""
    return set(re.findall(rf'\b{function}\(\s*"(\w+)"', SOURCE))


@pytest.mark.parametrize("language", ["de", "fr"])
def test_keys_and_placeholders_agree_with_english(language):
    def shape(tree):
        return {path: placeholders(text) for path, text in flat(tree).items()}

    assert shape(TEXTS[language]) == shape(ENGLISH)


@pytest.mark.parametrize("language", ["de", "fr"])
def test_no_sentence_is_left_in_english(language):
    same = flat(TEXTS[language]).items() & flat(ENGLISH).items()

    assert not [text for _, text in same if text.endswith((".", "?"))]


@pytest.mark.parametrize("language", TEXTS)
def test_texts_are_fit_for_hassfest_and_the_frontend(language):
    for path, text in flat(TEXTS[language]).items():
        assert all(re.fullmatch(r"[a-z0-9]+([_-][a-z0-9]+)*", key) for key in path)
        assert text, path
        assert text == text.strip(), path
        # An apostrophe in front of a brace turns the placeholder into plain text.
        assert not re.search(r"[<>]|://|www\.|'\{|\[%", text), path


@pytest.mark.parametrize("language", TEXTS)
def test_each_sensor_has_a_name_of_its_own(language):
    names = [texts["name"] for texts in TEXTS[language]["entity"]["sensor"].values()]

    assert sorted(names) == sorted(set(names))


def test_sensors_have_the_names_that_the_command_prints_and_none_is_spare():
    named = {key: texts["name"] for key, texts in ENGLISH["entity"]["sensor"].items()}
    own = {description.translation_key for description in READING_SENSORS.values()}
    for year in ("this_billing_year", "last_billing_year"):
        own |= {year, *(f"{mean}_{year}" for mean in MEANS)}

    assert named.keys() == SENSOR_NAMES.keys() | own | {"status"} | {
        "meters_not_answering"
    }
    assert named.items() >= SENSOR_NAMES.items()


async def test_every_other_entity_has_a_name_and_none_is_spare(home):
    # A Supercal has every control.
    await home.start(Supercal(now=dt_util.now))

    assert {
        (entry.domain, entry.translation_key)
        for entry in home.entities().values()
        if entry.domain != "sensor"
    } == {
        (platform, key)
        for platform, keys in ENGLISH["entity"].items()
        for key in keys
        if platform != "sensor" and key not in ALARMS
    }


@pytest.mark.parametrize("attribute", ["faults", "notices"])
def test_every_fault_and_notice_has_a_name(attribute):
    problem = ENGLISH["entity"]["binary_sensor"]["problem"]
    tables = (t for f in BUILT_IN for t in (f.status, *f.flags.values()) if t)
    names = {
        *(name for table in tables for name in getattr(table, attribute).values()),
        *status_names(0x1A, {}),
        *status_names(0x03, {}),
        *(f"{quantity}_invalid" for quantity in MEASUREMENTS | TOTALS),
    }

    assert problem["state_attributes"][attribute]["state"].keys() >= names
    assert ENGLISH["entity"]["sensor"]["status"]["state"].keys() >= names


def test_every_icon_belongs_to_an_entity():
    for platform, icons in ICONS["entity"].items():
        assert icons.keys() <= ENGLISH["entity"][platform].keys()


@pytest.mark.parametrize("code", sorted(MESSAGES.keys() - COMMAND_ONLY))
def test_an_error_of_the_library_has_a_text_with_its_details(code):
    details = {
        placeholder
        for name in placeholders(MESSAGES[code])
        for placeholder in IN_ENGLISH.get(name, [name])
    }

    assert placeholders(ENGLISH["exceptions"][code]["message"]) == details


def test_the_integrations_own_errors_have_texts_and_none_is_spare():
    own = keys_given_to("invalid") | set(
        re.findall(r'translation_domain=DOMAIN,\s*translation_key="(\w+)"', SOURCE)
    )

    assert MESSAGES.keys() >= COMMAND_ONLY
    assert ENGLISH["exceptions"].keys() == (MESSAGES.keys() - COMMAND_ONLY) | own


def test_every_error_on_a_form_has_a_text():
    bus = ENGLISH["config"]["error"].keys()
    meter = ENGLISH["config_subentries"]["meter"]["error"].keys()

    assert bus & meter >= {"invalid_address", "no_target"}
    assert bus | meter >= keys_given_to("FormError")


async def test_every_action_is_described_and_has_an_icon(home, pollucom):
    await home.start(pollucom)

    registered = home.hass.services.async_services_for_domain("mbus").keys()
    assert registered == ACTIONS.keys()
    assert registered == ENGLISH["services"].keys()
    assert registered == ICONS["services"].keys()


@pytest.mark.parametrize("action", ACTIONS)
def test_every_field_and_choice_of_an_action_has_its_texts(action):
    fields = ACTIONS[action]["fields"]
    owners = [(), *(("fields", field) for field in fields)]

    assert flat(ENGLISH["services"][action]).keys() == {
        (*owner, text) for owner in owners for text in ("name", "description")
    }
    for field in fields.values():
        select = field["selector"].get("select", {})
        if key := select.get("translation_key"):
            assert ENGLISH["selector"][key]["options"].keys() == set(select["options"])


def test_every_issue_has_a_title_and_either_a_description_or_a_fix():
    assert ENGLISH["issues"].keys() == set(Issue)
    for texts in ENGLISH["issues"].values():
        assert texts.keys() in ({"title", "description"}, {"title", "fix_flow"})


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        (
            "de",
            {
                "Energie": "19019",
                "Vorlauftemperatur": "35.9",
                "Rücklauftemperatur": "23.3",
                "Impulszähler 1": "0",
                "Energie am Stichtag": "3025",
                "Energie am Monatsende": "18988",
                "Maximale Leistung": "71135",
                "Maximaler Durchfluss": "1.024",
            },
        ),
        (
            "fr",
            {
                "Énergie": "19019",
                "Température de départ": "35.9",
                "Température de retour": "23.3",
                "Énergie au jour de relevé": "3025",
                "Énergie en fin de mois": "18988",
                "Puissance maximale": "71135",
                "Débit maximal": "1.024",
            },
        ),
    ],
)
async def test_the_real_pollucom_is_named_in_the_homes_language(
    home, pollucom, language, expected
):
    await home.hass.config.async_update(language=language)
    await home.start(pollucom)

    shown = {
        entry.original_name: home.state(entity_id)
        for entity_id, entry in home.entities().items()
        if not entry.disabled
    }
    assert shown.items() >= expected.items()
