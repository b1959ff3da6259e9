"""Get the columns of a Parquet file."""

from decimal import Decimal

import numpy as np
import pandas as pd

from jaxfi import limits
from jaxfi.errors import InputError, import_extra
from jaxfi.files.table import Table, named_table


def read_parquet(content: bytes) -> Table:
    arrow, parquet = import_extra("pyarrow", "parquet"), import_extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns)
        limits.check_bytes(
            sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        )
        frame = file.read().to_pandas()
        if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        columns = [_cells(column) for _, column in frame.items()]
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in Arrow, or in pandas on its metadata
        raise InputError(f"The Parquet file is damaged ({error}). Write or download it again.") from error
    if frame.empty:
        raise InputError("It holds no data. Check that the export finished.")
    return named_table([str(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))


def _cells(column: pd.Series) -> np.ndarray:
    """Numbers as they are, and everything else as the text that the other formats hold."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan) if column.hasnans else column.to_numpy()
    if column.dtype == object:
        column = column.map(lambda cell: float(cell) if isinstance(cell, Decimal) else str(cell), "ignore")
    codes, distinct = pd.factorize(column)
    cells = [cell if isinstance(cell, float) else str(cell).strip() for cell in distinct]
    return np.array([*cells, ""], dtype=object)[codes]  # the code of a null is -1
