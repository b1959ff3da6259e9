import os
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi

xr = pytest.importorskip("xarray")
TIMES = pd.date_range("1870", periods=100, freq="YS")


@pytest.fixture
def grid():
    values = np.random.default_rng(0).normal(size=(100, 2, 3))
    values[:, 0, 1] = np.nan
    coords = {
        "time": TIMES,
        "lat": [10.0, -10.0],
        "lon": [0, 5, 10],
        "area": (("lat", "lon"), np.ones((2, 3))),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), name="tas")


def test_a_grid_is_fitted_along_time_and_masked_cells_raise_no_warning(grid):
    with warnings.catch_warnings(action="error", category=jaxfi.JaxfiWarning):
        many = jaxfi.fit_many(grid, dim="time", diff=0)
    found, alone = many.to_xarray(), jaxfi.ARFIMA(grid[:, 1, 2], diff=0).fit()
    assert found["d"].dims == ("lat", "lon")
    assert set(found.coords) == {"lat", "lon", "area"}
    assert np.isnan(found["d"]).to_numpy().tolist() == np.isnan(grid[0]).to_numpy().tolist()
    assert_allclose(
        found[["d", "d.se"]].sel(lat=-10, lon=10).to_dataarray(),
        [alone.params["d"], alone.bse["d"]],
        atol=1e-6,
    )
    assert many.forecast(1)["ds"].nunique() == 1
    forecasts = many.forecast(2).set_index(["lat", "lon", "ds"])["mean"][-10, 10]
    assert (
        list(forecasts.index) == list(alone.forecast(2).index) == [pd.Timestamp("1970"), pd.Timestamp("1971")]
    )
    assert_allclose(forecasts, alone.forecast(2), atol=1e-6)


def test_every_layout_of_the_same_grid_gives_the_same_estimates(grid):
    expected = jaxfi.fit_many(grid, diff=0).to_xarray()["d"]
    filled = grid.fillna(-999).assign_attrs(_FillValue=-999)
    for layout in (grid.transpose("lon", "time", "lat"), grid.to_dataset(), filled):
        xr.testing.assert_allclose(
            jaxfi.fit_many(layout, diff=0).to_xarray()["d"].transpose("lat", "lon"), expected
        )
    stacked = jaxfi.fit_many(grid.stack(cell=("lat", "lon")), diff=0).to_xarray()["d"]
    assert_allclose(stacked.unstack().sel(lat=grid.lat), expected)
    table = grid.to_dataframe().dropna()
    for rows in (table, table.reset_index()):
        many = jaxfi.fit_many(rows, id_col=["lat", "lon"], time_col="time", target_col="tas", diff=0)
        assert_allclose(many.to_xarray()["d"].sel(lat=grid.lat, lon=grid.lon), expected, atol=1e-6)
        assert list(many.forecast(1).columns[:3]) == ["lat", "lon", "time"]


def test_a_doubtful_axis_is_named(grid):
    with pytest.raises(jaxfi.InputError, match="no dimension 'year'"):
        jaxfi.fit_many(grid, dim="year")
    with pytest.raises(jaxfi.InputError, match="not in order"):
        jaxfi.gph(grid[::-1])
    with pytest.warns(jaxfi.JaxfiWarning, match="dim="):
        jaxfi.local_whittle(xr.DataArray(grid[:, 1].to_numpy().T, dims=("site", "step")))
    with pytest.warns(jaxfi.JaxfiWarning, match=r"table\.T"):
        jaxfi.local_whittle(pd.DataFrame(np.random.default_rng(0).normal(size=(100, 12)), columns=TIMES[:12]))


@pytest.mark.parametrize("chunks", [None, {"lat": 1, "time": 30}])
def test_memory_estimators_keep_the_grid_and_lose_only_unusable_cells(grid, chunks):
    grid[5, 1, 0] = np.nan
    data = grid if chunks is None else grid.chunk(chunks)
    with pytest.warns(jaxfi.JaxfiWarning, match="NaN for the cell at position 1, 0. "):
        estimate = jaxfi.local_whittle(data, dim="time")
    found = estimate.to_xarray()
    assert np.isnan(found["d"]).to_numpy().tolist() == [[False, True, False], [True, False, False]]
    assert_allclose(found["d"].sel(lat=-10, lon=10), jaxfi.local_whittle(grid[:, 1, 2].to_numpy()).d)
    assert estimate.test().to_xarray()["pvalue"].dims == ("lat", "lon")
    assert_allclose(
        jaxfi.lo_test(data[:, :, 2]).to_xarray()["pvalue"], jaxfi.lo_test(grid[:, :, 2].to_numpy().T).pvalue
    )


@pytest.mark.parametrize("chunks", [None, {"lon": 2}])
def test_regressors_may_vary_by_cell(grid, chunks):
    times = pd.date_range("1870", periods=102, freq="YS")
    rain = xr.DataArray(
        np.random.default_rng(1).normal(size=(3, 102)), {"lon": grid.lon, "time": times}, name="rain"
    )
    many = jaxfi.fit_many(grid if chunks is None else grid.chunk(chunks), exog=rain[:, :100], diff=0)
    alone = jaxfi.ARFIMA(grid[:, 1, 2], exog=rain[2, :100], diff=0).fit()
    assert_allclose(many[-10.0, 10].params, alone.params, atol=1e-6)
    assert_allclose(many.forecast(2, exog=rain)["mean"][-2:], alone.forecast(2, rain[2]), atol=1e-6)
    with pytest.raises(jaxfi.InputError, match="not aligned"):
        jaxfi.fit_many(grid, exog=rain[:, 2:])


def test_a_climate_calendar_labels_the_forecasts_and_is_saved(grid, tmp_path):
    times = xr.date_range("0850-01-01", periods=102, freq="MS", calendar="360_day", use_cftime=True)
    jaxfi.ARFIMA(grid[:, 0, 0].assign_coords(time=times[:100]), diff=0).fit().save(tmp_path / "m.jaxfi")
    assert list(jaxfi.load(tmp_path / "m.jaxfi").forecast(2).index) == list(times[100:])


@pytest.mark.slow
def test_chunks_are_fitted_by_the_workers_that_hold_them(grid, tmp_path):
    distributed = pytest.importorskip("distributed")

    def read(block):
        (tmp_path / f"{os.getpid()}-{block.shape}").touch()
        return block

    lazy = grid.chunk({"lat": 1, "lon": 2})
    lazy = lazy.copy(data=lazy.data.map_blocks(read, meta=lazy.data._meta))
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        many, memory = jaxfi.fit_many(lazy, diff=0), jaxfi.gph(lazy)
        forecasts, workers = many.forecast(2), set(client.run(os.getpid).values())
    assert {int(path.name.split("-")[0]) for path in tmp_path.iterdir()} <= workers
    assert len(workers - {os.getpid()}) == 2
    here = jaxfi.fit_many(grid, diff=0)
    pd.testing.assert_frame_equal(many.to_frame(), here.to_frame(), atol=1e-6)
    pd.testing.assert_frame_equal(forecasts, here.forecast(2), atol=1e-6)
    assert_allclose(memory.d, jaxfi.gph(grid).d)
