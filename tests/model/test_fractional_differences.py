import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi

PRICES = 6e4 + np.cumsum(np.random.default_rng(0).normal(size=1000) * 0.05)


def test_a_table_is_differenced_down_its_rows():
    table = pd.DataFrame({"a": [100.0, 101, 103, 102], "b": [1, 2, 4, 8]})
    assert_allclose(jaxfi.frac_diff(table, 1), [[100, 1], [1, 1], [2, 2], [-1, 4]], atol=1e-12)
    assert_allclose(jaxfi.frac_diff(jaxfi.frac_diff(table, 0.4), -0.4), table)
    assert_allclose(jaxfi.frac_diff(table[["a"]], 1).ravel(), [100, 1, 2, -1])
    with pytest.raises(jaxfi.InputError, match="not in order"):
        jaxfi.frac_diff(table.set_axis(pd.date_range("2020", periods=4)[::-1]), 1)


def test_a_grid_is_differenced_along_its_time():
    values = PRICES[:24].reshape(2, 4, 3)
    grid = pytest.importorskip("xarray").DataArray(values, dims=("lat", "time", "lon"))
    assert_allclose(jaxfi.frac_diff(grid, 1), np.diff(values, axis=1, prepend=0), atol=1e-9)
    assert_allclose(jaxfi.frac_diff(jaxfi.frac_diff(grid, 0.4), -0.4), values)


def test_data_keep_their_precision_and_programs_their_methods():
    found = jaxfi.frac_diff(PRICES, 1.0).block_until_ready()
    assert_allclose(found[1:], np.diff(PRICES), atol=1e-9)
    assert found.at[0].set(0)[0] == 0
    assert isinstance(found.mean(), float)
    assert jaxfi.frac_diff(jnp.asarray(PRICES), 1.0).dtype == np.float32


def test_a_traced_d_says_when_float32_blurs_the_data():
    with pytest.warns(jaxfi.JaxfiWarning, match="float32"):
        jax.grad(lambda d: jaxfi.frac_diff(PRICES, d).sum())(0.4)
