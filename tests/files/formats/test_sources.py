"""Paths, streams, workbooks, Parquet, limits and real downloads."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import warnings
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xlwt

from jaxfi import InputError, JaxfiWarning, limits, read_series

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


def old_workbook():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    sheet.write(0, 0, "date")
    sheet.write(0, 1, "y")
    for row, (date, value) in enumerate(SERIES.items(), start=1):
        sheet.write(row, 0, date, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
        sheet.write(row, 1, None if np.isnan(value) else value)
    book.save(buffer)
    return buffer.getvalue()


def stata(version):
    SERIES.to_frame().to_stata(buffer := io.BytesIO(), version=version)
    return buffer.getvalue()


def archive(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return buffer.getvalue()


FORMATS = {
    "csv": lambda: SERIES.to_csv().encode(),
    "xlsx": lambda: workbook(notes=pd.DataFrame({"about": ["text"]}), data=SERIES),
    "parquet": lambda: SERIES.to_frame().to_parquet(),
    "xls": old_workbook,
    "stata 10": lambda: stata(114),
    "stata 14": lambda: stata(118),
    "gzip": lambda: gzip.compress(FORMATS["csv"]()),
    "bzip2": lambda: bz2.compress(FORMATS["csv"]()),
    "xz": lambda: lzma.compress(FORMATS["parquet"]()),
    "zip": lambda: archive({"README.txt": "About", "__MACOSX/._y.xlsx": "", "y.xlsx": FORMATS["xlsx"]()}),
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


def test_a_fiscal_quarter_keeps_its_dates(read):
    quarters = pd.period_range("2020-01-01", periods=4, freq="Q-MAR", name="date")
    assert list(read(SERIES.set_axis(quarters).to_frame().to_parquet()).index) == list(quarters.start_time)


@pytest.mark.parametrize("kind", sorted(set(FORMATS) - {"csv"}))
def test_damaged_file(read, kind):
    content = FORMATS[kind]()
    with pytest.raises(InputError, match="damaged"):
        read(content[: len(content) * 3 // 4])


def test_several_files_in_an_archive_are_listed(read):
    content = archive({"a.csv": SERIES.to_csv(), "more/b.csv": (2 * SERIES).to_csv()})
    with pytest.raises(InputError, match=r"'a.csv', 'more/b.csv'.*--sheet a.csv"):
        read(content)
    pd.testing.assert_series_equal(read(content, sheet="more/b.csv"), 2 * SERIES)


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


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_stata])
def test_a_code_in_single_precision(read, write):
    write(SERIES.fillna(-99.99).astype("float32").to_frame(), buffer := io.BytesIO())
    assert read(buffer.getvalue(), missing=-99.99).isna().tolist() == [False, True, False, False]
