"""Units of totals that convert into each other, with Home Assistant's factors."""

from decimal import Decimal

_FAMILIES: tuple[dict[str, str], ...] = (
    {
        "J": "1",
        "kJ": "1e3",
        "MJ": "1e6",
        "GJ": "1e9",
        "mWh": "3.6",
        "Wh": "3.6e3",
        "kWh": "3.6e6",
        "MWh": "3.6e9",
        "GWh": "3.6e12",
        "TWh": "3.6e15",
        "cal": "4.184",
        "kcal": "4.184e3",
        "Mcal": "4.184e6",
        "Gcal": "4.184e9",
    },
    {
        "mL": "1e-3",
        "L": "1",
        "hL": "100",
        "m³": "1000",
        "fl. oz.": "0.0295735295625",
        "gal": "3.785411784",
        "ft³": "28.316846592",
        "CCF": "2831.6846592",
        "MCF": "28316.846592",
    },
    {
        "μg": "1e-6",
        "mg": "1e-3",
        "g": "1",
        "kg": "1e3",
        "t": "1e6",
        "oz": "28.349523125",
        "lb": "453.59237",
        "st": "6350.29318",
    },
    {"mvarh": "1e-3", "varh": "1", "kvarh": "1e3", "Mvarh": "1e6"},
    {"VAh": "1", "kVAh": "1e3"},
    {"s": "1", "min": "60", "h": "3600", "d": "86400"},
)
UNITS = frozenset(unit for sizes in _FAMILIES for unit in sizes)


def unit_factor(old: str | None, new: str | None) -> Decimal | None:
    """Return what turns a number in one unit into the other, if anything does."""
    if old == new:
        return Decimal(1)
    for sizes in _FAMILIES:
        if old and new and old in sizes and new in sizes:
            return Decimal(sizes[old]) / Decimal(sizes[new])
    return None
