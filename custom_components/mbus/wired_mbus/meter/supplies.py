"""What a meter's medium is paid for as."""

# A meter can be replaced only by one of the same supply.
_SUPPLIES = {
    "heat": "heat heat_inlet cooling cooling_inlet heat_and_cooling steam",
    "electricity": "electricity",
    "gas": "gas gas_logger gas_converter",
    "water": "water warm_water hot_water cold_water dual_water irrigation_water waste_water water_logger",
}


def supply_of(medium: str) -> str | None:
    """Tell heat, electricity, gas and water, or None for anything else."""
    return next((s for s, media in _SUPPLIES.items() if medium in media.split()), None)
