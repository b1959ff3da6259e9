"""One series in many dresses, and the lines around it."""

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError

PLAIN = "date,price\n2020-01-01,1234.5\n2020-02-01,-2.25\n2020-03-01,30\n2020-04-01,0.125\n"
VALUES = [1234.5, -2.25, 30, 0.125]
EXPECTED = pd.Series(
    VALUES, pd.date_range("2020", periods=4, freq="MS", name="date", unit="us"), name="price"
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")

SAME = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{repr(end): PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n")},
    **{repr(mark): PLAIN.replace(",", mark) for mark in (";", "\t", "|", " ", "    ", ", ", " ; ")},
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in PLAIN.split()),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": PLAIN.replace("1234", "1'234"),
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "percent": PLAIN.replace("\n", "%\n").replace("price%", "price"),
    "currency": PLAIN.replace("01,", "01,$"),
    "minus sign": PLAIN.replace("-2.25", "−2.25"),
    "brackets": PLAIN.replace("-2.25", "(2.25)"),
    "fortran": PLAIN.replace("1234.5", "1.2345D+03"),
    "title": "Prices, 2020 edition\n\n" + PLAIN,
    "date as title": "2024-05-06\n" + PLAIN,
    "export details": "Exported,2024-05-06\nRows,4\n" + PLAIN,
    "units row": PLAIN.replace("price\n", "price\n,USD\n"),
    "comments": '# a "comment\n' + PLAIN.replace("30\n", "30\n# 2020-03-15,9\n"),
    "commented header": "# Prices\n# " + PLAIN,
    "footnote": PLAIN + "\nSource: the bureau\n",
    "declared separator": "sep=;\n" + GERMAN,
    "code fence": f"```csv\n{PLAIN}```\n",
    "row numbers": "".join(f"{n - 1 if n else ''},{line}\n" for n, line in enumerate(PLAIN.split())),
    "from R": '"date" "price"\n'
    + "".join(f'"{n}" {x.replace(",", " ")}\n' for n, x in enumerate(PLAIN.split()[1:])),
    "text column": PLAIN.replace("\n", ',"two\nlines, and; more"\n'),
}


@pytest.mark.parametrize("name", SAME)
def test_same_series(read, name):
    pd.testing.assert_series_equal(read(SAME[name]), EXPECTED)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PLAIN + "Total,1262.375\n", "line 6: 'Total 1262.375'"),
        (PLAIN + "202", "Skipped 1 line"),
        (PLAIN.replace("30\n", "30\nrevised below\n"), "line 5"),
        (PLAIN.replace("30\n", "30\ndate,price\n"), "line 5"),
        (PLAIN.replace("price\n", "price\n2O19-12-01,5\n"), "line 2"),
        (("Zürich\n" + PLAIN).encode("cp1252"), "--encoding"),
    ],
)
def test_same_series_with_a_warning(read, text, warning):
    pd.testing.assert_series_equal(read(text, warning), EXPECTED)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1234.5\n-2.25\n30\n0.125", {}),
        ("Sales in 2020\nprice\n1234.5\n-2.25\n30\n0.125", {}),
        ("1234,5\n-2,25\n30\n0,125", {}),
        ("price\n1234,5\n-2,25\n30,0\n0,125", {}),
        ("1234,5\n-2,25\n30,0\n0,125", {"decimal": ","}),
        ("1234,5\n-2,25\n30,0\n0,125", {"separator": "none"}),
        ("1,234.5\n-2.25\n30\n0.125", {}),
        (",0\n0,1234.5\n1,-2.25\n2,30\n3,0.125", {}),
        ("0\n1234.5\n-2.25\n30\n0.125", {"header": 1}),
        ("T\n1234.5\n-2.25\n30\n0.125", {}),
    ],
)
def test_values_without_dates(read, text, options):
    series = read(text, **options)
    assert series.tolist() == VALUES
    assert series.index.equals(pd.RangeIndex(4))


def test_digits_survive(read):
    values = np.random.default_rng(0).normal(size=200) * 10.0 ** np.arange(-100, 100)
    assert read("\n".join(map(repr, values.tolist()))).tolist() == values.tolist()


def test_title_over_two_columns_is_no_decimal_comma(read):
    assert read("Nile\n622,1157\n623,1088\n624,1169").to_dict() == {622: 1157, 623: 1088, 624: 1169}


@pytest.mark.parametrize("units", ["-,kg", ",-", ",(kg)"])
def test_units_row_under_years(read, units):
    assert read(f"year,count\n{units}\n1990,5\n1991,9\n1992,6").tolist() == [5, 9, 6]


