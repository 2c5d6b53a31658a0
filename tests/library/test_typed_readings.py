"""Readings as people type or paste them are understood, or refused with the cause."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.mbus.wired_mbus import InvalidValueError
from custom_components.mbus.wired_mbus.meter import (
    Book,
    BreakCause,
    Site,
    entered_text,
    read_readings,
)

ZONE = ZoneInfo("Europe/Zurich")
NOW = datetime(2026, 3, 10, 14, tzinfo=ZONE)


class Dial:
    """A total that has been read for two days."""

    def __init__(self, shows="19019", unit="kWh", step="1", **kind):
        self.book = Book(unit, site=Site(ZONE), **kind)
        self.step = step and Decimal(step)
        for hours in (48, 24, 0):
            self.book.add(NOW - timedelta(hours=hours, minutes=5), Decimal(shows))

    def understood(self, text, unit=None):
        unit = unit or self.book.unit
        return read_readings(text, self.book, unit=unit, resolution=self.step, now=NOW)

    def read(self, text, unit=None):
        """Return each reading as "2025-01-01 00:00 = 12"."""
        return [
            f"{at:%Y-%m-%d %H:%M} = {value.normalize():f}"
            for at, value in self.understood(text, unit).points
        ]

    def values(self, text, unit=None):
        return [one.partition(" = ")[2] for one in self.read(text, unit)]

    def refusal(self, text, unit=None):
        with pytest.raises(InvalidValueError) as refused:
            self.understood(text, unit)
        return refused.value.code, int(refused.value.details.get("line", 0))


def water():
    return Dial("125.831", "m³", "0.001")


def electricity():
    return Dial("19019.123", "kWh", "0.001")


@pytest.mark.parametrize(
    "text",
    [
        "2024-12-31 12345\n2025-01-31 13456",
        "2024-12-31\t12345\r\n2025-01-31\t13456\r\n",
        "2024-12-31;12345\r2025-01-31;13456",
        "2024-12-31,12345\n2025-01-31,13456",
        "2024-12-31, 12,345\n2025-01-31, 13,456",
        "2024-12-31,12,345\n2025-01-31,13,456",
        '"31.12.2024","12.345"\n"31.01.2025","13.456"',
        "„31.12.2024“ „12345“\n'31.01.2025';'13456'",
        "31.12.2024: 12345 kWh\n31.01.2025 = 13456kwh",
        "31.12.2024 - 12345\n31.01.2025 \N{EN DASH} 13456",
        "- 31.12.2024 12345\n* 31.01.2025 13456",
        "12345;31.12.2024\n13456;31.01.2025",
        "12 345 kWh on 31 December 2024\n13 456 (31 January 2025)",
        "31.01.2025;13456\n31.12.2024;12345",
        "\ufeff\n\n31.12.2024;12345;;\n   \n;;;\n31.01.2025;13456;;\n\n",
        "Stand am 31.12.2024: 12.345 kWh\n31.01.2025 Zählerstand 13.456",
        "31.12.2024;12345;bill of 2024\n31.01.2025;13456 kWh (estimated)",
        "31.12.2024 12345 kWh by the bill\n31.01.2025 13456",
        "31.12.2024;12345\n31.12.2024;12345\n1.1.2025;12345\n31.01.2025;13456",
        "Readings 2024\nDate;Reading\n31.12.2024;12345\n31.01.2025;13456",
        "Heizperiode 2024/25\nAm Bach 12-14, Haus 3\n31.12.2024;12345\n31.01.2025;13456",
        "31.12.2024;12345\n31.01.2025;13456\nSumme;25801",
        "Flat 3, meter 12345678\n\n31.12.2024;12345\n31.01.2025;13456",
        "Meter 12345678, exported 2025-03-05\n31.12.2024;12345\n31.01.2025;13456",
        "Meter;77;2025-03-05\nDatum;Stand\n31.12.2024;12345\n31.01.2025;13456",
        "sep=;\nDatum;Stand\n31.12.2024;12345\nDatum;Stand\n31.01.2025;13456",
        "| Date | kWh |\n|---|--:|\n| 2024-12-31 | 12345 |\n| 2025-01-31 | 13456 |",
        "Datum;Verbrauch;Zählerstand;Kosten (€)\n31.12.24;9;12345;1\n31.1.25;1111;13456;2",
        "no,date,reading,used\n1,2024-12-31,12345,100\n2,2025-01-31,13456,111",
        "Date;Volume (m³);Energy (kWh)\n31.12.2024;5;12345\n31.01.2025;6;13456",
        "Mois;Index (MWh)\ndéc. 2024;12,345\njanv. 2025;13,456",
        "Heat in MWh\n31.12.2024 12.345\n31.01.2025 13.456",
        "Date;Value;Unit\n31.12.2024;12.345;MWh\n31.01.2025;13456;kWh",
        "31.12.2024 44,442 GJ\n31.01.2025 13456000 Wh",
    ],
)
def test_a_list_is_understood_however_it_is_laid_out(text):
    assert Dial().read(text) == ["2025-01-01 00:00 = 12345", "2025-02-01 00:00 = 13456"]


@pytest.mark.parametrize(
    "written",
    [
        *("2025-03-31", "2025/3/31", "2025.03.31", "20250331", "2025-Mar-31"),
        *(
            "31.03.2025",
            "31.3.25",
            "31. 3. 2025",
            "31/03/2025",
            "3/31/25",
            "31-03-2025",
        ),
        *("31 March 2025", "31st of March 2025", "March 31, 2025", "Mar 31st 2025"),
        *("31-Mar-25", "31MAR2025", "Mon, 31 Mar 2025", "Montag, 31. März 2025"),
        *("31. Mrz. 2025", "31. Ma\u0308rz 2025", "lundi 31 mars 2025"),
        *("March 2025", "Mar-25", "Mrz 25", "Mar '25", "Ende März 2025", "mars 2025"),
        *("03/2025", "3.2025", "2025-03", "03/25"),
        *("2025-04-01", "1.4.2025", "1er avril 2025", "April 1st, 2025"),
        *("31.03.2025 24:00", "2025-04-01 00:00:00", "2025-03-31T22:00:00.000Z"),
        *("2025-03-31T17:00:00-05:00", "2025-04-01 00:00 +0200", "1 Apr 2025 12:00 AM"),
    ],
)
def test_the_end_of_march_has_many_spellings(written):
    for text in (f"{written};12345", f"{written} 12345", f"12345\t{written}"):
        assert Dial().read(text) == ["2025-04-01 00:00 = 12345"]


@pytest.mark.parametrize(
    "clock", [" 14:30", ";14:30:00", ", 2:30 p.m.", " um 14.30 Uhr", " à 14h30"]
)
def test_a_time_of_day_is_kept(clock):
    assert Dial().read(f"15.03.2025{clock};5") == ["2025-03-15 14:30 = 5"]


@pytest.mark.parametrize(
    "written",
    [
        *("12345.6", "12345,6", "12,345.6", "12.345,6", "012345,60", "1.23456E+04"),
        *(f"12{mark}345,6" for mark in " '\u2019\xa0\u202f\u2009\u2007"),
        "\uff11\uff12\uff13\uff14\uff15.6",
    ],
)
def test_a_number_has_many_spellings(written):
    assert Dial().values(f"31.03.2025 {written} kWh") == ["12345.6"]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("dial", "unit", "lines", "values"),
    [
        # By the meter's resolution.
        (Dial, None, ["12.345"], ["12345"]),
        (Dial, None, ["12.000"], ["12000"]),
        (lambda: Dial(step="0.1"), None, ["12.300"], ["12300"]),
        (lambda: Dial(step="10"), "MWh", ["12.340"], ["12340"]),
        # By the book.
        (water, None, ["98.123"], ["98.123"]),
        (Dial, "MWh", ["12.345"], ["12345"]),
        # By other lines.
        (electricity, None, ["11.5", "12.345"], ["11.5", "12.345"]),
        (electricity, None, ["950", "1.020"], ["950", "1020"]),
        (electricity, None, ["0.950", "1.020"], ["0.95", "1.02"]),
    ],
)
def test_thousands_are_told_from_decimals(dial, unit, lines, values, mark):
    text = "\n".join(f"202{n}-06;{v.replace('.', mark)}" for n, v in enumerate(lines))

    assert dial().values(text, unit) == values


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("01/02/2025 10\n28/02/2025 20", "2025-02-01"),
        ("01/02/2025 10\n02/28/2025 20", "2025-01-03"),
        # The other way round, the meter would run backwards, or be read in October.
        ("05/02/2025 10\n02/05/2025 20", "2025-02-06"),
        ("05/02/2025 20\n02/05/2025 10", "2025-02-06"),
        ("02/10/2026 10", "2026-02-11"),
    ],
)
def test_day_is_told_from_month(text, first):
    assert Dial().read(text)[0] == f"{first} 00:00 = 10"


def test_the_meters_own_months_tell_day_from_month():
    dial = Dial()
    dial.book.add_stored([(datetime(2025, 4, 1, tzinfo=ZONE), Decimal(15000))])

    assert dial.read("06/02/2025 14000") == ["2025-02-07 00:00 = 14000"]
    assert dial.read("06/02/2025 16000") == ["2025-06-03 00:00 = 16000"]


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("Date;kWh\n\n01/02/2025;10\n01/03/2025;20", "reading_unclear_date", 3),
        ("23-12-24;10", "reading_unclear_date", 1),
        ("31/01/2025;10\n02/28/2025;20", "reading_other_order", 2),
        ("31.02.2025;10\n31.03.2025;20", "reading_without_date", 1),
        ("31.01.2025;10\n28.02.;20", "reading_without_date", 2),
        ("Jnuary 2025;10\nFebruary 2025;20", "reading_without_date", 1),
        ("Stand 31.12. 10\nFebruary 2025;20", "reading_without_date", 1),
        ("Moved in;10\nFebruary 2025;20", "reading_without_date", 1),
        ("10 kWh last year\nFebruary 2025;20", "reading_without_date", 1),
        ("31.12. 12 345", "reading_without_date", 1),
        ("Anfang März 2025;10", "reading_without_date", 1),
        ("24.01.01;10", "reading_without_date", 1),
        ("31.01.1925;10", "reading_without_date", 1),
        ("31.01.2025 25:00;10", "reading_without_date", 1),
        ("01/02;10", "reading_without_date", 1),
        ("45688;10", "reading_without_date", 1),
        ("nothing here", "reading_without_date", 1),
        ("31.01.2025;10\nlater;10", "reading_without_date", 2),
        ("31.01.2025\n28.02.2025;20", "reading_without_number", 1),
        ("January 15, 2025\n28.02.2025;20", "reading_without_number", 1),
        ("31 January 2025", "reading_without_number", 1),
        ("Date;Reading;Used\n31.01.2025;;20", "reading_without_number", 2),
        *(
            (f"31.01.2025;{number}\n28.02.2025;19000", "reading_without_number", 1)
            for number in (
                "n/a",
                "NaN",
                "#DIV/0!",
                "about 12",
                "12 34",
                "1,2,3",
                "1e99",
            )
        ),
        ("31.01.2025;12O45", "reading_unit", 1),
        ("31.01.2025;12 k", "reading_unit", 1),
        ("31.01.2025;12 m³", "reading_unit", 1),
        ("31.01.2025;12 (m³)", "reading_unit", 1),
        ("Date;Volume (m³)\n31.01.2025;12", "reading_unit", 2),
        ("Month;Consumption\nOct 2024;400\nNov 2024;800", "reading_is_consumption", 1),
        ("31.01.2025;12345;678", "reading_several_numbers", 1),
        ("2025-01-31,678,12345", "reading_several_numbers", 1),
        ("01.01.2024 - 31.12.2024 12345", "reading_several_numbers", 1),
        ("1234,5 Jan 2025", "reading_several_numbers", 1),
        ("11.03.2026;19019", "reading_in_future", 1),
        ("10.03.2026 15:00;19019", "reading_in_future", 1),
        ("March 2026;19019", "reading_in_future", 1),
        ("31.01.2025;\N{MINUS SIGN}5", "reading_negative", 1),
        ("31.01.2025;20\n28.02.2025;10", "reading_against_line", 2),
        ("31.01.2025;10\n28.02.2025;20.123", "reading_too_high", 2),
        ("09.03.2026;99999", "reading_too_high", 1),
        ("10.03.2026;99999", "reading_too_high", 1),
        ("10.03.2026;18000", "reading_too_low", 1),
        ("15.1.2025;30\n15.1.2025;20\n15.1.2025;10", "reading_third_on_date", 3),
        ("10.03.2026;20000\n10.03.2026;19000", "reading_no_change_then", 2),
        pytest.param("31.01.2025;10\n" + "x" * 2000, "reading_too_long", 2, id="wide"),
        pytest.param("31.01.2025;10\n" * 10_001, "too_many_readings", 0, id="long"),
        pytest.param("1" * 3_000_000, "too_many_readings", 0, id="huge"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused_with_its_line(text, cause, line):
    assert Dial().refusal(text) == (cause, line)


def test_a_refusal_names_both_meanings_so_that_neither_can_be_misread():
    with pytest.raises(InvalidValueError) as refused:
        electricity().understood("Dec 2024\t12.345")

    assert str(refused.value) == (
        "Line 1 (Dec 2024 12.345) may mean 12.3450 kWh or 12 345 kWh. "
        "Write it in one of these two ways."
    )
    assert electricity().values("Dec 2024 12.3450 kWh") == ["12.345"]
    assert electricity().values("Dec 2024 12 345 kWh") == ["12345"]


def test_a_unit_for_the_whole_text_must_fit_the_total():
    assert water().values("Dec 2024;98123", "l") == ["98.123"]
    assert water().refusal("Dec 2024;98", "kWh") == ("invalid_unit", 0)


@pytest.mark.parametrize(
    "order", [(0, 1, 2, 3), (3, 2, 1, 0), (3, 1, 2, 0), (0, 2, 1, 3), (2, 0, 3, 1)]
)
@pytest.mark.parametrize("new", [0, 60_000])
def test_two_readings_on_one_date_are_a_change_of_meter(order, new):
    lines = ["2023-12;45000", "15.6.24;50000", f"15.6.24;{new}", f"2024-12;{new + 300}"]
    if new and order not in ((0, 1, 2, 3), (3, 2, 1, 0)):
        # Out of order, only a fall tells which meter is the old one.
        lines[0], lines[1] = "2023-12;65000", "15.6.24;70000"
    dial = Dial(new + 1000)

    assert not dial.book.enter(
        dial.understood("\n".join(lines[n] for n in order)).points
    )
    assert dial.book.consumption(datetime(2024, 1, 1, tzinfo=ZONE)).value == 6000


@pytest.mark.parametrize(
    "text",
    [
        "15.6.24;7\n15.6.24;50000",
        "15.6.24 10:00;50000\nnew meter\n15.6.24 10:30;7",
        "31.12.2024;50000\n01.01.2025;7",
    ],
)
def test_a_change_of_meter_needs_no_other_lines(text):
    (old_at, old), (new_at, new) = Dial().understood(text).points

    assert (old_at, old, new) == (new_at, 50000, 7)


def test_readings_may_fall_where_the_book_knows_of_a_change():
    dial = Dial()
    dial.book.add_break(NOW, Decimal(3), BreakCause.EXCHANGE)

    assert dial.values("Dec 2025;18000") == ["18000"]


def test_in_a_list_of_days_the_first_follows_the_thirty_first():
    assert Dial().read("31.1.25;10\n1.2.25;20\n2.2.25;30") == [
        "2025-02-01 00:00 = 10",
        "2025-02-02 00:00 = 20",
        "2025-02-03 00:00 = 30",
    ]


def test_ten_thousand_days_are_taken():
    days = [date(1998, 1, 1) + timedelta(days=n) for n in range(10_000)]
    text = "".join(f"{day};{n}\n" for n, day in enumerate(days))

    assert len({at for at, _ in Dial().understood(text).points}) == 10_000


def test_todays_display_may_be_typed_without_its_decimals():
    assert water().read("10.03.2026 125") == ["2026-03-10 13:54 = 125"]


def test_a_net_total_may_fall_below_zero():
    net = Dial("-40", rising=False)

    assert net.values("Nov 2025;20\nDec 2025;-1 000,5") == ["20", "-1000.5"]


def test_no_text_is_no_readings():
    assert Dial().read(" \n") == []


def test_titles_and_headers_are_reported_as_skipped():
    skipped = Dial().understood("Cellar\n\nDate;kWh\nDec 2024;5").skipped

    assert skipped == [(1, "Cellar"), (3, "Date;kWh")]


DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%y", "%d %B %Y", "%b %d, %Y"]  # fmt: skip
MARKS = [",.", ".,", "'.", " ,", "\u202f,", "\0.", "\0,"]


@settings(max_examples=300)
@given(
    days=st.lists(st.dates(date(2015, 1, 1), date(2026, 3, 1)), min_size=1, max_size=5),
    counts=st.lists(st.integers(0, 10**7), min_size=5, max_size=5, unique=True),
    decimals=st.integers(0, 3),
    headroom=st.sampled_from([1, 2, 5000]),
    spelling=st.sampled_from(DATES),
    marks=st.sampled_from(MARKS),
    layout=st.sampled_from(
        ["{0};{1}", "{1}\t{0}", "{0} {1} m³", '"{0}","{1}"', "{0}, {1}", "{1} m3 {0}"]
    ),
    top=st.sampled_from(["", "Water 2025\n\n", "Flat 2\nDate and reading\n"]),
    backwards=st.booleans(),
)
def test_a_true_list_is_read_right_or_called_unclear_and_reads_back_the_same(
    days, counts, decimals, headroom, spelling, marks, layout, top, backwards
):
    ends = {day if day.day == 1 else day + timedelta(days=1): day for day in days}
    values = sorted(Decimal(count).scaleb(-decimals) for count in counts)
    true = list(zip(sorted(ends), values, strict=False))
    in_style = str.maketrans(",.", marks)
    lines = [
        layout.format(f"{ends[end]:{spelling}}", f"{value:,f}".translate(in_style))
        for end, value in true
    ]
    text = top + "\n".join(lines[:: -1 if backwards else 1]).replace("\0", "")
    dial = Dial(values[-1] * headroom, "m³", Decimal(1).scaleb(-decimals))

    try:
        points = dial.understood(text).points
    except InvalidValueError as err:
        cause = err.code
        may_be_unclear = {"reading_unclear_date": "/" in spelling}
        assert (may_be_unclear | {"reading_unclear_number": decimals == 3})[cause]
        return
    assert points == [(datetime.combine(end, time(), ZONE), v) for end, v in true]
    assert not dial.book.enter(points)
    for unit in ("m³", "L"):
        assert dial.understood(entered_text(dial.book, unit)).points == points


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *'0123 .,;:/-"\t\n(',
                "2024",
                "31.12.",
                "Jan",
                "kWh",
                "Date",
                "e9",
                "\u0663",
            ]
        ),
        max_size=20,
    )
)
def test_any_text_is_understood_or_refused(pieces):
    try:
        points = Dial().understood("".join(pieces)).points
    except InvalidValueError:
        return
    assert all(at <= NOW and value >= 0 for at, value in points)
