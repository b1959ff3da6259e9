import jax
import numpy as np
import pytest
from scipy.linalg import cho_factor, cho_solve

import jaxfi
from jaxfi.likelihood.tables.building import build_table
from jaxfi.likelihood.tables.lookup import Tabulated
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.likelihood.tables.weights import tabulate
from jaxfi.runtime.programs import target_for
from tests.dense import covariance, simulated

pytestmark = [pytest.mark.inner, pytest.mark.usefixtures("x64")]

MODELS = [
    (0.3, 0.5, 0.3),
    (-0.8, -0.6, 0.7),
    (0.498, 0.2, -0.4),
    (0.1, 0.999, -0.5),
    (0.4, -0.995, 0.2),
    (0.2, 0.3, -1.0),
    (-0.2, 0.9, 1.0),
    (0.25, 0.6, -0.6),
    (0.5, 0.4, 0.1),
    (1.3, -0.3, -0.9),
]


def dense_gram(d, ar, ma, columns):
    """With one difference from d = 1/2 on, which turns the constant into a pivot."""
    whole, pivots = int(d >= 0.5), np.zeros(len(columns))
    pivots[0], columns = whole * columns[0, 0] ** 2, np.diff(columns, whole)
    factor = cho_factor(covariance(jaxfi.Params(d - whole, ar, ma), columns.shape[1]))
    return columns @ cho_solve(factor, columns.T) + np.diag(pivots), 2 * np.log(np.diag(factor[0])).sum()


@pytest.mark.parametrize(
    ("p", "q", "n", "size"),
    [
        (0, 0, 500, 512),
        (1, 1, 120, 128),
        pytest.param(1, 0, 64, 64, marks=pytest.mark.slow),
        pytest.param(0, 1, 1000, 1024, marks=pytest.mark.slow),
    ],
)
def test_a_table_gives_the_gram_matrix_of_dense_algebra(p, q, n, size):
    design = np.stack([np.ones(n), np.sin(np.arange(n) / 3)])
    x, nodes = simulated(jaxfi.Params(0.3, [0.5], [0.3]), n), Nodes(size, p, q)
    _, weights, shared = build_table(nodes, design, 1, target_for(size))
    products = jax.jit(jax.vmap(lambda x: tabulate(nodes, weights, shared.design, x)))
    table = Tabulated(nodes, shared, products(np.pad(x, (0, size - n))[None]), 0, False)
    gram = jax.jit(Tabulated.gram)
    for d, ar, ma in MODELS:
        ar, ma = np.array([ar] * p), np.array([ma] * q)
        found, (wanted, logdet) = (
            gram(table, np.array(d), ar, ma),
            dense_gram(d, ar, ma, np.vstack([design, x])),
        )
        sizes = np.sqrt(np.outer(np.diag(wanted), np.diag(wanted)))
        np.testing.assert_allclose(found.products / sizes, wanted / sizes, atol=1e-7)
        assert found.logdet == pytest.approx(logdet, abs=1e-5)
