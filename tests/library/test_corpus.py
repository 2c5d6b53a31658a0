"""Other people's real telegrams, read in place."""

from datetime import date, datetime
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from custom_components.mbus.wired_mbus import history
from custom_components.mbus.wired_mbus.makes.terms import Kind
from custom_components.mbus.wired_mbus.readout.channels import channels
from custom_components.mbus.wired_mbus.records.telegram import decode_telegram
from custom_components.mbus.wired_mbus.records.vif import MEASUREMENTS, TOTALS

from .handmade import frames_in, read

FIELD = {
    "negative-bcd": {
        "Power": "-99 W",
        "Energy": "102526 kWh",
        "Temperature difference": "0 K",
    },
    "most-significant-byte-first": {
        "Energy": "33406.5031 MJ",
        "Volume": "506.785 m3",
        "Flow temperature": "26.9 °C",
        "Return temperature": "22.8 °C",
        "Date": date(2018, 10, 9),
    },
    "date-ffff": {"Volume": "0.183 m3", "Date": None},
    "plain-text-unit": {
        "Battery life left": "5194 d",
        "Volume": "3589.25 m3",
    },
    "no-header": {},
    "multiplier-after-extension": {
        "Energy": "0.3 kWh",
        "Power": "48 W",
        "Voltage": "236.1 V",
        "Current": "0.268 A",
        "Reactive power": "-41.4 var",
        "Apparent power": "63.3 VA",
        "Frequency": "50 Hz",
    },
    "supercal-frame-2": {
        "Running time": "3579 h",
        "Pulse weight": "0.00027777778 m3/pulse",
    },
    "supercal-averages": {"Temperature difference": "1.4163281 K"},
    "supercal-frame-106": {
        "Energy": "1388 kWh",
        "Volume": "848.532 m3",
        "Date and time": datetime(2016, 1, 31, 12, 7),
    },
    "supercal-frame-107": {
        "Flow temperature": "56.26172 °C",
        "Return temperature": "44.059082 °C",
    },
}
MORE_FOLLOWS = ("supercal", "multiplier")


def field(corpus, name):
    return read(*frames_in(corpus / "field" / f"{name}.hex"))


@pytest.mark.parametrize("name", FIELD)
def test_telegrams_from_bug_reports(corpus, name):
    readout, first = field(corpus, name), {}
    for verdict in readout.verdicts:
        value = verdict.record.value
        if isinstance(value, Decimal):
            value = f"{value.normalize():f} {verdict.record.unit}"
        first.setdefault(str(verdict.label), value)
    assert {key: first[key] for key in FIELD[name]} == FIELD[name]
    assert (readout.problems, readout.ended) == ([], not name.startswith(MORE_FOLLOWS))


def test_a_telegram_of_manufacturer_data_alone(corpus):
    (telegram,) = field(corpus, "no-header").telegrams
    assert (telegram.records, telegram.tail) == ((), b"\0")


def test_real_supercal_frames(corpus):
    settings = field(corpus, "supercal-frame-2")
    assert settings.present("sensor_type").names == ("Pt500",)
    assert settings.present("volume") is None
    averages = history(field(corpus, "supercal-averages")).averages
    assert [average.record.storage for average in averages] == list(range(51, 67))


def test_a_real_supercals_set_day_equals_the_month_dated_the_same(corpus):
    """The two frames are from two meters, so this takes it that both store on 1 July."""
    readout = read(
        *field(corpus, "supercal-frame-2").frames,
        *field(corpus, "supercal-frame-106").frames,
    )
    due = channels(readout)["energy-instantaneous-s41-t0-u0"]
    months = {r.taken: r.value for r in history(readout).series[0].readings}
    assert due.taken == datetime(2015, 7, 1)
    assert due.record.value == months[due.taken] == 926


# Their unit: ours, and how many of theirs make one of ours.
LIBMBUS_UNITS = {
    "Wh": ("kWh", 1000),
    "J": ("MJ", 10**6),
    "l": ("m3", 1000),
    "m^3": ("m3", 1),
    "m^3/h": ("m3/h", 1),
    "-": (None, 1),
    "": (None, 1),
}
LIBMBUS_FUNCTIONS = {
    "Instantaneous value": "instantaneous",
    "Maximum value": "maximum",
    "Minimum value": "minimum",
    "Value during error state": "error",
}
# Why we differ from libmbus. Each file's records are counted from 0, with our result.
DIFFERENCES = {
    "A value during error is a filler; libmbus prints it as the measurement": {
        "ELS_Elster-F96-Plus": dict.fromkeys((4, 5), "value_during_error"),
        "SEN_Sensus-PolluTherm": dict.fromkeys((4, 5, 6), "value_during_error"),
        "abb_f95": dict.fromkeys((2, 3), "value_during_error"),
        "itron_cf_51": dict.fromkeys((3, 5, 6, 7), "value_during_error"),
        "itron_cf_echo_2": dict.fromkeys((3, 4), "value_during_error"),
    },
    "VIFE 28 makes a pulse weight; libmbus calls it a volume": {
        "EFE_Engelmann-Elster-SensoStar-2": {24: "0.000011 m3/pulse"},
    },
    "VIFEs 50 and 58 make durations; libmbus calls them flows": {
        "SEN_Pollustat": {12: "11582321 s", 13: "756 s"},
    },
    "An invalid or unset time has no value; libmbus prints a day 0": {
        "REL-Relay-Padpuls2": {1: "time_invalid"},
        "siemens_wfh21": {3: "date_not_set"},
    },
    "Unit 3E of the fixed structure is the first counter's; libmbus gives none": {
        "manual_frame2": {1: "0.135 m3"},
    },
    "A reserved code keeps its raw value; libmbus drops it or gives it a unit": {
        "sen_pollutherm": {2: "302"},
        "siemens_rvd235": {3: "1", 4: "0", 5: "0"},
    },
}


