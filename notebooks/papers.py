"""What the notebooks share: the published figures, the real series and the side-by-side tables."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import HTML, display

HERE = Path(__file__).resolve().parent
QUICK = bool(os.environ.get("JAXFI_REPLICATIONS"))
"""Whether this is a trial run, which also leaves out the costliest cases."""

plt.rcParams.update({"figure.dpi": 72, "figure.constrained_layout.use": True, "legend.frameon": False})


def replications(full: int) -> int:
    """`full`, or JAXFI_REPLICATIONS if that is set."""
    return int(os.environ.get("JAXFI_REPLICATIONS") or full)


def published(name: str) -> pd.DataFrame:
    """A paper's table. The file's first lines cite it."""
    return pd.read_csv(HERE / "published" / f"{name}.csv", comment="#")


def real_file(name: str) -> Path | None:
    """A file in JAXFI_DATA; None if it is absent."""
    path = Path(os.environ.get("JAXFI_DATA") or HERE.parents[1] / "shared" / "data") / name
    if not path.is_file():
        print(f"Skipping the parts that need {path.name}. Set JAXFI_DATA to the folder that holds it.")
        return None
    return path


def real_series(name: str) -> pd.Series | None:
    """The last column of a `real_file`, by the dates in its first."""
    if (path := real_file(f"{name}.csv")) is None:
        return None
    return pd.read_csv(path, index_col=0, parse_dates=True, date_format="ISO8601").iloc[:, -1]


def sample_acf(x: np.ndarray, lags: int) -> np.ndarray:
    """The usual sample autocorrelations at lags 1..lags."""
    x = np.asarray(x) - np.mean(x)
    return np.array([x[lag:] @ x[:-lag] for lag in range(1, lags + 1)]) / (x @ x)


def spread(values: np.ndarray) -> pd.Series:
    """The standard deviation of some draws and its Monte Carlo error, without assuming normality."""
    squares = (np.asarray(values) - np.mean(values)) ** 2
    deviation = np.sqrt(squares.mean())
    return pd.Series({"ours": deviation, "error": squares.std() / np.sqrt(len(squares)) / (2 * deviation)})


def both_errors(ours: pd.Series, count: int, published_count: int) -> pd.Series:
    """The error of a gap from a published figure, if each replication is as noisy as one of ours."""
    return ours * np.sqrt(1 + count / published_count)


def show(table: pd.DataFrame, digits: int = 3) -> None:
    """Display every row, in compact HTML."""
    html = table.to_html(float_format=f"{{:.{digits}f}}".format, na_rep="", escape=False, border=0)
    display(HTML(re.sub(r">\s+<", "><", html)))


def compare(
    title: str,
    cells: pd.DataFrame,
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    *,
    digits: int = 3,
    tolerance: float | pd.Series | None = None,
) -> pd.DataFrame:
    """Count the cells that agree and, given `rows`, show each as "published / ours ± error".

    Args:
        title: The table's name.
        cells: A row for each cell: its labels, `published`, `ours` and, for a simulation, `error`, the
            Monte Carlo error of their gap. Rows with no published figure are left out.
        rows: The labels that go down the side.
        columns: Those that go across the top.
        digits: The decimals that the paper prints.
        tolerance: The largest gap that agrees. By default three errors plus the paper's rounding.

    Returns:
        The cells, with a column `agrees`. Those that do not are shown in bold.
    """
    if tolerance is None:
        tolerance = 3 * cells.get("error", 0) + 0.5 * 10.0**-digits
    cells = cells.assign(agrees=(cells["ours"] - cells["published"]).abs() <= tolerance)
    cells = cells.dropna(subset="published")
    print(f"{title}: {cells['agrees'].sum()} of {len(cells)} cells agree")
    if rows:
        text = cells.assign(**{"published / ours": [_cell(row, digits) for _, row in cells.iterrows()]})
        text = text.set_index([*rows, *columns])["published / ours"]
        show(_across(text, list(columns)) if columns else text.to_frame())
    return cells


def _cell(row: pd.Series, digits: int) -> str:
    text = f"{row['published']:.{digits}f} / {row['ours']:.{digits}f}"
    if "error" in row:
        text += f" ± {row['error']:.{digits}f}"
    return text if row["agrees"] else f"<b>{text}</b>"


def _across(text: pd.Series, columns: list[str]) -> pd.DataFrame:
    """Unstack, keeping the paper's order."""
    side = text.index.droplevel(columns)
    top = text.index.droplevel(list(side.names))
    return text.unstack(columns).reindex(index=side.unique(), columns=top.unique())
