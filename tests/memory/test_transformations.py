from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi
from jaxfi.memory import ESTIMATORS
from jaxfi.memory import batching as series
from jaxfi.memory.newton import descend
from tests.memory.oracles import fractional_noise

X = fractional_noise(0.2, 300, 3)
SLOW_TO_COMPILE = ("exact_local_whittle", "fit_fgn", "qu_test", "shea", "rescaled_range")
NAMES = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_TO_COMPILE))
    for name in [*ESTIMATORS, "fit_fgn", "lo_test", "qu_test"]
]


@pytest.mark.parametrize("name", NAMES)
def test_traced_single_precision_agrees_and_bad_rows_are_nan(name):
    function = getattr(jaxfi, name)
    bad = np.stack([np.full(300, 0.1), np.where(np.arange(300) == 5, np.nan, X[0])])
    traced = jax.jit(jax.vmap(function))(np.vstack([X * 1e25, bad]).astype(np.float32))
    eager = function(X)
    assert type(traced) is type(eager)
    for ours, expected in list(zip(jax.tree.leaves(traced), jax.tree.leaves(eager), strict=True))[:2]:
        assert ours.dtype == np.float32
        np.testing.assert_allclose(ours[:3], expected, atol=2e-4)
        assert np.isnan(ours[3:]).all()


@pytest.mark.parametrize(
    "name", ["local_whittle", pytest.param("exact_local_whittle", marks=pytest.mark.slow)]
)
def test_gradient_matches_finite_differences(name, x64):
    estimate = jax.jit(jax.value_and_grad(lambda x: getattr(jaxfi, name)(x).d))
    difference = (estimate(X[0] + 1e-4 * X[1])[0] - estimate(X[0] - 1e-4 * X[1])[0]) / 2e-4
    assert float(estimate(X[0])[1] @ X[1]) == pytest.approx(float(difference), rel=1e-4)


def test_chunks_keep_every_series_in_its_place(monkeypatch):
    monkeypatch.setattr(series, "CHUNK_VALUES", 16)
    x = np.arange(84.0).reshape(3, 7, 4)
    np.testing.assert_array_equal(jax.jit(partial(series.map_series, jnp.cumsum))(x), x.cumsum(axis=-1))


def test_search_survives_concave_starts_and_reports_a_bound(x64):
    def search(center):
        return descend(lambda x: -jnp.exp(-50 * (x - center) ** 2), jnp.zeros(()), (-1.0, 1.0))

    found = jax.jit(jax.vmap(search))(jnp.array([0.0, 0.13, -0.9, 1.2]))
    np.testing.assert_allclose(found, [0.0, 0.13, -0.9, np.nan], atol=1e-9)
