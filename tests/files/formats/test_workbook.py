"""What spreadsheets do to dates and names."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel

from jaxfi import InputError, read_panel


def book(times, shown_as="General", epoch=None, **cells):
    workbook = openpyxl.Workbook()
    workbook.epoch = epoch or workbook.epoch
    sheet = workbook.active
    sheet.append(["date", "y"])
    for row, time in enumerate(times):
        sheet.append([time, row % 7 + 0.5])
        sheet.cell(row + 2, 1).number_format = shown_as
    for name, value in cells.items():
        sheet[name] = value
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_day_numbers_of_a_workbook_that_counts_from_1904(read):
    days = [to_excel(datetime.datetime(2020, 1, day), CALENDAR_MAC_1904) for day in range(1, 9)]
    assert read(book(days, epoch=CALENDAR_MAC_1904), "spreadsheet").index[0] == pd.Timestamp("2020-01-01")


def test_times_that_were_filled_down_by_a_formula(read):
    times = np.cumsum([45292.0] + [1 / 96] * 2999).tolist()
    assert read(book(times, "yyyy-mm-dd hh:mm")).index.equals(
        pd.date_range("2024", periods=3000, freq="15min", unit="us")
    )


def test_dates_before_1900(read):
    months = pd.date_range("1898", periods=40, freq="MS", unit="us")
    assert read(book(months.to_pydatetime(), "yyyy-mm-dd")).index.equals(months)


def test_merged_names_belong_to_each_row(read):
    index = pd.MultiIndex.from_product(
        [["a", "b"], pd.date_range("2020", periods=3)], names=["unique_id", "ds"]
    )
    pd.DataFrame({"y": [5, 3, 8, 1, 9, 2]}, index).to_excel(buffer := io.BytesIO())
    assert read(buffer.getvalue(), reader=read_panel).unique_id.tolist() == list("aaabbb")


def test_a_stray_cell_in_the_far_corner_is_an_error_and_no_crash(read):
    with pytest.raises(InputError, match="stray cell"):
        read(book([2001, 2002, 2003], XFD1048576=1))


def test_errors_keep_their_place(read):
    y = read(book(range(4), A3=None, B3="#N/A"), date_column="none", column="y")
    np.testing.assert_array_equal(y, [0.5, np.nan, 2.5, 3.5])


def test_an_opendocument_spreadsheet(read):
    rows = "".join(
        f'<table:table-row><table:table-cell office:value-type="date" office:date-value="2020-01-0{day}"/>'
        f'<table:table-cell office:value-type="float" office:value="{value}"/></table:table-row>'
        for day, value in enumerate([5.5, 3.25, 8.0, 1.5], start=1)
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="flows">{rows}</table:table>')
    y = read(buffer.getvalue())
    assert y.tolist() == [5.5, 3.25, 8.0, 1.5]
    assert y.index.equals(pd.date_range("2020", periods=4, unit="us"))
