"""Get the columns of a file that holds a data frame: Parquet or Stata."""

import io
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxfi import limits
from jaxfi.errors import InputError
from jaxfi.files.table import Column, Table, named_table


def read_frame(content: bytes, kind: str) -> Table:
    try:
        frame = _parquet(content) if kind == "Parquet" else _stata(content)
        limits.check_repeats(sum(_length_of_texts(column) for _, column in frame.items()), len(content))
        columns = [_cells(column) for _, column in frame.items()]
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in Arrow, or in pandas on its metadata
        raise InputError(f"The {kind} file is damaged ({error}). Write or download it again.") from error
    if frame.empty:
        raise InputError("It holds no data. Check that the export finished.")
    return named_table([str(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))


def _parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = [
        (group.column(at), file.schema.column(at)) for group in groups for at in range(about.num_columns)
    ]
    size = sum(
        max(chunk.total_uncompressed_size, chunk.num_values * max(kind.length, 8)) for chunk, kind in chunks
    )
    limits.check_repeats(size, len(content))
    # Arrow can keep a repeated text as one, unless it lies in a list or shares a prefix with the text before.
    texts = {kind.path for _, kind in chunks if kind.physical_type == "BYTE_ARRAY"}
    expanding = texts & {
        kind.path for chunk, kind in chunks if kind.path != kind.name or "DELTA_BYTE_ARRAY" in chunk.encodings
    }
    for batch in file.iter_batches(128, columns=list(expanding)) if expanding else ():
        limits.check_repeats(size := size + batch.nbytes, len(content))
    file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=list(texts - expanding))
    frame = file.read().to_pandas()
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    return frame


def _stata(content: bytes) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore"):  # They are about encodings and labels, not values.
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    limits.check_shape(*frame.shape)
    # Stata's usual type is float32, which stands for the shortest decimal that rounds to it.
    return frame.apply(lambda one: one.astype(str).astype(float) if one.dtype == np.float32 else one)


def _length_of_texts(column: pd.Series) -> int:
    if not isinstance(column.dtype, pd.CategoricalDtype) and pd.api.types.infer_dtype(column) != "string":
        return 0
    return sum(len(str(text)) * count for text, count in column.value_counts(sort=False).items())


def _cells(column: pd.Series) -> Column:
    """Numbers as they are, and everything else as the text that the other formats hold."""
    if column.dtype.kind in "iuf":
        return Column(None, column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy())
    if isinstance(column.dtype, pd.PeriodDtype):  # The name of a fiscal quarter does not say when it starts.
        column = column.dt.start_time
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        moments = pa.array(column.to_numpy().astype("M8[us]"), from_pandas=True)
        return Column([moments.cast(pa.string()).fill_null("")])
    if pd.api.types.infer_dtype(column) == "decimal":
        return Column(None, column.astype(float).to_numpy())
    codes, distinct = pd.factorize(column.map(str, "ignore") if column.dtype == object else column)
    cells = [cell if isinstance(cell, float) else str(cell).strip() for cell in distinct]
    return Column.of([*cells, ""]).take(codes % (len(cells) + 1))  # the code of a null is -1
