import csv
import io

import pandas as pd
import pytest

from jaxfi import read_series
from jaxfi.files.writer import csv_text


def cells(frame):
    return list(csv.reader(io.StringIO(csv_text(frame), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t1", '=F("a,b")'])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formula_stays_text_everywhere(text, dtype):
    frame = pd.DataFrame({text: pd.array([text], dtype=dtype)})
    assert cells(frame) == [["'" + text]] * 2
    assert frame.iloc[0, 0] == frame.columns[0] == text


def test_a_line_break_starts_no_row():
    assert cells(pd.DataFrame({"x": ["a\r=1"]})) == [["x"], ["a\n=1"]]


def test_numbers_and_plain_text_are_untouched():
    frame = pd.DataFrame({"x": [-1.5, None], "y": pd.Series([-2, None], dtype=object), "z": ["a-b", "é"]})
    assert cells(frame) == [["x", "y", "z"], ["-1.5", "-2", "a-b"], ["", "", "é"]]


def test_written_file_reads_back():
    series = pd.Series([-0.1, 1 / 3], pd.date_range("2020", periods=2, name="date", unit="us"), name="é")
    file = io.StringIO(csv_text(series.reset_index()))
    pd.testing.assert_series_equal(read_series(file), series, check_exact=True)
