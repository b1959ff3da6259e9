"""Numbers and dashes that may stand for a missing value."""

import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
SAMPLES = {
    "temperatures": RNG.normal(14, 3, 300).round(1),
    "concentrations": RNG.gamma(1.5, 160, 3000).round(),
}


def column(values):
    return pd.Series(values, name="y").to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "code"), [("temperatures", -200), ("temperatures", 255), ("concentrations", -200)]
)
def test_a_repeated_value_far_from_the_others_is_a_warning(read, name, code):
    values = np.where(np.arange(len(SAMPLES[name])) % 97 == 5, code, SAMPLES[name])
    assert read(column(values), f"--missing {code}").tolist() == values.tolist()
    assert read(column(values), missing=code).isna().sum() == (values == code).sum()


def test_ordinary_repeats_are_no_codes(read):
    rng = np.random.default_rng(1)
    for size in (12, 50, 400) * 5:
        rain, rates = rng.exponential(5, size) * (rng.random(size) < 0.4), rng.normal(0, 0.3, size).cumsum()
        for values in (
            rng.poisson(3, size),
            rain.round(1),
            (4 * rates).round() / 4 + 0.1,
            rng.integers(2, size=size),
        ):
            assert len(read(column(values))) == size


@pytest.mark.parametrize("code", ["-99.99", "-9.90", "-999.0", "9999"])
def test_the_code_that_a_climate_index_declares_below_its_table(read, code):
    values = np.random.default_rng(2).normal(size=(6, 12)).round(2).astype(object)
    values[2, 4] = values[5, 9:] = code
    rows = "".join(
        f" {1950 + at}" + "".join(f"{value:>8}" for value in row) + "\n" for at, row in enumerate(values)
    )
    text = f"  1950  1955\n{rows}  {code}\n  A made-up index\n  from version 5 of the data\n"
    y = read(text, ["Skipped", "twelve columns", "as the file's notes say", "3 at the end"])
    assert y.index.equals(pd.date_range("1950", periods=69, freq="MS", unit="us"))
    assert list(y.index[y.isna()]) == [pd.Timestamp("1952-05")]


def test_a_code_that_a_note_declares(read):
    y = read("# no data: -7.5\ny\n1.5\n-7.5\n-3\n2\n", "as the file's notes say")
    np.testing.assert_array_equal(y, [1.5, np.nan, -3, 2])


def test_a_dash_is_never_dropped_in_silence(read):
    text = "year,y\n2001,5\n2002,–\n2003,8\n"
    assert read(text, "If it means zero").isna().tolist() == [False, True, False]
    assert read(text, missing="-").isna().sum() == 1


def test_the_only_negative_value_is_a_code_even_close_to_the_data(read):
    values = np.random.default_rng(1).normal(1100, 220, 9000).round()
    values[::25] = -200
    assert read(column(values), "holds -200 in 360 rows").tolist() == values.tolist()


def test_two_codes_do_not_hide_each_other(read):
    values = SAMPLES["temperatures"] - 14
    values[[5, 6, 7, 8]] = -777, -888, -777, -888
    read(column(values), ["holds -777 in 2 rows", "holds -888 in 2 rows"])


def test_a_declared_code_may_lie_within_the_data(read):
    y = read(
        "# Missing values are -9.9\n" + column([3.5, -9.9, -11.2, 0.4, -9.9, 7.1]), "as the file's notes say"
    )
    np.testing.assert_array_equal(y, [3.5, np.nan, -11.2, 0.4, np.nan, 7.1])


def test_a_code_that_is_declared_for_one_column_leaves_the_others(read):
    text = "# wind: missing value = -9\nwind,frost\n3.1,-9\n-9,-12.5\n2.2,4.5\n5.0,-3\n"
    assert read(text, "as the file's notes say", column="wind").isna().tolist() == [False, True, False, False]
    assert read(text, column="frost").tolist() == [-9, -12.5, 4.5, -3]


def test_a_count_of_no_missing_values_declares_no_code(read):
    values = np.r_[SAMPLES["temperatures"][:50] + 500, 0, 0, 510]
    assert read("# Missing values: 0\n" + column(values), "kept as data").tolist() == values.tolist()


@pytest.mark.parametrize("dash", ["--", "−", "－"])
def test_every_kind_of_dash_is_reported(read, dash):
    text = column([5.5, dash, 7.5, 2.5])
    assert read(text, f'missing="{dash}"').isna().sum() == read(text, missing=dash).isna().sum() == 1
