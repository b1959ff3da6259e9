import jax
import numpy as np
import pytest
from scipy.linalg import toeplitz

import jaxfi
from jaxfi.prediction.fgn import circulant_paths


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.98])
@pytest.mark.inner
def test_embedding_has_exactly_the_right_covariance(hurst, x64):
    acvf = jaxfi.fgn_acvf(hurst, 21)
    responses = np.asarray(circulant_paths(acvf, np.eye(40)))[:, :21]
    np.testing.assert_allclose(responses.T @ responses, toeplitz(acvf), atol=1e-13)


def test_brownian_paths_have_the_self_similar_covariance():
    paths = np.asarray(jaxfi.simulate_fbm(jax.random.key(0), 0.7, 7, (40000,), sigma2=3.0, dt=0.1))
    t = 0.1 * np.arange(1, 8)
    expected = 1.5 * (t**1.4 + t[:, None] ** 1.4 - abs(t - t[:, None]) ** 1.4)
    np.testing.assert_allclose(paths.T @ paths / 40000, expected, rtol=0.04)


def test_maps_over_hurst_and_gives_nan_outside_its_range():
    simulate = jax.jit(jax.vmap(lambda hurst: jaxfi.simulate_fgn(jax.random.key(0), hurst, 1, (2,))))
    paths = simulate(np.array([0.7, 1.2]))
    assert paths.shape == (2, 2, 1)
    assert np.isfinite(paths[0]).all()
    assert np.isnan(paths[1]).all()
