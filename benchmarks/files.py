"""python -m benchmarks.files: the reader against pandas.read_csv with dates parsed, in time and in memory."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import jaxfi
from benchmarks import report
from benchmarks.measure import Row, peak_mebibytes, seconds

ROWS = 1_000_000
DATED = {"index_col": 0, "parse_dates": True}
GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
# The layout, how pandas writes it, and what pandas must be told to read it.
LAYOUTS = (
    ("ISO dates", {}, DATED),
    ("German dates and commas", GERMAN, GERMAN | DATED),
    ("One bare column", {"index": False}, {}),
)


def run():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "series.csv")
        times = pd.date_range("2020", periods=ROWS, freq="min", name="date")
        series = pd.Series(np.random.default_rng(0).normal(size=ROWS), times, name="y")
        for layout, written, read in LAYOUTS:
            series.to_csv(path, **written)
            theirs = seconds(lambda read=read: pd.read_csv(path, **read), 3)
            yield Row(layout, seconds(lambda: jaxfi.read_series(path), 3), "pandas", theirs)
            ours = peak_mebibytes(f"import jaxfi; jaxfi.read_series({path!r})")
            theirs = peak_mebibytes(f"import pandas; pandas.read_csv({path!r}, **{read})")
            yield Row("Its peak memory", ours, "pandas", theirs, unit="MiB")


if __name__ == "__main__":
    print(table := report.table(list(run())))
    report.publish("benchmarks.md", "files", table)
