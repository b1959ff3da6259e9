"""The regressors of a variance equation. They are read as `exog` is, and follow it in a panel."""

import dataclasses
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.data.further_rows import dated, future_of
from jaxfi.data.series import as_regressors, check_values
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel import MappedRows, Panel
from jaxfi.fitting.specification import Specification
from jaxfi.parts.structure import Structure
from jaxfi.parts.variance.regressors import refusal_of_negatives


@contextmanager
def naming_variance_exog() -> Iterator[None]:
    """So that an error names the argument that is at fault."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"\bexog\b", "variance_exog", str(error))
        raise InputError(re.sub(r"(has|without) regressors", r"\1 variance regressors", text)) from None


def as_variance_regressors(variance_exog: Any, index: pd.Index) -> pd.DataFrame:
    with naming_variance_exog():
        return as_regressors(variance_exog, index)


def beside(exog: pd.DataFrame, variance_exog: pd.DataFrame | None) -> pd.DataFrame:
    """All the regressors in a panel's order. A name may occur twice."""
    if variance_exog is None or variance_exog.shape[1] == 0:
        return exog
    values = np.hstack([exog.to_numpy(np.float64), variance_exog.to_numpy(np.float64)])
    return pd.DataFrame(values, exog.index, [*exog.columns, *variance_exog.columns])


def with_regressors_of(panel: Panel, other: Panel) -> Panel:
    """`other` holds the same series, with the variance regressors."""
    exog = MappedRows(range(len(panel)), lambda row: np.concatenate([panel.exog[row], other.exog[row]]))
    return dataclasses.replace(panel, exog=exog)


def check_signs(structure: Structure, regressors: np.ndarray) -> np.ndarray:
    """The variance regressors (..., k, n)."""
    if reason := refusal_of_negatives(structure.variance, structure.variance_names, regressors):
        raise InputError(reason)
    return regressors


def check_variance_values(y: pd.Series, variance_exog: pd.DataFrame, spec: Specification) -> None:
    """Those of the rows that a fit will use."""
    if spec.variance_names:
        check_values(y, variance_exog, spec)
        check_signs(
            spec, variance_exog.to_numpy(np.float64)[y.notna().to_numpy()][spec.lost(spec.first_diff) :].T
        )


def joint_future(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """From the two kinds of regressors (..., k, steps)."""
    if mean.shape[-1] != variance.shape[-1]:
        raise InputError("exog and variance_exog are for different times. Give them the same rows.")
    return np.concatenate([mean, variance], axis=-2)


def future_with_variance(
    structure: Structure,
    data: tuple[pd.Series, pd.DataFrame, Any],
    steps: int,
    exog: Any,
    variance_exog: Any,
    index: Any,
) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """`future_of`, for the series and both kinds of regressors in `data`."""
    y, own, own_variance = data
    found = future_of(y, own, steps, exog, index)
    if variance_exog is None and not structure.variance_names:
        return found
    with naming_variance_exog():
        labels, future, places = future_of(y, own_variance, steps, variance_exog, index)
    if dated(variance_exog)[1] is None:  # Dated rows label the forecasts.
        labels, places = found[0], found[2]
    return labels, joint_future(found[1], check_signs(structure, future)), places
