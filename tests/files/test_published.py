"""Made-up files, laid out as statistical offices, exchanges and climate centres publish theirs."""

import json
from pathlib import Path

import pandas as pd
import pytest

from jaxfi import InputError, read_panel

FOLDER = Path(__file__).parent / "published"
WARNINGS = {
    "tushare_newest_first.csv": "sorted",
    "epoch_open_time_gaps.csv": "12 missing",
    "french_two_tables.csv": "2 tables",
    "gistemp_year_by_month.csv": "4 at the end",
    "fx_daily_stray_weekend_rows.csv": "working week",
    "ons_three_frequencies.csv": "20 rows left out",
    "ons_series_name.csv": "12 rows left out",
    "metoffice_flags.txt": "flags on 19 values",
    "stars_missing.csv": "1 at the end",
    "investing_volume_suffix.csv": ["M as 1,000,000", "sorted"],
    "eurostat_wide_flags.tsv": "flags",
    "bls_m13.txt": "4 rows left out",
    "usgs_rdb.txt": "Skipped 1 line",
    "logger_event_rows.csv": "Dropped 2 rows",
    "gbk_newest_first.csv": ["GB18030", "sorted"],
    "dash_means_zero.csv": ["read as zero", "1 at the start"],
}


@pytest.mark.parametrize(
    "case", list(pd.read_csv(FOLDER / "expected.csv").itertuples()), ids=lambda case: case.file
)
def test_the_series_that_each_holds(read, case):
    y = read(FOLDER / case.file, WARNINGS.get(case.file, ()), **json.loads(case.options))
    assert (len(y), y.isna().sum()) == (case.n, case.missing)
    assert list(y.index[[0, -1]].tz_localize(None)) == [
        pd.Timestamp(case.first_date),
        pd.Timestamp(case.last_date),
    ]
    assert (y.iloc[0], y.iloc[-1]) == (case.first_value, case.last_value)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("monash.tsf", "Monash.*unique_id"),
        ("tucson.rwl", "Tucson"),
        ("local_time_autumn_hour.csv", "clocks were put back.*--timezone Europe/Berlin"),
        ("oecd_annual_and_quarterly.csv", "mixes frequencies.*--id-column"),
    ],
)
def test_refusals_name_the_layout(read, name, message):
    with pytest.raises(InputError, match=message):
        read(FOLDER / name)


def test_the_remedies_work(read):
    panel = read(
        FOLDER / "oecd_annual_and_quarterly.csv", "15 rows left out", read_panel, id_column="LOCATION"
    )
    assert panel.groupby("unique_id").size().to_dict() == {"AAA": 48, "BBB": 12}
    assert read(FOLDER / "ons_three_frequencies.csv", freq="YS").tolist() == [2.2, 2.0, 1.9, 2.0]
    assert len(read(FOLDER / "ons_three_frequencies.csv", freq="QS")) == 16
    annual = read(FOLDER / "french_two_tables.csv", "Copyright", header=66, column="Mkt-RF")
    assert annual.tolist() == [9.34, -0.87, 6.22, -21.97, -8.97]
    assert (read(FOLDER / "silso_daily_minus1.csv", "--missing -1", column=5) == -1).sum() == 6
    assert (read(FOLDER / "sensor_minus200.csv", "--missing -200") == -200).sum() == 9
    assert read(FOLDER / "dash_means_zero.csv", "at the start", missing="-").isna().sum() == 6


def test_names(read):
    assert read(FOLDER / "ons_series_name.csv", "left out").name == "Made-up annual rate"
    assert read(FOLDER / "berkeley_percent_comments.txt", column=3).name == "Anomaly"
    assert read(FOLDER / "worldbank_wide.csv", column="LAA").name == "Land Aa"
    prices = FOLDER / "yfinance_two_tickers.csv"
    assert list(read(prices, reader=read_panel)) == ["Close AAA", "Close BBB", "Volume AAA", "Volume BBB"]
    assert read(prices, column="BBB").name == "Close BBB"


def test_spreadsheet_days_in_a_long_table(read):
    panel = read(FOLDER / "panel_ds_serial.csv", "spreadsheet", read_panel)
    assert list(panel.ds) == list(pd.date_range("2019", periods=16, freq="MS")) * 2
