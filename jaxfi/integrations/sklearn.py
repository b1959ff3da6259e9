"""Fractional differencing as a scikit-learn transformer."""

from __future__ import annotations

import math
from numbers import Real
from statistics import NormalDist
from typing import Any, Literal

import jax
import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError, import_extra, warn
from jaxfi.integrations.callers import caller_variable
from jaxfi.model.memory_functions import exact_local_whittle
from jaxfi.numerics.convolution import fft_length
from jaxfi.process.fractional import frac_diff
from jaxfi.runtime.evaluate import evaluate

import_extra("sklearn", "sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_array, check_is_fitted, validate_data  # noqa: E402

# Fewer rows than this can repeat the start of the history by chance.
_FEWEST_RECOGNISED_ROWS = 10
_FEWEST_ROWS_FOR_D = 10


class FractionalDifferencer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Apply (1 - B)^d down each column. Rows are in time order, and each depends only on earlier ones.

    `fit` keeps the training rows as history. `transform` and `inverse_transform` treat their rows as the
    ones that come next, so a test set is filtered as if it had never been split off. Rows that start inside
    the history are placed there instead: by their dates or their integer index, or else if they repeat its
    start. An index that counts from 0 again says nothing of their place.

    Args:
        d: A number, or one for each column. "auto" estimates d by exact local Whittle, which removes the
            long memory. "stationary" takes the least d ≥ 0 that leaves a column stationary with 95%
            confidence, which keeps as much of the memory as it can.
        center: What to subtract first: "none", the "first" training value, or the training "mean".
            The filter takes zeros before the first row, so a level far from zero leaves a slow transient.

    Attributes:
        d_: The d of each column.
        center_: What is subtracted from each column.
        history_: The rows seen so far, of shape (n_samples, n_features).
    """

    def __init__(self, d: Any = "auto", *, center: Literal["none", "first", "mean"] = "none") -> None:
        self.d = d
        self.center = center

    def fit(self, X: Any, y: Any = None) -> FractionalDifferencer:
        """Choose d and keep `X` as the history."""
        check_choice("center", self.center, ("none", "first", "mean"))
        labels = _labels_of(X)
        rows = validate_data(self, X, dtype=np.float64, copy=True)
        self.d_ = self._choose_d(rows)
        self.center_ = {"none": np.zeros(rows.shape[1]), "first": rows[0], "mean": rows.mean(0)}[self.center]
        self.history_, self._dates = rows, labels
        return self

    def append(self, X: Any) -> FractionalDifferencer:
        """Add the next rows to the history, so that later data continues from them. d stays the same."""
        check_is_fitted(self)
        rows, labels = validate_data(self, X, dtype=np.float64, reset=False), _labels_of(X)
        if self._start_by_label(labels) not in (None, len(self.history_)):
            raise InputError(f"The history already runs to {self._dates[-1]}. Append only later rows.")
        self.history_ = np.vstack([self.history_, rows])
        self._dates = self._dates.append(labels) if self._continues_labels(labels) else None
        return self

    def transform(self, X: Any, *, start: int | None = None) -> np.ndarray:
        """Difference `X`. `start` overrides its place: it is the number of history rows before it."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        past = self.history_[: self._start(start, _labels_of(X), rows, self.history_)]
        return _filter(np.vstack([past, rows]) - self.center_, self.d_)[len(past) :]

    def inverse_transform(self, X: Any, *, start: int | None = None) -> np.ndarray:
        """Undo `transform`, for example to turn forecasts of the differences into forecasts of the series."""
        check_is_fitted(self)
        rows = check_array(X, dtype=np.float64)
        if rows.shape[1] != self.n_features_in_:
            raise InputError(f"X has {rows.shape[1]} columns, but the transformer has {self.n_features_in_}.")
        history = self.history_ - self.center_
        past = history[: self._start(start, _labels_of(X), rows, _filter(history, self.d_))]
        if len(past) and caller_variable("sklearn.compose._target", "pred") is not None:
            _check_predictions(len(rows), len(history))
        # Taking out what the past contributes means that its rounding errors are not summed up again.
        from_past = _filter(np.vstack([past, np.zeros_like(rows)]), self.d_)[len(past) :]
        return _filter(rows - from_past, -self.d_) + self.center_

    def _choose_d(self, rows: np.ndarray) -> np.ndarray:
        if isinstance(self.d, str):
            check_choice("A d that is not a number", self.d, ("auto", "stationary"))
            if len(rows) < _FEWEST_ROWS_FOR_D:
                raise InputError(f"d cannot be estimated from {len(rows)} sample(s). Give d as a number.")
            estimate = exact_local_whittle(
                pd.DataFrame(rows, columns=getattr(self, "feature_names_in_", None))
            )
            if estimate.d.isna().any():
                raise InputError(f"d cannot be estimated for column {estimate.d.isna().idxmax()!r}. Give it.")
            upper = estimate.d + NormalDist().inv_cdf(0.95) * estimate.se
            return np.array(estimate.d if self.d == "auto" else np.maximum(upper - 0.5, 0))
        given = np.ravel(np.asarray(self.d, dtype=object))
        if len(given) not in (1, rows.shape[1]) or not all(
            isinstance(d, Real) and math.isfinite(d) for d in given
        ):
            raise InputError(
                f"d must be 'auto', 'stationary', a number, or one number for each of the {rows.shape[1]} "
                f"columns, not {self.d!r}."
            )
        return np.full(rows.shape[1], given, dtype=np.float64)

    def _start(self, start: int | None, labels: pd.Index | None, rows: np.ndarray, known: np.ndarray) -> int:
        """How many rows of history come before `rows`. `known` is the history in the same units."""
        if start is None:
            start = self._start_by_label(labels)
        if start is None:
            return 0 if _repeats_start(rows, known) else len(known)
        if check_count("start", start) > len(known):
            raise InputError(
                f"start={start} is beyond the {len(known)} rows of history. Append the rest first."
            )
        return start

    def _continues_labels(self, labels: pd.Index | None) -> bool:
        """pandas numbers the rows of any new frame from 0, wherever they belong."""
        if (
            labels is None
            or self._dates is None
            or (labels.dtype.kind == "i") != (self._dates.dtype.kind == "i")
        ):
            return False
        return not (labels.dtype.kind == "i" and labels[0] == 0)

    def _start_by_label(self, labels: pd.Index | None) -> int | None:
        if not self._continues_labels(labels) or labels is None:
            return None
        start = int(self._dates.searchsorted(labels[0]))
        overlap = self._dates[start : start + len(labels)]
        if not (overlap == labels[: len(overlap)]).all():
            raise InputError(
                "These labels neither follow the history nor match a stretch of it. Split the data in time "
                "order, as TimeSeriesSplit does, or pass start=0 for an unrelated series."
            )
        step = np.diff(self._dates).min(initial=2**62) if labels.dtype.kind == "i" else self._dates.freq
        if start == len(self._dates) and step is not None and labels[0] > self._dates[-1] + step:
            warn(
                f"The history ends at {self._dates[-1]} and these rows start at {labels[0]}. The filter "
                "skips the rows between; append them first if you have them."
            )
        return start


def _check_predictions(count: int, known: int) -> None:
    """`TransformedTargetRegressor` does not say which rows it has predicted."""
    remedy = (
        "For any others, call transformer_.inverse_transform(..., start=) on the predictions of regressor_."
    )
    text = "As a target's transformer, this can undo predictions only of the rows straight after the training set."
    if count == known:
        raise InputError(f"{text} These are as many as the training set itself. {remedy}")
    warn(f"{text} These were taken as those. {remedy}")


def _labels_of(X: Any) -> Any:
    index = getattr(X, "index", None)
    if isinstance(index, pd.Index) and index.dtype.kind in "iu" and not index.hasnans:
        if index.is_unique and not index.is_monotonic_increasing:
            warn("The index is not in order. If it is time, sort the rows, and do not shuffle them.")
        return index.astype(np.int64) if index.is_monotonic_increasing and index.is_unique else None
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if not (index.is_monotonic_increasing and index.is_unique):
        raise InputError("The rows must be in time order, one for each date. Sort them, and do not shuffle.")
    return index


def _repeats_start(rows: np.ndarray, known: np.ndarray) -> bool:
    shared = min(len(rows), len(known))
    distinctive = shared >= _FEWEST_RECOGNISED_ROWS and np.ptp(known[:shared], axis=0).any()
    if shared < len(known) and not distinctive:
        return False
    return bool((np.abs(rows[:shared] - known[:shared]) <= 1e-9 * np.abs(known).max(axis=0)).all())


def _filter(rows: np.ndarray, d: np.ndarray) -> np.ndarray:
    # The filter is causal, so zeros at the end change nothing, and a growing history rarely recompiles.
    padded = np.pad(rows, ((0, fft_length(len(rows)) - len(rows)), (0, 0)))
    return evaluate(_filter_columns, padded, d)[: len(rows)].copy()


def _filter_columns(rows: jax.Array, d: jax.Array) -> jax.Array:
    return jax.vmap(frac_diff, in_axes=(1, 0), out_axes=1)(rows, d)
