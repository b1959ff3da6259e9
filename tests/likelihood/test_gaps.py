import jax
import numpy as np
import pytest
from scipy import signal

from jaxfi import Params, VolatilityParams
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.likelihood.filtering import filter_series
from jaxfi.process.solvers.gaps import Gaps
from tests.oracles import (
    assert_close,
    dense_loglik,
    finite_differences,
    loadings_of_levels,
    logpdf_from_factor,
    series,
)

pytestmark = pytest.mark.usefixtures("x64")
SIZE, NOBS = 90, 83
POINT = np.array([0.3, 0.5, 0.3])
MANY = sorted(np.random.default_rng(0).choice(np.arange(2, NOBS), 37, replace=False))
CASES = [
    ([], []),
    ([], [0, 1, 40, 41, 42, NOBS - 1]),
    ([], MANY),
    ([-1.0], [1, 7, 8, NOBS]),
    ([-1.0], MANY),
    ([-2.0, 1.0], [2, 7, 8, NOBS + 1]),
]


def model(point):
    return Params(point[0], point[1:2], point[2:], 2.0)


def levels(differences):
    """The first values are zero, so conditioning on them is the same as differencing them away."""
    return np.r_[np.zeros(len(differences)), series(NOBS)]


def packed(differences, missing, capacity=40):
    """The padded differences of a series whose gaps hold a wrong number, and where the gaps are."""
    x = levels(differences)
    x[missing] = 7.0
    differenced = signal.lfilter(np.r_[1, differences], 1, x)[len(differences) :]
    positions = np.r_[missing, np.full(capacity - len(missing), -1)].astype(np.int32)
    gaps = Gaps(positions, np.r_[differences, np.zeros(2 - len(differences))], np.int32(len(differences)))
    return np.r_[differenced, np.ones(SIZE - NOBS)], gaps


def observed_part(point, differences, missing):
    """The observed values, their Cholesky factor and their times."""
    x = levels(differences)
    kept = np.setdiff1d(np.arange(len(differences), len(x)), missing)
    # By QR, because the covariance matrix of a twice integrated series is too ill-conditioned to factor.
    upper = np.linalg.qr(loadings_of_levels(model(point), differences, len(x))[kept].T, mode="r")
    return x[kept], upper.T * np.sign(np.diag(upper)), kept - len(differences)


def dense(point, differences, missing):
    return logpdf_from_factor(*observed_part(point, differences, missing)[:2])


@jax.jit
def gap_loglik(point, x, gaps):
    gram = Params(point[0], point[1:2], point[2:]).solver(len(x)).gram(x[None], NOBS, gaps)
    return gaussian_loglik(gram.products[0, 0], gram.logdet, NOBS - gaps.count, 2.0)


@jax.jit
def filtered(point, x, gaps):
    none = np.zeros(0, x.dtype)
    return filter_series(model(point), VolatilityParams(2.0, none, none), x, NOBS, gaps, truncated=False)


@pytest.mark.parametrize(("differences", "missing"), CASES)
@pytest.mark.inner
def test_the_likelihood_is_that_of_the_observed_values(differences, missing):
    assert_close(gap_loglik(POINT, *packed(differences, missing)), dense(POINT, differences, missing), 1e-9)


@pytest.mark.inner
def test_too_few_gaps_for_anchors():
    assert_close(gap_loglik(POINT, *packed(*CASES[3], capacity=4)), dense(POINT, *CASES[3]), 1e-9)


@pytest.mark.inner
def test_a_gap_among_the_values_that_differencing_takes_only_shortens_the_series():
    x, gaps = packed([-1.0], [0])
    expected = dense_loglik(model(POINT), x[1:NOBS])
    assert_close(gap_loglik(POINT, x, gaps), expected, 1e-10)
    assert_close(np.sum(filtered(POINT, x, gaps).log_densities(None)), expected, 1e-10)


@pytest.mark.parametrize(("differences", "missing"), CASES)
@pytest.mark.parametrize(
    ("dtype", "tolerance"), [(np.float64, 1e-7), pytest.param(np.float32, 2e-3, marks=pytest.mark.slow)]
)
@pytest.mark.inner
def test_one_step_errors_skip_the_gaps(differences, missing, dtype, tolerance):
    x, gaps = packed(differences, missing)
    gaps = gaps._replace(differences=gaps.differences.astype(dtype))
    found = jax.device_get(filtered(POINT.astype(dtype), x.astype(dtype), gaps))
    values, factor, times = observed_part(POINT, differences, missing)
    assert np.flatnonzero(found.observed).tolist() == times.tolist()
    assert_close(found.errors[times] / 2**0.5, np.linalg.solve(factor, values), tolerance)
    assert_close((found.inflation * found.variances)[times], np.diag(factor) ** 2, tolerance)


@pytest.mark.slow
@pytest.mark.inner
def test_gradient_and_hessian():
    case = CASES[4]
    gradient = jax.grad(lambda v: gap_loglik(v, *packed(*case)))
    evaluate = jax.jit(jax.jacfwd(lambda v: (gradient(v),) * 2, has_aux=True))
    hessian, slope = evaluate(POINT)
    assert_close(slope, finite_differences(lambda v: dense(v, *case), POINT), 1e-7)
    assert_close(hessian, finite_differences(lambda v: evaluate(v)[1], POINT), 1e-7)


@pytest.mark.parametrize("point", [[-0.9, 0.0, -0.99], [0.49, 0.99, 0.99]])
@pytest.mark.parametrize("differences", [[], [-1.0], [-2.0, 1.0]])
@pytest.mark.inner
def test_rounding_does_not_build_up_over_many_gaps_in_hard_models(point, differences):
    point, (x, gaps) = np.array(point), packed(differences, MANY)
    found = filtered(point, x, gaps)
    assert np.sum(found.observed) == NOBS - len(MANY)
    assert_close(np.sum(found.log_densities(None)), dense(point, differences, MANY), 1e-6)
