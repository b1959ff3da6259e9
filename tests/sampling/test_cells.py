import numpy as np
from scipy import special, stats

from jaxfi.sampling.cells import evenly_chosen, grid_of, inclusion_chances, refine


def test_narrow_densities_in_cubes_of_two_dimensions_keep_their_mass_and_spread():
    line = stats.norm(0.31, 0.004)
    ridge = stats.multivariate_normal([0.62, 0.45], 0.01**2 * np.array([[1, 0.9], [0.9, 1]]))

    def log_density(cells):
        return np.where(
            cells.cube == 0, np.log(3) + line.logpdf(cells.centres[:, 0]), ridge.logpdf(cells.centres)
        )

    cells = refine(grid_of([(8, 0), (6, 6)]), log_density, [48] * 5)
    masses = np.exp(cells.log_volumes + log_density(cells))
    np.testing.assert_allclose(np.bincount(cells.cube, masses), [3, 1], rtol=0.02)
    spread = np.cov(cells.centres.T, aweights=masses * cells.cube, bias=True)
    np.testing.assert_allclose(spread, ridge.cov, rtol=0.1)


def test_the_heavy_are_all_kept_and_the_light_in_proportion():
    log_weights = np.log([50, 30, 4, 4, 4, 4, 2, 2])
    chances = inclusion_chances(log_weights, 4)
    np.testing.assert_allclose(chances, [1, 1, 0.4, 0.4, 0.4, 0.4, 0.2, 0.2])
    rows = evenly_chosen(chances)
    assert len(rows) == 4
    np.testing.assert_allclose(special.logsumexp(log_weights[rows], b=1 / chances[rows]), np.log(100))
