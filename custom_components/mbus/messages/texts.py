"""Texts that the integration puts together itself, in the home's language."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
import re

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import DOMAIN
from ..wired_mbus.meter import SENSOR_NAMES, Label, Summary

_LIKE_THOUSANDS = 3


def as_text(value: object) -> str:
    """Keep what a user or a meter wrote from being rendered as Markdown."""
    return re.sub(r"[\\`*\[\]<>]", " ", str(value))


def reading_of(summary: Summary | None) -> str | None:
    """Write a meter's main total so that it reads the same in every language."""
    if summary is None or summary.value is None:
        return None
    return amount(summary.value, summary.unit)


def amount(value: Decimal, unit: str | None) -> str:
    """Write a number so that it reads the same in every language."""
    # "19,019" and "125.831" each mean two things. A space and two decimals do not.
    whole, point, decimals = f"{value:,f}".partition(".")
    whole = whole.replace(",", "\N{NARROW NO-BREAK SPACE}")
    decimals = decimals[:2] if len(decimals) == _LIKE_THOUSANDS else decimals
    return f"{whole}{point}{decimals} {unit or ''}".strip()


def cells(lists: Mapping[str, list[str]]) -> dict[str, str]:
    """Fill the cells of a table whose words the frontend translates."""
    return {k: ", ".join(names).replace("|", " ") or "-" for k, names in lists.items()}


def bullets(lines: Iterable[str]) -> str:
    """Make a list in Markdown."""
    return "\n".join(f"- {line}" for line in lines)


def phrase(hass: HomeAssistant, path: str, **placeholders: object) -> str:
    """Return one of our translations, or nothing if there is none."""
    # After a change of language the new texts take a moment to load.
    for language in (hass.config.language, "en"):
        texts = async_get_cached_translations(
            hass, language, path.partition(".")[0], DOMAIN
        )
        if text := texts.get(f"component.{DOMAIN}.{path}"):
            return text.format(**placeholders)
    return ""


def sensor_name(hass: HomeAssistant, label: Label) -> str:
    """Return the name that a channel's sensor gets."""
    if label.name not in SENSOR_NAMES:
        return str(label)
    return phrase(hass, f"entity.sensor.{label.name}.name", **label._asdict())


def meter_label(hass: HomeAssistant, summary: Summary, address: int | None) -> str:
    """Say what a meter is and what its display shows."""
    parts = [
        summary.model or summary.maker,
        phrase(hass, f"selector.medium.options.{summary.medium}"),
        reading_of(summary),
        f"ID {summary.id}",
        address is not None
        and phrase(hass, "selector.place.options.address", address=address),
    ]
    return ", ".join(part for part in parts if part)
