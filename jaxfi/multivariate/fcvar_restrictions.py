"""Linear restrictions on alpha and beta, and the normalisation that identifies the two.

They apply to one vector: the entries of alpha (K, r) by rows, and then those of beta.
"""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfi.errors import InputError
from jaxfi.report.restrictions import parse_restrictions

_ORDER = re.compile(r"(?:^|,)\s*[db]\s*=")


class Restrictions(NamedTuple):
    """matrix @ entries = values, for entries in `units`, in which the series are of one size."""

    matrix: np.ndarray
    values: np.ndarray
    units: np.ndarray
    shape: tuple[int, int]
    """That of alpha."""

    def split(self, entries: np.ndarray) -> list[np.ndarray]:
        return np.split(entries.reshape(-1, self.shape[1]), [self.shape[0]])

    def nearest(self, entries: np.ndarray) -> np.ndarray:
        return entries - np.linalg.pinv(self.matrix) @ (self.matrix @ entries - self.values)

    def free_directions(self) -> np.ndarray:
        from scipy.linalg import null_space

        directions = null_space(self.matrix).T if len(self.matrix) else np.eye(len(self.units))
        return np.where(np.abs(directions) > 1e-12, directions, 0)

    def with_entry(self, at: int, value: float) -> "Restrictions":
        row = np.eye(1, len(self.units), at)
        return self._replace(matrix=np.vstack([self.matrix, row]), values=np.append(self.values, value))

    def dimension(self) -> int:
        """The number of free values in alpha beta'; -1 if the restrictions cannot be met at this rank."""
        entries = self.nearest(np.random.default_rng(0).normal(size=len(self.units)))
        (alpha, beta), rank = self.split(entries), self.shape[1]
        if (
            not np.allclose(self.matrix @ entries, self.values)
            or np.linalg.matrix_rank(alpha @ beta.T, 1e-8) < rank
        ):
            return -1
        moves = [
            (one @ beta.T + alpha @ other.T).ravel() for one, other in map(self.split, self.free_directions())
        ]
        return int(np.linalg.matrix_rank(np.array(moves), 1e-8)) if moves else 0

    def rotated(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """A start: the same relations, recombined so that they come near to the restrictions, and moved onto them."""
        rank = self.shape[1]
        # Each column of this is the effect on beta of one entry of the matrix that recombines it.
        effects = self.matrix[:, alpha.size :] @ np.kron(beta, np.eye(rank))
        on_beta = ~self.matrix[:, : alpha.size].any(axis=1)
        distance = (self.values - effects @ np.eye(rank).ravel())[on_beta]
        change = np.eye(rank) + (np.linalg.pinv(effects[on_beta]) @ distance).reshape(rank, rank)
        nearest = self.split(self.nearest(np.r_[alpha.ravel(), (beta @ change).ravel()]))[1]
        return self.nearest(np.r_[(alpha @ np.linalg.lstsq(nearest, beta)[0].T).ravel(), nearest.ravel()])


def entry_names(series: Sequence[str], relations: Sequence[object], has_rho: bool) -> list[str]:
    rows = [f"{kind}{{}}.{{}}" for kind in ("alpha", "beta") for _ in series] + ["rho{}"] * has_rho
    names = [*series, *series, ""]
    return [
        row.format(relation, name) for row, name in zip(rows, names, strict=False) for relation in relations
    ]


def for_each_relation(
    texts: Any, names: list[str], series: Sequence[str], rank: int, has_rho: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Restrictions on `names` as a matrix and its values. A name with no number stands for each relation."""
    given, values = parse_restrictions(texts, names + entry_names(series, [""], has_rho))
    numbered, general = np.split(given, [len(names)], axis=1)
    equations = []
    for relation in range(1, rank + 1):
        places = [names.index(name) for name in entry_names(series, [relation], has_rho)]
        rows = np.column_stack([numbered + general @ np.eye(len(names))[places], values])
        equations.append(rows[general.any(axis=1) | (relation == 1)])
    return np.vstack(equations)[:, :-1], np.vstack(equations)[:, -1]


def restrictions_of(texts: Sequence[str], series: list[str], rank: int, sizes: np.ndarray) -> Restrictions:
    """The user's restrictions, with as much of the usual normalisation as restricts nothing further.

    `sizes` are those of the series, and then of the restricted constant if there is one.
    """
    count, has_rho = len(series), len(sizes) > len(series)
    names = entry_names(series, range(1, rank + 1), has_rho)
    matrix, values = np.zeros((0, len(names))), np.zeros(0)
    if texts:
        if any(_ORDER.search(text) for text in texts):
            raise InputError(
                "restrictions are for alpha, beta and rho. To hold d or b, give fixed={'d': ...}."
            )
        matrix, values = for_each_relation(list(texts), names, series, rank, has_rho)
    relative = sizes / sizes[0]
    units = np.repeat(np.r_[relative[:count], 1 / relative], rank)
    lengths = np.abs(matrix * units).max(axis=1, initial=1e-300)
    found = Restrictions(matrix * units / lengths[:, None], values / lengths, units, (count, rank))
    if (dimension := found.dimension()) < 0:
        raise InputError(
            f"The restrictions contradict each other, or leave fewer than {rank} relations. Drop one, or lower rank."
        )

    def attempt(row: int, relation: int, value: float) -> bool:
        nonlocal found
        at = (count + row) * rank + relation
        if is_harmless := (trial := found.with_entry(at, value / units[at])).dimension() == dimension:
            found = trial
        return is_harmless

    pivots: dict[int, int] = {}
    for relation in range(rank):
        rows = (row for row in range(len(sizes)) if row not in pivots and attempt(row, relation, 1))
        pivots |= dict.fromkeys(itertools.islice(rows, 1), relation)
    for row, relation in itertools.product([*pivots, *range(len(sizes))], range(rank)):
        if len(found.free_directions()) > dimension:
            attempt(row, relation, 0)
    return found
