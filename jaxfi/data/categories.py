"""Categorical regressors as dummies.

A dummy's name, such as "month[2 vs 1]", holds its category and the first one, against which it is measured. So
the names alone say how later rows are to be coded.
"""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.errors import InputError
from jaxfi.limits import MOST_REGRESSORS
from jaxfi.messages import quoted
from jaxfi.parts.mean import source_of


def with_dummies(table: pd.DataFrame) -> pd.DataFrame:
    """Each categorical column becomes a dummy for each category that occurs, but the first."""
    if not any(isinstance(dtype, pd.CategoricalDtype) for dtype in table.dtypes):
        return table
    parts = []
    for name, column in table.items():
        if not isinstance(column.dtype, pd.CategoricalDtype):
            parts.append(column.to_frame(name))
            continue
        levels = [_text(level) for level in column.cat.remove_unused_categories().cat.categories]
        if not 2 <= len(levels) <= MOST_REGRESSORS + 1:
            raise InputError(
                f"The categorical regressor {name!r} needs 2 to {MOST_REGRESSORS + 1} categories, but has "
                f"{len(levels)}. Drop it, or merge some."
            )
        parts.append(_coded(column, [f"{name}[{level} vs {levels[0]}]" for level in levels[1:]], name))
    return pd.concat(parts, axis=1)


def with_common_dummies(tables: list[Any]) -> list[Any]:
    """The regressors of several series, each of which may lack some of the categories."""
    frames = [
        table.to_frame("x1" if table.name is None else table.name) if isinstance(table, pd.Series) else table
        for table in tables
    ]
    if not frames or not all(
        isinstance(frame, pd.DataFrame) and frame.columns.equals(frames[0].columns) for frame in frames
    ):
        return tables
    if not (names := [name for name, dtype in frames[0].dtypes.items() if dtype == "category"]):
        return tables
    whole = with_dummies(pd.concat(frames, ignore_index=True).astype(dict.fromkeys(names, "category")))
    stops = np.cumsum([len(frame) for frame in frames])
    return [
        whole[stop - len(frame) : stop].set_axis(frame.index)
        for frame, stop in zip(frames, stops, strict=True)
    ]


def named_like(exog: Any, names: tuple[str, ...], rows: int) -> Any:
    """Plain values, under the names of the regressors that the model was given. Anything else as it is."""
    sources = list(dict.fromkeys(map(source_of, names)))
    if sources == list(names) or isinstance(exog, dict) or getattr(exog, "name", None) is not None:
        return exog
    table = exog.to_frame() if isinstance(exog, pd.Series) else exog
    if not isinstance(table, pd.DataFrame):
        values = np.atleast_1d(np.array(exog, object))
        table = pd.DataFrame(values.reshape(1 if rows == 1 else len(values), -1)).infer_objects()
    if not table.columns.equals(pd.RangeIndex(table.shape[1])):
        return table
    if table.shape[1] != len(sources):
        raise InputError(f"exog needs a column for each of {sources}, with the categories themselves.")
    return table.set_axis(sources, axis=1)


def coded_like(table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """Later rows of the regressors, with the dummies among `names` in place of the columns that they came from."""
    parts = []
    for name, column in table.items():
        dummies = [one for one in names if one.startswith(f"{name}[") and " vs " in one and one not in table]
        if dummies:
            parts.append(_coded(column, dummies, name))
        else:
            parts.append(
                pd.DataFrame(
                    {name: np.asarray(column) if column.dtype == "category" else column}, table.index
                )
            )
    return pd.concat(parts, axis=1) if parts else table


def _text(level: object) -> str:
    """A column of integers with a missing value holds floats."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def _coded(column: pd.Series, dummies: list[str], name: object) -> pd.DataFrame:
    codes, levels = pd.factorize(column)
    rows = np.full((len(levels) + 1, len(dummies)), np.nan)
    for row, level in enumerate(map(_text, levels)):
        rows[row] = [dummy.startswith(f"{name}[{level} vs ") for dummy in dummies]
        if not rows[row].any() and not dummies[0].endswith(f" vs {level}]"):
            raise InputError(
                f"The regressor {name!r} has the category {quoted(level)}, which the fit never saw. "
                "Replace it by one that it did."
            )
    return pd.DataFrame(rows[codes], column.index, dummies)
