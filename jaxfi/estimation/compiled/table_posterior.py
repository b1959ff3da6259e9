"""The posteriors of a chunk of series on grids of d and the ARMA coefficients, looked up in its table."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.compiled.tables import ChunkTable, places_in, with_table
from jaxfi.estimation.objectives import Evaluation, concentrate, gram_function
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.restricted import FIRST_DIFFERENCED
from jaxfi.likelihood.tables.lookup import GridLookup, eliminated
from jaxfi.numerics.elementwise import log_of_positive
from jaxfi.process.solvers.base import Gram
from jaxfi.runtime.lanes import is_vectorized
from jaxfi.runtime.programs import Target
from jaxfi.runtime.row_function import RowFunction
from jaxfi.sampling.product_grid import integrate, systematic_cells

_CELLS_OF_D_ALONE = 64
_CELLS_PER_ROOT, _FEWEST_CELLS = 2.1, 32
"""An ARMA coefficient's angle has a standard error of 1 / √n. So many cells resolve that over its whole range."""
_CELLS_CHECKED, _MOST_ERROR = 16, 0.01
"""The mean error of a rough log-density at so many draws. It moves a quantile less than the draws' own noise does."""
_CELLS_IN_LOCKSTEP = 2**11, 2**25
"""What fits a CPU's cache, and what fills an accelerator."""
_CELLS_IN_A_CPU_CALL = 2**22
"""They take under a second, for which Ctrl-C must wait."""


class Support(NamedTuple):
    """The cells that hold a posterior."""

    masses: Any
    """Up to a factor. NaN if the grid is too coarse for it, or the table too rough."""
    middles: Evaluation
    widths: Any
    """(cells, searched)."""


def supports(
    problem: Problem,
    table: ChunkTable,
    samples: Sample,
    fixed: np.ndarray,
    wanted: np.ndarray,
    draws: int,
    target: Target,
) -> Support:
    """For the wanted rows. d and the ARMA coefficients are all free, and have their flat priors."""
    lanes, dimensions = len(table.products.plain), 1 + problem.structure.order
    cells = max(_FEWEST_CELLS, 8 * math.ceil(_CELLS_PER_ROOT * math.sqrt(table.nodes.size) / 8))
    cells = cells if dimensions > 1 else _CELLS_OF_D_ALONE
    room = _CELLS_IN_LOCKSTEP[is_vectorized(target)] // cells**dimensions
    width = math.gcd(lanes // len(target.devices), 1 << max(room, 1).bit_length() - 1)
    data = samples._replace(data=None), places_in(table, len(fixed)), fixed
    static, most = (problem, cells, draws), max(_CELLS_IN_A_CPU_CALL // cells**dimensions, width)
    return RowFunction(_support, static, data, lanes, width, target, whole=(table,), most=most)(wanted)


def _support(
    problem: Problem, cells: int, draws: int, table: ChunkTable, sample: Sample, place: Any, fixed: Array
) -> Support:
    structure, tabulated = problem.structure, with_table(sample, table, place).table
    assert tabulated is not None
    lookup = GridLookup.of(tabulated)

    def log_masses(edges: Array) -> Array:
        middles, widths = _cells(problem, edges)
        loglik = _loglik(problem, sample, fixed, lookup.on_grid(middles))
        return sum(jnp.ix_(*jnp.log(widths))[1:], loglik)

    grid = integrate(log_masses, 1 + structure.order, cells)
    axes = _cells(problem, grid.edges)
    masses = grid.masses * jnp.ix_(*axes[1])[0]  # Not all the cells of d are equally wide.
    if masses.ndim > 1:
        chosen, masses = systematic_cells(masses, draws), jnp.ones(draws)
        checked = (2 * jnp.arange(_CELLS_CHECKED) + 1) * draws // (2 * _CELLS_CHECKED)
    else:
        chosen, checked = (jnp.arange(cells),), systematic_cells(masses[None], _CELLS_CHECKED)[1]
    middles, widths = (jnp.take_along_axis(part, jnp.stack(chosen), 1).T for part in axes)

    vectors = jax.vmap(jnp.nan_to_num(fixed).at[structure.dynamics].set)(middles)
    at_cells = jax.vmap(lambda gram, vector: concentrate(problem, gram, sample, vector, fixed), (-1, 0))
    values, found = at_cells(lookup.on_grid(axes[0], chosen), vectors)
    rough = gram_function(problem, sample._replace(table=tabulated._replace(rough=True)))
    errors = at_cells(jax.vmap(rough, 0, -1)(vectors[checked]), vectors[checked])[0] - values[checked]
    is_accurate = jnp.mean(abs(errors)) < _MOST_ERROR
    return Support(jnp.where(grid.is_resolved & is_accurate, masses, np.nan), found, widths)


def _cells(problem: Problem, edges: Array) -> tuple[Array, Array]:
    """The cells' middles and widths in the parameters. Those of an ARMA coefficient are even in its angle."""
    low, high = problem.method.d_limits
    d = low + (high - low) * (edges[0] + 1) / 2
    # No cell spans a value at which the mean ceases to exist.
    nearest = jnp.round(d - FIRST_DIFFERENCED) + FIRST_DIFFERENCED
    inner = jnp.where(abs(d - nearest) < (d[1] - d[0]) / 2, nearest, d)[1:-1]
    edges = jnp.vstack([d.at[1:-1].set(inner), jnp.sin(np.pi / 2 * edges[1:])])
    return (edges[:, 1:] + edges[:, :-1]) / 2, jnp.diff(edges)


def _loglik(problem: Problem, sample: Sample, fixed: Array, gram: Gram) -> Array:
    """Minus the value of `concentrate`, for matrices whose further axes are last, as a processor's vectors need."""
    products, determinant, k = gram.products, jnp.ones(()), problem.structure.mean_size
    for is_held in ~jnp.isnan(fixed[:k]):
        products, pivot = eliminated(products, is_held)
        determinant *= pivot
    counts = sample.nobs, jnp.isnan(fixed[:k]).sum()
    given = fixed[problem.structure.scale_index]
    return -problem.method.concentrate(
        products[0, 0], gram.logdet, log_of_positive(determinant), *counts, given
    )[0]
