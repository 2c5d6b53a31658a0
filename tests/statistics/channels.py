"""A meter's energy total, as a read brings it."""

from dataclasses import replace
from decimal import Decimal

from custom_components.mbus.wired_mbus.readout.channels import channels
from tests.library.handmade import read

((ENERGY, _CHANNEL),) = channels(read("04 06 01 00 00 00")).items()


def energy(value, unit="kWh", **changes):
    record = replace(_CHANNEL.record, value=Decimal(value), unit=unit)
    return replace(_CHANNEL, record=record, **changes)
