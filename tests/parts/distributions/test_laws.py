import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from jaxfi.parts.distributions import GeneralizedError, Normal, SkewedT, StudentT
from tests.variance_loops import density, expect

pytestmark = pytest.mark.usefixtures("x64")
LAWS = [
    Normal(),
    StudentT(5.0),
    SkewedT(5.0, -0.3),
    SkewedT(3.2, 0.6),
    GeneralizedError(1.3),
    GeneralizedError(0.8),
]
each_law = pytest.mark.parametrize("law", LAWS, ids=repr)


def compiled(function, *arrays):
    return np.asarray(jax.jit(function)(*map(np.asarray, arrays)))


@each_law
def test_density_quantiles_and_moments_match_integrals(law):
    z, probabilities = np.array([-6, -1, 0, 0.1, 2.5]), np.array([1e-4, 0.01, 0.3, 0.5, 0.9])
    found = compiled(law.log_densities, 2 * z, 1.5 + 0 * z, 4 + 0 * z)
    assert_allclose(found, np.log(density(law)(z) / np.sqrt(6)), rtol=1e-12)
    assert_allclose(
        [expect(law, np.ones_like, high=q) for q in law.quantile(probabilities)], probabilities, 1e-8
    )
    assert_allclose(law.mirrored().quantile(probabilities), -law.quantile(1 - probabilities), atol=1e-9)
    halves = compiled(jax.vmap(law.half_moments), [1.0, 1.4, 2.0])
    assert_allclose([halves[0, 0] - halves[0, 1], halves[2].sum()], [0, 1], atol=1e-10)
    assert_allclose(
        halves[1], [expect(law, lambda z: z**1.4, 0), expect(law, lambda z: (-z) ** 1.4, high=0)], 1e-9
    )


@each_law
def test_exponential_moments_cut_only_heavy_tails(law):
    reach = 10 if law.has_heavy_tails else 80
    wanted = expect(law, lambda z: np.exp(0.3 * abs(x := np.clip(z, -reach, reach)) - 0.1 * x))
    found = compiled(law.log_exponential_moments, [0.3], [-0.1])
    assert_allclose(found, np.log(wanted), atol=2e-4 if law.has_heavy_tails else 1e-9)


@pytest.mark.parametrize("law", LAWS[2::2], ids=repr)
def test_draws_have_the_law(law):
    draws = compiled(lambda: law.draw(jax.random.key(0), (50_000,), jnp.float64))
    assert stats.kstest(law.normal_scores(draws), "norm").pvalue > 0.01


def test_skewed_t_is_that_of_arch_and_fgarch():
    law, z = SkewedT(5.0, (0.81 - 1) / (0.81 + 1)), np.array([-2, 0, 1.5])
    assert_allclose(
        compiled(law.log_densities, z, 1 + 0 * z, 1 + 0 * z), [-3.17841962, -0.72805284, -2.40669712], 1e-8
    )


def test_a_moment_past_the_degrees_of_freedom_is_infinite():
    assert np.isinf([compiled(law.half_moments, 3.5) for law in (StudentT(3.0), SkewedT(3.0, 0.2))]).all()
