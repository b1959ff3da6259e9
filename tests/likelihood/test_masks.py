import jax
import numpy as np
import pytest

import jaxfi
from tests.oracles import assert_close, dense_covariance, gaussian_logpdf, series

pytestmark = pytest.mark.usefixtures("x64")
PARAMS, N = jaxfi.Params(0.3, [0.5], [0.2], 2.0), 30


def dense(params, x, mask):
    return gaussian_logpdf(x[mask], dense_covariance(params, N)[np.ix_(mask, mask)])


@pytest.mark.parametrize(
    ("missing", "traced"), [([0, 7, 29], False), (range(3, 29, 2), False), ([4, 5], True)]
)
def test_a_mask_gives_the_density_of_the_observed_values(missing, traced):
    mask = np.ones((2, N), bool)
    mask[0, list(missing)] = False
    x = np.where(mask, series(2, N), np.nan)
    function = jax.jit(jaxfi.loglik) if traced else jaxfi.loglik
    assert_close(
        function(PARAMS, x, mask=mask), [dense(PARAMS, *pair) for pair in zip(x, mask, strict=True)], 1e-10
    )


def test_gradients_ignore_what_is_masked():
    mask = np.arange(N) != 7
    x = np.where(mask, series(N), np.nan)
    in_d, in_x = jax.grad(lambda d, x: jaxfi.loglik(jaxfi.Params(d), x, mask=mask), (0, 1))(0.3, x)
    assert_close(
        in_d, (dense(jaxfi.Params(0.30001), x, mask) - dense(jaxfi.Params(0.29999), x, mask)) / 2e-5, 1e-6
    )
    assert in_x[7] == 0
    with pytest.raises(jaxfi.InputError, match="True where"):
        jaxfi.loglik(PARAMS, x, mask=[7])