@pytest.mark.parametrize("marker", ['""', ".", "NA", "#N/A", "null", "NaN"])
def test_missing_markers(read, marker):
    np.testing.assert_array_equal(read(f"1.5\n{marker}\n2"), [1.5, np.nan, 2])
    assert read(PLAIN.replace("-2.25", marker)).isna().tolist() == [False, True, False, False]


def test_blank_line_in_a_bare_column_is_reported(read):
    assert read("1.5\n\n2\n\n", "1 blank line").tolist() == [1.5, 2]


@pytest.mark.parametrize("code", ["-99.99", "-999", "9999", "-9.99"])
def test_likely_code_is_reported_until_named(read, code):
    text = f"3.1\n{code}\n2.5\n4\n"
    assert read(text, f"`missing={code}` / `--missing {code}`")[1] == float(code)
    for missing in (code, float(code), ["x", float(code)]):
        assert np.isnan(read(text, missing=missing)[1])
    assert np.isnan(read(f"# Missing values are {code}.\n{text}", "notes say")[1])


def test_nines_among_their_like_are_data(read):
    assert read("98.5\n99.9\n97\n99.99").notna().all()


@pytest.mark.parametrize(
    ("text", "warning", "first"),
    [("t;y\n1;1,234\n2;5,678", '`decimal="."`', 1.234), ('t,y\n1,"1,234"\n2,987', "`--decimal ,`", 1234)],
)
def test_three_digits_after_a_comma_follow_the_separator(read, text, warning, first):
    assert read(text, warning)[1] == first
    assert (read(text, decimal=",")[1], read(text, decimal=".")[1]) == (1.234, 1234)


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n1.234;0,5\n987;1,5", column="a").tolist() == [1234, 987]


def test_columns_by_any_case_or_number(read):
    text = "Date,Цена,B\n2020-01-01,1,7\n2020-01-02,5,3".encode("cp1251")
    for column in ("цена", 2, "2"):
        series = read(text, column=column, encoding="cp1251")
        assert (series.name, series.tolist()) == ("Цена", [1, 5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no data"),
        ("date,price\n", {}, "no data"),
        ("<!DOCTYPE html>\n<p>404</p>", {}, "web page"),
        (bytes(range(256)) * 4, {}, "not text"),
        (b"\x1f\x8b\x08", {}, "packed, and damaged"),
        ("é,1".encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        (PLAIN.replace("1234.5", "about 5"), {}, "Line 2, column 'price': 'about 5'.*--missing 'about 5'"),
        (PLAIN.replace("30", "inf"), {}, "Line 4.*not a finite"),
        (PLAIN.replace("30", "1e999"), {}, "Line 4.*not a finite"),
        (PLAIN.replace("30", "3_0"), {}, "Line 4"),
        (PLAIN.replace("30", "10²"), {}, "Line 4"),
        (PLAIN.replace("30", "30%"), {}, "one unit"),
        (PLAIN.replace("1234", "1,234"), {}, "Line 2 has 3 cells"),
        (GERMAN.replace(";", ",").replace("30", "30,0"), {}, "Line 2 has 3 cells"),
        (GERMAN.replace("30", "30.5"), {}, "Line 4.*decimal mark"),
        (PLAIN.replace("-2.25", '"-2.25'), {}, "Line 3 has a quotation mark"),
        ("t\ty\n1\t1,234\n2\t5,678", {}, '`decimal=","` / `--decimal ,`'),
        ("t;y\n1;1.234\n2;987", {}, "--decimal"),
        ("t a b\n1 2 3\n2 5\n3 1 1", {"column": "a"}, "Line 3 has 2 cells"),
        ("a,b\n5,2\n3,4\n8,1", {}, "'a', 'b'.*`column=\"a\"` / `--column a`"),
        ("12,5\n3,25\n7,75", {}, "--separator none"),
        ("year\n1990\n1991\n1992", {}, "No column of values"),
        ("id,date\n1,2020-01-01\n2,2020-01-02\n3,2020-01-03", {}, "No column of values"),
        ("date,w\n2020-01-01,5 kg\n2020-01-02,6 kg", {}, "'5 kg'"),
        (PLAIN, {"column": "date"}, "holds the dates"),
        (PLAIN, {"column": "cost"}, "'date', 'price'"),
        (PLAIN, {"column": 0}, "number from 1"),
        (PLAIN, {"header": 40}, "past the end"),
    ],
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("decimal", ";"),
        ("separator", "::"),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("header", True),
        ("freq", "often"),
        ("freq", "-1D"),
        ("day_first", "yes"),
        ("date_format", "dd/mm"),
        ("missing", [None]),
    ],
)
def test_bad_options(read, name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        read(PLAIN, **{name: value})
