"""Encodings and dates of the languages that do not use Latin letters."""

import pandas as pd
import pytest

MONTHS = pd.date_range("2018-11", periods=30, freq="MS", unit="us")
VALUES = [month * month % 17 + 0.5 for month in range(30)]


def text(header, dates):
    return header + "\n" + "".join(f"{date},{value}\n" for date, value in zip(dates, VALUES, strict=True))


@pytest.mark.parametrize(
    ("encoding", "header", "form"),
    [
        ("gbk", "日期,收盘价", "{0.year}年{0.month}月"),
        ("gbk", "月份,居民消费价格指数", "{0.year}年{0.month:02}月份"),
        ("gbk", "年份,月份,产量", "{0.year}年,{0.month}月"),
        ("big5", "年月,消費者物價指數", "{0:%Y/%m}"),
        ("cp932", "日付,終値", "{0.year}年{0.month}月{0.day}日"),
        ("cp932", "年,月,平均気温(℃)", "{0.year},{0.month}"),
        ("euc_jp", "年月日,平均気温", "{0:%Y/%m/%d}"),
        ("cp949", "날짜,종가", "{0.year}년 {0.month}월"),
        ("cp1251", "Дата,Цена", "{0:%d.%m.%Y}"),
        ("cp1252", "Datum,Größe", "{0:%d.%m.%Y}"),
        ("cp1252", "Date,µg/m³", "{0:%Y-%m}"),
    ],
)
def test_names_and_dates_survive_without_an_option(read, encoding, header, form):
    y = read(text(header, map(form.format, MONTHS)).encode(encoding), "not UTF-8")
    assert y.name == header.rpartition(",")[2]
    assert y.index.equals(MONTHS)
    assert y.tolist() == VALUES


def test_the_years_of_an_era(read):
    years = ["平成30"] * 2 + ["平成31"] * 4 + ["令和元"] * 8 + ["令和2"] * 12 + ["令和3"] * 4
    dates = [f"{year}年{month}月" for year, month in zip(years, MONTHS.month, strict=True)]
    assert read(text("年月,指数", dates)).index.equals(MONTHS)
    assert read(text("年月,指數", [f"民國{at.year - 1911}年{at.month}月" for at in MONTHS])).index.equals(
        MONTHS
    )


@pytest.mark.parametrize(
    ("freq", "form"),
    [
        ("YS", "{0.year}年"),
        ("QS", "{0.year}年第{0.quarter}季度"),
        ("h", "{0.year}年{0.month}月{0.day}日{0.hour}時"),
    ],
)
def test_other_frequencies(read, freq, form):
    times = pd.date_range("1990", periods=30, freq=freq, unit="us")
    assert read(text("时间,产量", map(form.format, times))).index.equals(times)


@pytest.mark.parametrize("encoding", ["gbk", "big5", "cp932", "euc_jp"])
@pytest.mark.parametrize("header", ["date,value", "年月,x"])
def test_the_dates_alone_show_the_encoding(read, encoding, header):
    dates = [f"{month.year}年{month.month}月" for month in MONTHS[::-1]]
    y = read(text(header, dates).encode(encoding), ["not UTF-8", "sorted"])
    assert y.index.equals(MONTHS)
    assert y.tolist() == VALUES[::-1]


def test_a_weekday_may_follow_a_japanese_date(read):
    days = pd.date_range("2020-04-20", periods=30, unit="us")
    dates = [f"{day.year}年{day.month}月{day.day}日({'月火水木金土日'[day.weekday()]})" for day in days]
    assert read(text("日付,値", dates)).index.equals(days)
