"""Users' series and regressors as checked float64 pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.labels import times_of
from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.categories import coded_like, named_like, with_dummies
from jaxfi.data.foreign import as_pandas, with_time_index
from jaxfi.errors import InputError
from jaxfi.fitting.samples.screening import screen_values
from jaxfi.fitting.specification import Specification, specify
from jaxfi.limits import LONGEST_SERIES, MOST_REGRESSORS


def as_numbers(values: Any, subject: str) -> np.ndarray:
    """A float64 copy, with NaN for whatever marks a missing value."""
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, as_numbers(values.data, subject))
    if (
        isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray)
        and values.dtype.kind in "biuf"
    ):
        return values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(
            f"{subject} has rows of different lengths. Use jaxfi.fit_many for many series."
        ) from None
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    culprit = next(
        (item for item in array.flat if isinstance(item, str | bytes) and not _is_number(item)), None
    )
    if array.dtype.kind == "O" and not any(isinstance(item, str | bytes | complex) for item in array.flat):
        try:
            return np.where(pd.isna(array), np.nan, array).astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    example = culprit if culprit is not None else next(iter(array.flat), "")
    raise InputError(
        f"{subject} is not numeric: it holds values such as {str(example)[:40]!r}. It needs real numbers: "
        "convert text with pandas.to_numeric, and put dates in the index."
    )


def _is_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def as_labelled_series(y: Any) -> pd.Series:
    """One series, with its index and name if it has them."""
    y = with_time_index(as_pandas(y))
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    values = np.empty(y.shape) if isinstance(y, pd.DataFrame) else as_numbers(y, "The series")
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.size == 0:
        raise InputError("The series is empty. Pass its values as a list, an array or a pandas Series.")
    if values.ndim != 1:
        raise InputError(
            f"The series must be one-dimensional, but has shape {values.shape}. "
            "Choose one column, or use jaxfi.fit_many for many series."
        )
    if len(values) > LONGEST_SERIES:
        raise InputError(
            f"The series has {len(values):,} values; the limit is {LONGEST_SERIES:,}. Aggregate it."
        )
    if not isinstance(y, pd.Series):
        return pd.Series(values)
    check_order_in_time(y.index)
    return pd.Series(values, index=y.index, name=y.name)


def has_labels(data: Any) -> bool:
    """Whether the rows carry labels of their own, and not just positions."""
    return isinstance(data, pd.Series | pd.DataFrame) and not data.index.equals(pd.RangeIndex(len(data)))


def _as_table(exog: Any) -> pd.DataFrame:
    exog = as_pandas(exog)
    if isinstance(exog, pd.Categorical | pd.CategoricalIndex):
        exog = pd.Series(exog)
    if isinstance(exog, dict):
        try:
            exog = pd.DataFrame(
                {name: [values] if np.isscalar(values) else values for name, values in exog.items()}
            )
        except ValueError:
            raise InputError(
                "A dict given as exog must map each regressor's name to one column, all of one length."
            ) from None
    if isinstance(exog, pd.Series):
        exog = exog.to_frame("x1" if exog.name is None else exog.name)
    if not isinstance(exog, pd.DataFrame):
        values = as_numbers(exog, "exog")
        if values.ndim not in (1, 2):
            raise InputError(
                f"exog has shape {values.shape}; it needs a row for each time and a column for each regressor."
            )
        exog = pd.DataFrame(values[:, None] if values.ndim == 1 else values)
    numbered = exog.columns.equals(pd.RangeIndex(exog.shape[1]))
    names = [f"x{label + 1}" if numbered else str(label) for label in exog.columns]
    return with_time_index(exog.set_axis(names, axis=1))


def as_regressors(exog: Any, index: pd.Index, check_labels: bool = True) -> pd.DataFrame:
    """One column for each regressor, named, on the series' index."""
    if exog is None or (isinstance(exog, pd.DataFrame) and exog.shape == (len(index), 0)):
        return pd.DataFrame(index=index, dtype=np.float64)
    exog = with_dummies(_as_table(exog))
    names = list(exog.columns)
    listed = ", ".join(map(repr, names[:5]))
    if len(exog) != len(index):
        raise InputError(
            f"exog ({listed}) has {len(exog)} rows, but {len(index)} are needed: one for each time."
        )
    if len(names) > MOST_REGRESSORS:
        raise InputError(f"exog has {len(names)} columns; the limit is {MOST_REGRESSORS}. Drop some.")
    # A series with no labels is matched by position, unless the regressors are those positions shuffled.
    positional = index.equals(pd.RangeIndex(len(index))) and not exog.index.isin(index).all()
    if check_labels and has_labels(exog) and not positional:
        differs = _differences(exog.index, index)
        if len(differs):
            raise InputError(
                f"exog ({listed}) is not aligned with the series: its index has {exog.index[differs[0]]} where "
                f"the series has {index[differs[0]]}. Align it with exog.reindex(...), or pass exog.to_numpy()."
            )
    columns = [_regressor(name, column) for name, column in exog.items()]
    return pd.DataFrame(np.reshape(columns, (len(names), len(index))).T, index=index, columns=names)


