"""Decide which series of a panel get a table of likelihoods, and build it when the first of them needs it."""

import threading

import jax
import numpy as np

from jaxfi.estimation.compiled.tables import ChunkTable, on_each_device, tabulate_chunk
from jaxfi.fitting.panels.chunks import Chunk
from jaxfi.fitting.samples.preparation import Job, Prepared
from jaxfi.likelihood.tables.building import Table, build_table
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.parts.families.fractional import Fractional
from jaxfi.runtime.activity import activity

# Each pair is for fractional noise, and for a model with an ARMA part.
_FEWEST_FITS, _FEWEST_POSTERIORS = (256, 512), (16, 8)
"""About so many series repay the building of a table, for each number of whole differences that it holds."""
_LONGEST, _MOST_REGRESSORS = (2**14, 2**11), (24, 4)
"""Past these a table takes too much memory to build."""


def groups_for_tables(job: Job, rows: np.ndarray) -> list[np.ndarray]:
    """Those of the rows that have no gaps and share their length with enough others, length by length."""
    problem, structure, panel = job.problem, job.problem.structure, job.panel
    factors, has_arma = structure.short_memory, structure.order > 0
    if not (
        problem.method.has_table
        and isinstance(structure.family, Fractional)
        and structure.family.is_plain
        and max(factors.reach("ar"), factors.reach("ma")) <= 1
        and structure.gaussian
        and not structure.has_errors
        and structure.mean_size <= _MOST_REGRESSORS[has_arma]
        and (problem.optimizer, job.options.prior) == (None, None)
        and (job.spec.free[job.spec.dynamics].all() or not job.options.estimator.samples_posterior)
    ):
        return []
    rows = rows[(panel.missing[rows] == 0) & (panel.lengths[rows] <= _LONGEST[has_arma])]
    lengths, counts = np.unique(panel.lengths[rows], return_counts=True)
    fewest = (_FEWEST_POSTERIORS if job.options.estimator.samples_posterior else _FEWEST_FITS)[has_arma]
    fewest *= 1 + problem.form.most_differences
    return [rows[panel.lengths[rows] == length] for length in lengths[counts >= fewest]]


def growth_of_chunks(job: Job) -> int:
    """Larger chunks spread the cost of each step in Python. A posterior, or an ARMA part's table, takes more memory."""
    if job.options.estimator.samples_posterior:
        return 1
    return 2 if job.spec.order else 4


class GroupTable:
    """The table of one group. It is for the regressors that most series of a chunk have, if they have the same."""

    def __init__(self, job: Job) -> None:
        self._problem, self._lock = job.problem, threading.Lock()
        self._design: np.ndarray | None = None
        self._table: Table | None = None

    def serve(self, batch: Prepared, chunk: Chunk) -> tuple[Prepared, ChunkTable] | None:
        """The rows that have the table's regressors, and their likelihoods. None if there are no such rows."""
        designs = batch.sample.data[:, :-1, : batch.sample.nobs[0]]
        with self._lock:
            if self._design is None and _are_like(designs, middle := designs[len(designs) // 2]).mean() > 0.5:
                self._design, self._table = middle.copy(), self._build(middle, chunk)
        if self._table is None or not (alike := _are_like(designs, self._design)).any():
            return None
        batch = batch if alike.all() else jax.tree.map(lambda leaf: leaf[alike], batch)
        return batch, tabulate_chunk(self._table, batch.sample.data[:, -1], chunk.lanes, chunk.target)

    def _build(self, design: np.ndarray, chunk: Chunk) -> Table | None:
        factors, most = self._problem.structure.short_memory, self._problem.form.most_differences
        with activity("building a table of likelihoods"):
            table = build_table(
                Nodes(chunk.size, len(factors.ar), len(factors.ma)), design, most, chunk.target
            )
        return table and on_each_device(table, chunk.target)


def _are_like(designs: np.ndarray, design: np.ndarray | None) -> np.ndarray:
    return (designs == design).all(axis=(1, 2))
