"""Texts that the integration puts together itself."""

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


def phrase(
    hass: HomeAssistant, path: str, language: str | None = None, **placeholders: object
) -> str:
    """Return one of our translations, by default in the home's language, or nothing."""
    # After a change of language the new texts take a moment to load.
    for tried in (language or hass.config.language, "en"):
        texts = async_get_cached_translations(
            hass, tried, path.partition(".")[0], DOMAIN
        )
        if text := texts.get(f"component.{DOMAIN}.{path}"):
            return text.format(**placeholders)
    return ""


def sensor_name(hass: HomeAssistant, label: Label) -> str:
    """Return the name that a channel's sensor gets."""
    if label.name not in SENSOR_NAMES:
        return str(label)
    return phrase(hass, f"entity.sensor.{label.name}.name", None, **label._asdict())


def meter_label(
    hass: HomeAssistant, language: str, summary: Summary, address: int | None
) -> str:
    """Say what a meter is and what its display shows."""
    parts = [
        summary.model or summary.maker,
        phrase(hass, f"selector.medium.options.{summary.medium}", language),
        reading_of(summary),
        f"ID {summary.id}",
        address is not None
        and phrase(hass, "selector.place.options.address", language, address=address),
    ]
    return ", ".join(part for part in parts if part)
