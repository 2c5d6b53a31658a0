"""How a channel of any meter is presented as a sensor."""

from dataclasses import replace

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import EntityCategory, UnitOfTemperature

from ..wired_mbus.meter import (
    OWN_NAME,
    SENSOR_NAMES,
    TEMPERATURE_DIFFERENCE,
    Channel,
    YearFigure,
)


def describe(channel: Channel) -> SensorEntityDescription:
    """Take over what the library says, so that `--sensors` shows the same."""
    name, detail, slot = channel.label
    if name not in SENSOR_NAMES:
        name, detail = OWN_NAME, str(channel.label)
    device_class, state_class = channel.device_class, channel.state_class
    return SensorEntityDescription(
        key=channel.key,
        translation_key=name,
        translation_placeholders={"detail": detail, "slot": slot},
        device_class=SensorDeviceClass(device_class) if device_class else None,
        state_class=SensorStateClass(state_class) if state_class else None,
        suggested_unit_of_measurement=channel.display_unit,
        suggested_display_precision=channel.display_precision,
        entity_category=EntityCategory.DIAGNOSTIC if channel.diagnostic else None,
        entity_registry_enabled_default=channel.useful,
    )


def describe_year(figure: YearFigure) -> SensorEntityDescription:
    """No state class: with statistics, the dashboard would offer it as a source."""
    if figure.mean is None:
        return replace(
            describe(figure.channel),
            key=figure.key,
            translation_key=figure.year,
            state_class=None,
            entity_registry_enabled_default=figure.useful,
        )
    is_difference = figure.mean == TEMPERATURE_DIFFERENCE
    return SensorEntityDescription(
        key=figure.key,
        translation_key=f"{figure.mean}_{figure.year}",
        device_class=SensorDeviceClass.TEMPERATURE_DELTA
        if is_difference
        else SensorDeviceClass.TEMPERATURE,
        native_unit_of_measurement=UnitOfTemperature.KELVIN
        if is_difference
        else UnitOfTemperature.CELSIUS,
        suggested_display_precision=1,
    )
