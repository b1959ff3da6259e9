"""An xarray grid as series along one dimension, in memory or in Dask's chunks."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.foreign import is_xarray, labels_along, masked, time_dimension
from jaxfi.errors import InputError, import_extra, warn
from jaxfi.runtime.activity import activity


@dataclasses.dataclass(frozen=True)
class Grid:
    """Its cells count in row-major order."""

    array: Any
    """A DataArray with time last, and in one chunk."""

    @property
    def time(self) -> Hashable:
        return self.array.dims[-1]

    @property
    def times(self) -> pd.Index:
        return labels_along(self.array, self.time)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[:-1]

    @property
    def is_lazy(self) -> bool:
        return self.array.chunks is not None

    @property
    def cells(self) -> pd.Index:
        axes = [labels_along(self.array, dim) for dim in self.array.dims[:-1]]
        if len(axes) > 1:
            return pd.MultiIndex.from_product(
                [axis.to_flat_index() for axis in axes], names=self.array.dims[:-1]
            )
        return axes[0] if axes else pd.Index([self.array.name or 0])

    def dataset(self, fields: Mapping[Hashable, Any]) -> Any:
        """Of one value for each cell, with every coordinate that does not vary in time."""
        template = self.array.isel({self.time: 0}, drop=True)
        template = template.drop_vars(
            [name for name in template.coords if self.time in self.array[name].dims]
        )
        if taken := [name for name in fields if name in template.coords or name in template.dims]:
            raise InputError(
                f"The grid has a coordinate {taken[0]!r}, like a result. Rename it, or use to_frame()."
            )
        variables = {name: (template.dims, np.reshape(values, self.shape)) for name, values in fields.items()}
        return import_extra("xarray", "xarray").Dataset(variables, template.coords)

    def varies_by_cell(self, exog: Any) -> bool:
        return is_xarray(exog) and bool(set(exog.dims) & set(self.array.dims[:-1]))

    def regressors(self, exog: Any) -> tuple[Any, tuple[str, ...], pd.Index]:
        """A DataArray, or a Dataset's variables, as (..., k, times) on this grid; their names; and their times."""
        xarray = import_extra("xarray", "xarray")
        table = exog if hasattr(exog, "data_vars") else exog.to_dataset(name=exog.name or "x1")
        if self.time not in table.dims or not set(table.dims) <= set(self.array.dims):
            raise InputError(
                f"exog has the dimensions {tuple(table.dims)}; it needs {self.time!r} and any others of "
                f"{self.array.dims}. Make several regressors the variables of a Dataset."
            )
        if text := [name for name, one in table.data_vars.items() if one.dtype.kind not in "biuf"]:
            raise InputError(
                f"The regressor {text[0]!r} varies by cell, so it must hold numbers. Make dummies of it."
            )
        try:
            table, cells = xarray.align(table, self.array.isel({self.time: 0}, drop=True), join="exact")
        except ValueError:
            raise InputError(
                "exog is on another grid. Align it, as with .reindex_like() or .interp_like()."
            ) from None
        stack = table.map(masked).to_dataarray("regressor").broadcast_like(cells)
        stack = stack.transpose(*cells.dims, "regressor", self.time)
        if self.is_lazy:
            stack = stack.chunk({**cells.chunksizes, "regressor": -1, self.time: -1})
        names = tuple(map(str, table.data_vars))
        return stack.data if self.is_lazy else stack.to_numpy(), names, labels_along(table, self.time)

    def map_blocks(
        self, function: Callable, arrays: list[Any], own: Callable[[np.ndarray], tuple]
    ) -> list[np.ndarray]:
        """The fields of `function(*a chunk's arrays, *own(its cells))`, computed wherever each chunk lies.

        The arrays' first axes are the grid's, and the function gets them as one. Each field has a row for each cell.
        """
        numbers, dims = np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape), len(self.shape)
        if not self.is_lazy:
            return list(_on_rows(function, dims, arrays, own(numbers.ravel())))
        dask = import_extra("dask", "dask")
        edges = [np.cumsum((0, *sizes)) for sizes in self.array.chunks[:-1]]
        blocks, cells, tasks = [array.to_delayed() for array in arrays], [], []
        for place in np.ndindex(self.array.data.numblocks[:-1]):
            rows = numbers[
                tuple(slice(*edge[at : at + 2]) for edge, at in zip(edges, place, strict=True))
            ].ravel()
            if len(rows):
                parts = [block[(*place, ...)].item() for block in blocks]
                tasks.append(dask.delayed(_on_rows)(function, dims, parts, _Opaque(own(rows))))
                cells.append(rows)
        with activity(f"computing {len(tasks):,} chunks"):
            found = dask.compute(*tasks)
        order = np.argsort(np.concatenate(cells))
        return [np.concatenate(field)[order] for field in zip(*found, strict=True)]


class _Opaque:
    """Dask would take dataclasses and named tuples apart, in search of its own objects."""

    def __init__(self, items: tuple) -> None:
        self.items = items

    def __iter__(self) -> Any:
        return iter(self.items)


def _on_rows(function: Callable, dims: int, arrays: list[Any], own: Any) -> Any:
    return function(*(np.reshape(array, (-1, *array.shape[dims:])) for array in arrays), *own)


@dataclasses.dataclass(frozen=True)
class LazyRows:
    """Computes one cell of a Dask array at a time."""

    array: Any
    shape: tuple[int, ...]

    def __getitem__(self, row: int) -> np.ndarray:
        return np.asarray(self.array[np.unravel_index(row, self.shape)])


def as_dataset(table: pd.DataFrame, grid: Grid | None) -> Any:
    """A table with a row for each series, on their grid, or else along the levels of its index."""
    import_extra("xarray", "xarray")
    if grid is not None:
        return grid.dataset({name: column.to_numpy() for name, column in table.items()})
    return (table.rename_axis("series") if table.index.names == [None] else table).to_xarray()


def as_grid(data: Any, dim: Hashable | None) -> Grid | None:
    """None for what is not xarray's."""
    if not is_xarray(data):
        if dim is not None:
            raise InputError(
                f"dim names a dimension of an xarray DataArray, not of {type(data).__name__}. Leave it out."
            )
        return None
    if hasattr(data, "data_vars"):
        if len(names := list(data.data_vars)) != 1:
            raise InputError(f"The Dataset has the variables {names}. Choose one, as in data[name].")
        data = data[names[0]]
    if data.dtype.kind not in "biuf" or data.size == 0:
        raise InputError(
            f"The DataArray holds {data.size} values of type {data.dtype}. Pass one of real numbers."
        )
    if dim is None and (dim := time_dimension(data)) is None and data.ndim:
        dim = data.dims[-1]
        if dim != f"dim_{data.ndim - 1}":
            warn(f"Of the dimensions {data.dims}, the last was taken for time. Name the right one with dim=.")
    if dim not in data.dims:
        raise InputError(f"There is no dimension {dim!r}. Give dim= one of {data.dims}.")
    array = masked(data).transpose(..., dim)
    if array.chunks is not None and len(array.chunks[-1]) > 1:
        array = array.chunk({**dict.fromkeys(array.dims, "auto"), dim: -1})
    check_order_in_time(labels_along(array, dim))
    return Grid(array)