def agrees(record, theirs):
    value, text, unit = record.value, theirs.findtext("Value"), theirs.findtext("Unit")
    if isinstance(value, date):
        return text.rstrip("Z") == value.isoformat()
    if isinstance(value, str):
        if value.isdecimal() and text.endswith(".000000"):
            return int(value) == Decimal(text)
        return value.replace(" ", "") == text.replace(" ", "")
    if value is None or text is None:
        return False
    if record.quantity == "plain_text":
        unit = theirs.findtext("Quantity")
    our_unit, factor = LIBMBUS_UNITS.get(unit, (unit, 1))
    same_unit = our_unit == record.unit
    # libmbus prints six decimals, and a float with all the digits of its binary form.
    tolerance = {"rel": 1e-7 if record.resolution is None else 0, "abs": 5e-7}
    return same_unit and float(value * factor) == pytest.approx(
        float(text), **tolerance
    )


def test_every_record_agrees_with_libmbus_or_the_difference_is_explained(corpus):
    different, compared = {}, 0
    for path in sorted((corpus / "libmbus").glob("*.hex")):
        (frame,) = frames_in(path)
        telegram = decode_telegram(frame)
        # The files are UTF-8, though they declare Latin-1.
        tree = ElementTree.fromstring(path.with_suffix(".norm.xml").read_text("utf-8"))
        theirs = [
            row
            for row in tree.iter("DataRecord")
            if row.findtext("Function")
            not in ("Manufacturer specific", "More records follow")
        ]
        assert (path.stem, telegram.problem, len(telegram.records)) == (
            path.stem,
            None,
            len(theirs),
        )
        assert telegram.identity.id.lstrip("0") == tree.findtext(".//Id").lstrip("0")
        for n, (ours, row) in enumerate(zip(telegram.records, theirs, strict=True)):
            compared += 1
            if function := LIBMBUS_FUNCTIONS.get(row.findtext("Function")):
                place = [
                    int(row.findtext(tag, 0))
                    for tag in ("StorageNumber", "Tariff", "Device")
                ]
                assert [ours.function, ours.storage, ours.tariff, ours.subunit] == [
                    function,
                    *place,
                ]
            quantity = row.findtext("Quantity", "").lower().replace(" ", "_")
            if quantity in MEASUREMENTS | TOTALS:
                assert ours.quantity == quantity
            if not agrees(ours, row):
                different[path.stem, n] = (
                    ours.reason or f"{ours.value} {ours.unit or ''}".strip()
                )
    explained = {
        (name, n): ours
        for files in DIFFERENCES.values()
        for name, results in files.items()
        for n, ours in results.items()
    }
    assert different == explained
    assert compared == 522


def test_no_meter_gets_a_crowded_page_or_a_stored_value_as_present(corpus):
    paths = sorted(corpus.glob("*/*.hex"))
    assert len(paths) == 56
    for path in paths:
        found = channels(read(*frames_in(path))).values()
        present = [c for c in found if c.kind in (Kind.TOTAL, Kind.MEASUREMENT)]
        assert sum(channel.useful for channel in found) <= 14, path.stem
        assert not any(channel.record.storage for channel in present), path.stem


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("kamstrup_multical_601", [("2010-12", 33361)]),
        ("REL-Relay-Padpuls2", [("2014-12", Decimal("25973.82"))]),
        ("els_tmpa_telegramm1", [("2006-12", Decimal("456.951"))]),
        (
            "metrona_ultraheat_xs",
            [(month, Decimal("26492.18")) for month in ("2011-12", "2012-05")],
        ),
        (
            "ZRM_Minol-Minocal-C2",
            [(None, 3)]
            + [(f"2013-{month:02}", 3) for month in range(7, 13)]
            + [("2014-01", 3), ("2014-02", 3)],
        ),
    ],
)
def test_stored_readings_of_other_makes(corpus, name, readings):
    past = history(read(*frames_in(corpus / "libmbus" / f"{name}.hex")))
    assert [(r.month, r.value) for r in past.series[0].readings] == readings
