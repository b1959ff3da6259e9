"""Paths, streams, workbooks, Parquet, limits and real downloads."""

import io
import subprocess
import sys
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, JaxfiWarning, limits, read_series
from jaxfi.errors import MissingExtraError

SERIES = pd.Series(
    [1.234, np.nan, 987.0, 2.001],
    pd.date_range("2020", periods=4, freq="QE", name="date", unit="us"),
    name="y",
)


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return buffer.getvalue()


FORMATS = {
    "csv": lambda: SERIES.to_csv().encode(),
    "xlsx": lambda: workbook(notes=pd.DataFrame({"about": ["text"]}), data=SERIES),
    "parquet": lambda: SERIES.to_frame().to_parquet(),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_format_is_found_from_the_content(read, kind, tmp_path, monkeypatch):
    content = FORMATS[kind]()
    path = tmp_path / "données.dat"
    path.write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    for source in (path, str(path), "-", io.BytesIO(content)):
        pd.testing.assert_series_equal(read_series(source), SERIES)


def test_text_stream_is_read_and_left_open():
    stream = io.StringIO("\ufeff" + SERIES.to_csv())
    pd.testing.assert_series_equal(read_series(stream), SERIES)
    assert not stream.closed


def test_warning_points_at_the_caller():
    with pytest.warns(JaxfiWarning) as caught:
        read_series(io.StringIO(SERIES[::-1].to_csv()))
    assert caught[0].filename == __file__


def test_unreadable_sources(tmp_path):
    closed = io.StringIO()
    closed.close()
    for source, message in [
        (tmp_path / "absent.csv", "absent.csv.*No such file"),
        (tmp_path, "folder"),
        ("a\0b", "cannot be read"),
        ("scheme://data.csv", "does not download"),
        (closed, "closed"),
        (io.TextIOWrapper(io.BytesIO(b"\xff1"), encoding="utf-8"), "binary mode"),
        (SERIES, "not Series"),
    ]:
        with pytest.raises(InputError, match=message):
            read_series(source)


def test_several_sheets_are_listed(read):
    content = workbook(first=SERIES, second=2 * SERIES)
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet first"):
        read(content)
    for sheet in ("SECOND", 2):
        pd.testing.assert_series_equal(read(content, sheet=sheet), 2 * SERIES)


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_stored_numbers_ignore_the_decimal_mark(read, kind):
    pd.testing.assert_series_equal(read(FORMATS[kind](), decimal=","), SERIES)


def test_parquet_types(read):
    decimals = [Decimal("1.234"), None, Decimal(987), Decimal("2.001")]
    for dates in (SERIES.index.date, SERIES.index.tz_localize("Asia/Tokyo"), SERIES.index.astype(str)):
        for values in (decimals, SERIES.astype("Float64").array):
            frame = pd.DataFrame({"date": dates, "y": values, "flag": True}, index=[7, 3, 9, 4])
            pd.testing.assert_series_equal(read(frame.to_parquet()), SERIES)


@pytest.mark.parametrize(("kind", "package"), [("xlsx", "openpyxl"), ("parquet", "pyarrow")])
def test_damaged_file_and_missing_extra(read, kind, package, monkeypatch):
    content = FORMATS[kind]()
    with pytest.raises(InputError, match="damaged"):
        read(content[:-40])
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(MissingExtraError, match=f"pip install {package}"):
        read(content)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BYTES", 50), ("MAX_ROWS", 3), ("MAX_COLUMNS", 1), ("MAX_CELLS", 7)]
)
def test_limits(read, kind, limit, size, monkeypatch):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match="the reader's limit"):
        read(FORMATS[kind]())


def test_reader_does_not_import_jax():
    code = "import sys, jaxfi; print(jaxfi.read_series('-').sum(), 'jax' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], input="1.5\n2", capture_output=True, text=True)
    assert done.stdout.split() == ["3.5", "False"], done.stderr


def test_real_series_need_no_options(data_dir):
    paths = sorted(data_dir.glob("*.csv"))
    assert paths
    for path in paths:
        expected = pd.read_csv(path, index_col=0, dtype=str).astype(object).map(float)
        with warnings.catch_warnings():
            warnings.simplefilter("error", JaxfiWarning)
            warnings.filterwarnings("ignore", ".*holidays", JaxfiWarning)
            series = read_series(path, column=expected.columns[0] if expected.shape[1] > 1 else None)
        np.testing.assert_array_equal(series, expected.iloc[:, 0], err_msg=path.name)
        assert isinstance(series.index, pd.RangeIndex) or series.index.freq


@pytest.mark.parametrize(
    ("name", "column", "warns", "first", "length", "missing", "freq"),
    [
        ("fred_DGS10.csv", None, [], ("2017-09-18", 2.23), 128, 6, "B"),
        ("yahoo_GSPC.csv", "adj close", ["holidays"], ("2015-04-02", 2066.959961), 1259, 0, "C"),
        ("noaa_co2_mm_mlo.txt", "average", ["-99.99"], ("1958-03-01", 315.71), 719, 7, "MS"),
        ("bundesbank_usd_eur.csv", None, ["start", "weekends"], ("1999-01-04", 1.1789), 6074, 110, "B"),
    ],
)
def test_raw_downloads(read, data_dir, name, column, warns, first, length, missing, freq):
    series = read(data_dir / "raw" / name, warns, column=column)
    assert (str(series.index[0].date()), series.iloc[0]) == first
    assert (len(series), series.isna().sum(), series.index.freqstr) == (length, missing, freq)


def test_raw_download_lists_only_its_series(data_dir):
    with pytest.raises(InputError, match=r"numbers: 'average', 'interpolated', 'trend', '#days'\."):
        read_series(data_dir / "raw" / "noaa_co2_mm_mlo.txt")
