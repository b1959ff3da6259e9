"""`frac_diff` for users' data: along their time, and in their precision."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.foreign import as_pandas, is_xarray, with_time_index
from jaxfi.data.grid import as_grid
from jaxfi.data.series import as_numbers
from jaxfi.errors import warn
from jaxfi.process import fractional
from jaxfi.runtime.evaluate import is_traced
from jaxfi.runtime.settings import outside_user_settings

_TOLERABLE_ROUNDING = 1e-3
"""Of the series' steps."""


class _Float64(np.ndarray):
    """JAX's arrays cannot be used in float64 unless that is turned on. This one has what programs ask of them."""

    def block_until_ready(self) -> "_Float64":
        return self

    @property
    def at(self) -> Any:
        return jnp.asarray(self).at

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class _Table(pd.DataFrame):
    """Programs flatten the result for a table of one column, as they would an array."""

    def ravel(self) -> np.ndarray:
        return self.to_numpy().ravel()


def frac_diff(x: Any, d: Any) -> Any:
    """(1 - B)^d x for any d, with zeros before the first observation.

    Time runs down a DataFrame's rows, along a DataArray's time and along any other array's last axis. Data whose
    time is not last come back with their labels, and the rest as an array. The mean is not removed, and
    `frac_diff(frac_diff(x, d), -d)` is x again. Data in float64 keep it, in NumPy unless JAX has it turned on.

    Examples:
        >>> [round(x, 3) for x in jaxfi.frac_diff([1.0, 1.0, 1.0], 0.5).tolist()]
        [1.0, 0.5, 0.375]
    """
    if isinstance(x, jax.Array) or is_traced(x):
        return fractional.frac_diff(x, d)
    if is_xarray(x) and (grid := as_grid(x, None)):
        found = frac_diff(grid.array.to_numpy(), d)
        if grid.time == x.dims[-1]:
            return found
        if is_traced(found):
            return found.transpose([grid.array.dims.index(dim) for dim in x.dims])
        return grid.array.copy(data=np.asarray(found)).transpose(*x.dims)
    x = with_time_index(as_pandas(x))
    if isinstance(x, pd.Series | pd.DataFrame):
        check_order_in_time(x.index)
    if isinstance(x, pd.DataFrame):
        found = frac_diff(np.array([_values(column, f"Column {name!r}") for name, column in x.items()]), d).T
        return found if is_traced(found) else _Table(np.array(found), x.index, x.columns)
    values = _values(x, "x")
    if values.dtype != np.float64 or jax.dtypes.canonicalize_dtype(float) == np.float64:
        return fractional.frac_diff(values, d)
    if is_traced(d):
        _warn_of_rounding(values)
        return fractional.frac_diff(values, d)
    with jax.enable_x64(True), jax.core.eval_context(), outside_user_settings():
        return np.array(fractional.frac_diff(values, np.asarray(d, np.float64))).view(_Float64)


def _values(x: Any, subject: str) -> np.ndarray:
    single = getattr(x, "dtype", None) in (np.float32, np.float16)
    return as_numbers(x, subject).astype(np.float32 if single else np.float64)


def _warn_of_rounding(values: np.ndarray) -> None:
    finite = np.where(np.isfinite(values), values, 0)
    if values.ndim and values.shape[-1] > 2:
        rounding = np.finfo(np.float32).eps * np.abs(finite).max(axis=-1)
        if (rounding > _TOLERABLE_ROUNDING * np.abs(np.diff(finite)).mean(axis=-1)).any():
            warn(
                "With a traced d the data become float32, which blurs steps so small beside their level. "
                "Subtract the level, or use jax.enable_x64(True)."
            )
