"""Repairs that name a remedy: an application reset, or another protocol."""

from homeassistant.config_entries import ConfigEntryState

from custom_components.mbus.wired_mbus.link.rfc2217 import lenient_transport

from .home import kwh, standard_meter, telegram

TEMPERATURE = "02 5A 23 01"


async def test_a_meter_that_is_left_without_totals_is_advised_a_reset(home):
    meter = standard_meter(kwh(5) + TEMPERATURE)
    await home.start(meter)
    assert not home.issues()

    meter.frames[:] = [telegram(TEMPERATURE)]
    await home.update()
    assert home.issues()["no_totals"].translation_placeholders == {"name": "Meter"}

    meter.frames[:] = [telegram(kwh(6) + TEMPERATURE)]
    await home.update()
    assert (home.issues(), home.state()) == ({}, "6")


async def test_a_renamed_internal_of_serialx_costs_only_rfc_2217(home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(
            "serialx.platforms.serial_rfc2217.RFC2217SerialTransport._send_and_wait"
        )
        lenient_transport.cache_clear()
        try:
            await home.start(standard_meter(kwh(5)))
        finally:
            lenient_transport.cache_clear()
        assert home.entry.state is ConfigEntryState.SETUP_RETRY
        assert home.issues().keys() == {"rfc2217_unsupported"}

        raw = home.entry.data | {"device": await home.serve(raw_tcp=True)}
        home.hass.config_entries.async_update_entry(home.entry, data=raw)
        await home.reload()

    assert (home.issues(), home.state()) == ({}, "5")
