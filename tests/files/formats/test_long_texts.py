"""Long files are split by Arrow, and must read as they do line by line."""

import csv

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError
from jaxfi.files.formats import blocks, delimited
from jaxfi.files.options import Options

TIMES = pd.date_range("2019-12-25", periods=1500, freq="h", name="date", unit="us")
SERIES = pd.Series(np.random.default_rng(0).normal(size=1500) * 3000, TIMES, name="y")
HOLED = SERIES.mask(np.arange(1500) % 7 == 3)
LINES = SERIES.to_csv().splitlines()


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_BYTES", 9000)


def with_lines(at, *lines):
    return "\n".join([*LINES[:at], *lines, *LINES[at:]])


DRESSES = {
    "plain": HOLED.to_csv(),
    "windows": HOLED.to_csv(lineterminator="\r\n", na_rep="#N/A"),
    "quoted": HOLED.to_csv(quoting=csv.QUOTE_ALL),
    "german": HOLED.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="-"),
    "american": HOLED.to_csv(date_format="%m/%d/%Y %I:%M %p", float_format="${:,.17f}".format),
    "zoned": HOLED.tz_localize("UTC").tz_convert("Asia/Kolkata").to_csv(sep="\t"),
    "padded": HOLED.to_csv().replace(",", " ,  "),
    "spaces": HOLED.to_csv(date_format="%Y-%m-%dT%H:%M", na_rep="NA")
    .replace(",", "   ")
    .replace("\n", " \n  "),
    "long preamble": "".join(f"Setting {n},{n}\n" for n in range(60)) + HOLED.to_csv(),
    "two-line cells": HOLED.to_frame().assign(note=["a\nb, c", "", "d"] * 500).to_csv(),
}


@pytest.mark.parametrize("name", DRESSES)
def test_every_digit_and_date_survives(read, name):
    pd.testing.assert_series_equal(
        read(DRESSES[name], ["a dash"] * (name == "german")), HOLED, check_exact=True
    )


@pytest.mark.parametrize("name", sorted(set(DRESSES) - {"two-line cells"}))
def test_arrow_splits_nearly_all(name):
    grid = delimited.split_text(DRESSES[name].replace("\r", "").encode() + b"\n", Options())
    assert sum(len(block.lines) for block in grid.blocks) > 1400


@pytest.mark.parametrize("at", [17, 18, 700, 731, 1484, 1485])
def test_odd_lines_are_met_wherever_they_stand(read, at):
    for lines, warns in [
        ([""], ()),
        ([",", "# 2020-01-01 00:30:00,5"], ()),
        (["date,y"], f"line {at + 1}:"),
        (["revised below"], f"line {at + 1}:"),
    ]:
        pd.testing.assert_series_equal(read(with_lines(at, *lines), warns), SERIES, check_exact=True)
    for line, message in [
        ("2030-01-01 00:00:00,1,5", f"Line {at + 1} has 3 cells"),
        ("2030-01-01 00:00:00,1.5x", f"Line {at + 1}, column 'y'"),
        ("2030-02-30 00:00:00,1.5", f"Line {at + 1}, column 'date'"),
        ('2030-01-01 00:00:00,"1.5', f"Line {at + 1} has a quotation mark"),
        (LINES[5], f"lines 6 and {at + 1}"),
    ]:
        with pytest.raises(InputError, match=message):
            read(with_lines(at, line))


def test_a_second_long_table(read):
    text = SERIES.to_csv() + "\nNegated\n" + (-SERIES).to_csv()
    assert read(text, "`header=1504`").tolist() == SERIES.tolist()
    assert read(text, header=1504).tolist() == (-SERIES).tolist()


def test_a_bare_column(read):
    np.testing.assert_array_equal(read(HOLED.to_csv(index=False)), HOLED)
    np.testing.assert_array_equal(read(HOLED.to_csv(index=False, sep=";", decimal=",", na_rep="NA")), HOLED)
