import tracemalloc

import jax
import numpy as np
import pandas as pd
import pytest

import jaxfi
from tests.dense import simulated

PANEL = simulated(jaxfi.Params(0.2), 300, 200)
PANEL[::7] = PANEL[::7].cumsum(axis=1)
DATES = pd.date_range("2000", periods=300, freq="MS")


def assert_same(many, label, single):
    np.testing.assert_allclose(many.params.loc[label].dropna(), single.params, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(many.bse.loc[label].dropna(), single.bse.dropna(), rtol=1e-4)
    assert (many.llf[label], many.diff[label]) == pytest.approx((single.llf, single.diff), abs=1e-7)


def test_each_row_is_the_single_fit():
    many = jaxfi.fit_many(PANEL)
    assert list(many.params) == ["const", "drift", "d", "sigma2"]
    assert (many.status == "ok").all()
    for row in (0, 1, 7, 199):
        single = jaxfi.ARFIMA(PANEL[row]).fit()
        assert_same(many, row, single)
        assert many.criteria.loc[row, "bic"] == pytest.approx(single.bic)
        np.testing.assert_allclose(many[row].resid, single.resid, atol=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_each_row_has_the_single_fits_search_for_modes():
    many = jaxfi.fit_many(PANEL[:60], p=1, q=1)
    singles = [jaxfi.ARFIMA(y, p=1, q=1).fit() for y in PANEL[:60]]
    np.testing.assert_allclose(many.llf, [single.llf for single in singles], atol=1e-4)
    np.testing.assert_allclose(many.params["d"], [single.params["d"] for single in singles], atol=1e-4)
    cheap, full = (
        jaxfi.fit_many(PANEL[:60], p=1, q=1, diff=0, search=search) for search in ("single", "full")
    )
    assert (full.llf > cheap.llf + 0.01).any()


def test_wide_long_and_listed_series_agree():
    wide = pd.DataFrame(PANEL[:3].T.copy(), DATES, ["a", "b", "c"])
    wide.iloc[:20, 1], wide.iloc[-30:, 2] = np.nan, np.nan
    long = (
        wide.rename_axis("when")
        .reset_index()
        .melt("when", var_name="who")
        .dropna()
        .sample(frac=1, random_state=0)
    )
    results = [
        jaxfi.fit_many(wide),
        jaxfi.fit_many({name: column.dropna() for name, column in wide.items()}),
        jaxfi.fit_many(long.set_axis(["ds", "unique_id", "y"], axis=1)),
        jaxfi.fit_many(long, id_col="who", time_col="when", target_col="value"),
    ]
    for name, column in wide.items():
        single = jaxfi.ARFIMA(column.dropna()).fit()
        expected = single.get_forecast(3).summary_frame(0.2)
        for many in results:
            assert_same(many, name, single)
            table = many.forecast(3, level=[80])
            rows = table[table.iloc[:, 0] == name]
            assert list(rows.iloc[:, 1]) == list(expected.index)
            np.testing.assert_allclose(rows[["mean", "mean_se", "lo-80", "hi-80"]], expected)


def test_regressors_shared_and_for_each_series():
    x = np.random.default_rng(0).normal(size=(2, 302, 1))
    y = PANEL[1:3] + 2 * x[:, :300, 0]
    single = jaxfi.ARFIMA(y[1], exog=x[1, :300]).fit()
    long = pd.DataFrame({"unique_id": np.repeat([0, 1], 302), "ds": np.tile(range(302), 2), "x1": x.ravel()})
    past, future = long[long["ds"] < 300].assign(y=y.ravel()), long[long["ds"] >= 300]
    layouts = (y, x[:, :300], x[:, 300:]), (y, x[1, :300], x[1, 300:]), (past, ["x1"], future[::-1])
    for data, exog, ahead in layouts:
        many = jaxfi.fit_many(data, exog=exog)
        assert_same(many, 1, single)
        np.testing.assert_allclose(many.forecast(2, exog=ahead)["mean"][2:], single.forecast(2, x[1, 300:]))
    with pytest.raises(jaxfi.InputError, match="regressors"):
        many.forecast(2)


def test_one_bad_series_spoils_nothing_else():
    bad = {
        "constant": np.ones(300),
        "empty": [],
        "infinite": np.r_[PANEL[2], np.inf],
        "short": [1, 2],
        "numeric": ["a"],
    }
    with pytest.warns(jaxfi.JaxfiWarning, match="5 of 6"):
        many = jaxfi.fit_many(bad | {"good": PANEL[1]})
    assert all(word in many.status[word] for word in bad)
    assert many.params.loc[list(bad)].isna().all(axis=None)
    assert many.converged.tolist() == [False] * 5 + [True]
    assert_same(many, "good", jaxfi.ARFIMA(PANEL[1]).fit())
    assert many.forecast(1)["mean"].isna().tolist() == [True] * 5 + [False]


def test_a_memory_map_is_read_in_chunks(tmp_path, capsys):
    np.save(tmp_path / "panel.npy", PANEL.astype(np.float32))
    many = jaxfi.fit_many(np.load(tmp_path / "panel.npy", mmap_mode="r"), progress=True)
    np.testing.assert_allclose(many.params["d"], jaxfi.fit_many(PANEL).params["d"], atol=1e-5)
    assert isinstance(many._collection.panel.values, np.memmap)
    printed = capsys.readouterr()
    assert "100%" in printed.err
    assert not printed.out


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_no_step_copies_a_memory_map(dtype, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxfi.fitting.panels.panel.VALUES_AT_ONCE", 2**13)
    monkeypatch.setattr("jaxfi.runtime.progress.cores", lambda: 1)
    y = np.lib.format.open_memmap(tmp_path / "panel.npy", "w+", dtype, (100, 4096))
    y[:] = np.random.default_rng(0).standard_normal(y.shape)
    y[::5] = y[::5].cumsum(axis=1)
    y[1::2, 100] += 1000
    options = {"method": "whittle", "chunk_size": 2, "progress": False}
    jaxfi.fit_many(y, **options)  # Compiling takes memory too.
    tracemalloc.start()
    try:
        many = jaxfi.fit_many(y, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert many.flags["outlier"][1::2].all()
    assert many.diff.any()
    assert peak < y.size * np.float32().nbytes


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_a_thousand_lengths_cost_a_handful_of_compilations(monkeypatch):
    monkeypatch.setenv("JAXFI_CACHE_DIR", "")
    events, y = [], simulated(jaxfi.Params(0.2), 1024)
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    many = jaxfi.fit_many([y[:n] for n in range(25, 1025)], trend="n", progress=False)
    assert 0 < sum("backend_compile" in name for name in events) <= 8  # Two programs for each of four sizes.
    assert many.converged.all()
    assert_same(many, 400, jaxfi.ARFIMA(y[:425], trend="n").fit())


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (PANEL[0], {}, "jaxfi.ARFIMA"),
        ([], {}, "no series"),
        (PANEL, {"order": 1}, "no option 'order'"),
        (pd.DataFrame({"unique_id": [1], "y": [1]}), {}, "no column 'ds'"),
    ],
)
def test_bad_panels(data, options, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.fit_many(data, **options)


def test_a_series_that_ends_early_is_forecast_with_the_regressors_of_its_own_dates():
    x = np.random.default_rng(0).normal(size=300)
    y = PANEL[1:3] + 2 * x
    y[1, -2:] = np.nan
    forecast = jaxfi.fit_many(y, exog=x).forecast(3, exog=[50, 60, 70])["mean"][3:]
    np.testing.assert_allclose(
        forecast, jaxfi.ARFIMA(y[1, :-2], exog=x[:-2]).fit().forecast(3, [*x[-2:], 50])
    )


def test_a_long_table_may_be_indexed_and_one_bad_cell_spoils_one_series():
    table = pd.DataFrame({"unique_id": np.repeat(["a", "b"], 300), "ds": np.tile(DATES, 2)})
    table["y"] = pd.Series([*PANEL[1], "n/a", *PANEL[2, 1:]], dtype=object)
    with pytest.warns(jaxfi.JaxfiWarning, match="1 of 2"):
        many = jaxfi.fit_many(table.set_index(["unique_id", "ds"]))
    assert "'n/a'" in many.status["b"]
    assert_same(many, "a", jaxfi.ARFIMA(PANEL[1]).fit())
