import jax
import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import InputError, JaxfiWarning
from tests.memory.oracles import fractional_noise

X = fractional_noise(0.2, 300, 3)
DATES = pd.date_range("2000-01-01", periods=300)
GAP = np.arange(300) == 4


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (jaxfi.gph, {"m": 151}, "only 150 Fourier frequencies"),
        (jaxfi.gph, {"m": 2}, "fewer than 3"),
        (jaxfi.gph, {"m": 20.5}, "whole number"),
        (jaxfi.gph, {"m": "auto"}, "'forecast'"),
        (jaxfi.gph, {"m": "forecast", "horizon": 250}, "at least 350"),
        (jaxfi.gph, {"m": 20, "exponent": 0.5}, "not both"),
        (jaxfi.gph, {"m": {}}, "cannot be a dict"),
        (jaxfi.gph, {"se": "robust"}, "'residual'"),
        (jaxfi.shea, {"trim": 16}, "lower trim"),
        (jaxfi.local_whittle, {"exponent": 0.99}, "impossible"),
        (jaxfi.local_whittle, {"exponent": 65}, "between 0 and 1"),
        (jaxfi.exact_local_whittle, {"bounds": [1, 0]}, "rising order"),
        (jaxfi.exact_local_whittle, {"mean": "zero", "detrend": 1}, "removes the mean"),
        (jaxfi.janacek, {"lags": 100}, "at least 408"),
        (jaxfi.lo_test, {"lags": -1}, "whole number"),
        (jaxfi.lo_test, {"alternative": "more"}, "'greater'"),
        (jaxfi.qu_test, {"epsilon": 2}, "between 0 and 1"),
        (jaxfi.fit_fgn, {"method": "mle"}, "'whittle'"),
    ],
)
def test_impossible_options(function, options, message):
    with pytest.raises(InputError, match=message):
        function(X[0], **options)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.where(GAP, np.nan, X[0]), "missing value at position 4 in the series"),
        (np.ma.masked_array(X[0], GAP), "missing value at position 4"),
        (pd.Series(X[0], dtype="Float64").mask(GAP), "missing value at 4"),
        (
            pd.DataFrame({"b": np.where(GAP, np.inf, X[1])}, DATES),
            "infinite.*2000-01-05.*column 'b'",
        ),
        (pd.DataFrame({"name": "x", "a": X[0]}), "Column 'name' is not numeric"),
        (pd.Series(X[0], DATES[::-1]), "sort_index"),
        (pd.DataFrame({"unique_id": np.arange(300) // 100, "ds": np.arange(300) % 100, "y": X[0]}), "pivot"),
        (
            pd.Series(X[0], pd.MultiIndex.from_product([[1, 2], range(150)], names=["unique_id", "ds"])),
            "pivot",
        ),
        (["a", "b"], "real numbers"),
        (X[0] + 1j, "real numbers"),
        ([], "no series"),
        (X.T, "last axis"),
        (np.full(300, 0.1), "Every value is the same"),
        (np.tile([1.0, 2.0, 4.0], 100), "periodogram is zero at Fourier frequency 1"),
    ],
)
def test_unusable_data(y, message):
    with pytest.raises(InputError, match=message):
        jaxfi.gph(y)


def test_an_unusable_column_spoils_no_other():
    table = pd.DataFrame({"a": X[0], "holed": np.where(GAP, np.nan, X[1]), "flat": 0.1, "b": X[1]})
    with pytest.warns(
        jaxfi.JaxfiWarning, match="NaN for column 'holed'.*'flat'.*complete series that varies"
    ):
        d = jaxfi.gph(table).d
    np.testing.assert_allclose(d, [jaxfi.gph(X[0]).d, np.nan, np.nan, jaxfi.gph(X[1]).d])


@pytest.mark.parametrize(
    "name",
    [
        "gph",
        "local_whittle",
        "janacek",
        "qu_test",
        pytest.param("exact_local_whittle", marks=pytest.mark.slow),
    ],
)
def test_one_zero_ordinate_is_left_out_but_a_series_that_repeats_is_refused(name):
    transform, method = np.fft.rfft(X[0]), getattr(jaxfi, name)
    transform[5] = 0
    with_hole, whole = (method(y).to_frame().iloc[0, 0] for y in (np.fft.irfft(transform), X[0]))
    assert 0 < abs(with_hole - whole) < 0.2
    with pytest.raises(InputError, match="zero at Fourier frequency 1"):
        method(np.tile(X[0, : len(X[0]) // 4], 4))


def test_rounding_errors_are_not_mistaken_for_data():
    with pytest.raises(InputError, match="Every difference is the same"):
        jaxfi.gph(0.1 * np.arange(300), diff=1)


def test_a_failed_column_warns_and_spares_the_rest():
    frame = pd.DataFrame({"a": X[0], "steep": X[1].cumsum().cumsum()})
    with pytest.warns(JaxfiWarning, match="NaN for column 'steep'.*Widen the bounds"):
        result = jaxfi.exact_local_whittle(frame, bounds=(-0.5, 1.0))
    assert result.d.isna().tolist() == result.se.isna().tolist() == [False, True]


def test_an_estimate_outside_the_reliable_range_warns_at_the_callers_line():
    with pytest.warns(JaxfiWarning, match="above 0.75.*exact_local_whittle") as caught:
        jaxfi.gph(X[0].cumsum())
    assert caught[0].filename == __file__


def test_computes_in_double_precision_and_leaves_the_setting_alone():
    assert jaxfi.gph(X[0] + 1e7).d == pytest.approx(jaxfi.gph(X[0]).d, abs=1e-7)
    assert not jax.config.jax_enable_x64


def test_an_option_is_checked_whatever_was_compiled_before():
    jaxfi.gph(X[0], m=20)
    with pytest.raises(InputError, match="whole number"):
        jaxfi.gph(X[0], m=20.0)


def test_plain_data_inside_a_trace():
    assert jax.jit(lambda a: a * jaxfi.gph(X[0]).d)(1.0) == pytest.approx(jaxfi.gph(list(X[0])).d)


def test_a_polars_table_has_a_series_in_each_column():
    import polars

    assert jaxfi.gph(polars.DataFrame(dict(zip("abc", X, strict=True)))).d["b"] == jaxfi.gph(X).d[1]


def test_a_panel_of_several_chunks_gives_each_series_its_own_estimate():
    panel = np.random.default_rng(0).normal(size=(5, 205, 64))
    panel[4, 204] = 1
    with pytest.warns(jaxfi.JaxfiWarning):
        found = jaxfi.gph(panel, m=8).d
    logs = np.log(np.abs(np.fft.rfft(panel.reshape(-1, 64)[:-1])[:, 1:9]) ** 2)
    slopes = np.polyfit(-2 * np.log(2 * np.sin(np.pi * np.arange(1, 9) / 64)), logs.T, 1)[0]
    np.testing.assert_allclose(found, np.append(slopes, np.nan).reshape(5, 205), atol=1e-10)
