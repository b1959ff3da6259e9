import numpy as np
import pytest
from scipy import stats

from jaxfi.sampling.importance import sample_adaptively
from jaxfi.sampling.mixture import Mixture, systematic

BROAD = Mixture(np.ones(1), np.zeros((1, 2)), 4 * np.eye(2)[None])


@pytest.mark.parametrize(("size", "degrees"), [(2, 6), (3, 5)])
def test_a_mixture_has_the_density_and_the_draws_of_students_t(size, degrees):
    rng, shares = np.random.default_rng(0), np.array([0.3, 0.7])
    centres, factors = rng.normal(size=(2, size)), rng.normal(size=(2, size, size))
    mixture = Mixture(shares, centres, factors @ factors.mT + np.eye(size))
    points = mixture.draw(rng, 5000)
    laws = [stats.multivariate_t(*part, df=degrees) for part in zip(*mixture[1:], strict=True)]
    np.testing.assert_allclose(
        mixture.density(points), shares @ [law.pdf(points) for law in laws], rtol=1e-10
    )
    first = stats.t(degrees, centres[:, :1], np.sqrt(mixture.scales[:, 0, :1]))
    assert stats.kstest(points[:, 0], lambda x: shares @ first.cdf(x)).pvalue > 0.01


def test_systematic_resampling_is_right_to_within_one():
    weights = np.random.default_rng(0).dirichlet(np.ones(30))
    counts = np.bincount(systematic(weights, 200, np.random.default_rng(1)), minlength=30)
    assert np.abs(counts - 200 * weights).max() < 1


def test_a_curved_ridge_and_a_narrow_peak_get_their_masses():
    def density(points):
        x, y = points.T
        ridge = stats.norm.logpdf(x) + stats.norm.logpdf(y, x**2 / 2, 0.1)
        return np.logaddexp(
            np.log(0.8) + ridge, np.log(0.2) + stats.norm.logpdf(points, -2, 0.1).sum(axis=1)
        ), None

    found = sample_adaptively(density, BROAD, BROAD, np.random.default_rng(0), 4000, 50_000, 1000)
    peak = found.points[:, 1] < -1
    assert found.ess >= 4000
    assert found.weights @ peak == pytest.approx(0.2, abs=0.025)
    assert found.weights[~peak] @ found.points[~peak, 0] ** 2 == pytest.approx(0.8, abs=0.08)