def _differences(labels: pd.Index, own: pd.Index) -> np.ndarray:
    """Where they name another time than the series' own, however each is held."""
    if labels.equals(own):
        return np.empty(0, int)
    if (times := times_of(own)) and (others := times_of(labels, like=times)):
        labels, own = others.values, times.values
    return np.flatnonzero(labels.to_numpy(object) != own.to_numpy(object))


def _regressor(name: object, column: pd.Series) -> np.ndarray:
    try:
        return as_numbers(column, f"The regressor {name!r}")
    except InputError as error:
        raise InputError(f"{error} If these are categories, say so with .astype('category').") from None


def as_further_regressors(
    exog: Any, names: tuple[str, ...], index: pd.Index, check_labels: bool
) -> pd.DataFrame:
    """A fitted model's regressors at other times, in the model's order."""
    if exog is None and names:
        raise InputError(
            f"The model has regressors ({', '.join(names)}): pass their {len(index)} new rows as exog=."
        )
    if exog is not None and not names:
        raise InputError("The model was fitted without regressors, so it cannot use exog. Leave it out.")
    exog = named_like(as_pandas(exog), names, len(index))
    if len(index) == 1 and (np.isscalar(exog) or isinstance(exog, list | tuple | np.ndarray)):
        values = as_numbers(exog, "exog")
        exog = values.reshape(1, -1) if values.size <= MOST_REGRESSORS else values
    table = as_regressors(None if exog is None else coded_like(_as_table(exog), names), index, check_labels)
    # Only named columns can be told apart from spare ones.
    spare_allowed = isinstance(exog, pd.DataFrame | dict) or table.shape[1] == len(names)
    if set(names) <= set(table.columns) and table.columns.is_unique and spare_allowed:
        return table[list(names)]
    if list(table.columns) != [f"x{j + 1}" for j in range(len(names))]:
        raise InputError(
            f"exog has the columns {list(table.columns)}, but the model's regressors are {list(names)}."
        )
    return table.set_axis(list(names), axis=1)


def check_future_exog(exog: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """`exog` is (..., k, steps)."""
    if not np.isfinite(exog).all():
        name = names[np.argwhere(~np.isfinite(exog))[0][-2]]
        raise InputError(
            f"The regressor {name!r} is missing or infinite at a time to be forecast. Give it a value."
        )
    return exog


def check_levels(level: Any) -> list[float]:
    """Coverages in percent."""
    # One by one, since 95 beside 97.5 must still name the column lo-95.
    given = level if isinstance(level, list | tuple) else [] if level is None else np.atleast_1d(level)
    levels = [np.asarray(value).tolist() for value in given]
    if not all(isinstance(value, int | float) and 1 <= value < 100 for value in levels):
        raise InputError(f"level lists coverages in percent, as in [80, 95], not {level!r}.")
    return levels


def unlabelled(y: pd.Series, exog: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The series (n) and its regressors (k, n), without their labels."""
    return y.to_numpy(), exog.to_numpy(np.float64).T


def check_model(
    y: Any, exog: Any, variance_names: tuple[str, ...] = (), **options: Any
) -> tuple[pd.Series, pd.DataFrame, Specification]:
    """The arguments of `ARFIMA`, checked against each other."""
    y = as_labelled_series(y)
    exog = as_regressors(exog, y.index)
    if (
        options.get("trend") == "ct"
    ):  # The trend that `find_breaks` puts among its regressors would repeat it.
        exog = exog.drop(columns=f"trend[{time_text(y.index[0])}]", errors="ignore")
    spec = specify(tuple(exog.columns), variance_names, **options)
    check_values(y, exog, spec)
    return y, exog, spec


def check_values(y: pd.Series, exog: pd.DataFrame, spec: Specification) -> None:
    if y.isna().all():
        raise InputError("The series is empty: all its values are missing.")
    values, regressors = unlabelled(y, exog)
    values = spec.transform(values) if spec.transform else values
    if reason := screen_values(
        values[None], regressors[None], np.zeros(1, int), tuple(exog.columns), spec.transform
    )[0]:
        raise InputError(
            reason if spec.gaussian else reason.replace("set the series to NaN there too", "drop that row")
        )
