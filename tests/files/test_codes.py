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
