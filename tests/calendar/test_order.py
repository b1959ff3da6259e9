import warnings

import numpy as np
import pandas as pd
import pytest

from jaxfi.calendar.order import check_order_in_time
from jaxfi.errors import InputError, JaxfiWarning

DAYS, MONTHS = pd.date_range("2023-12-01", periods=100), pd.date_range("2001-01-01", periods=100, freq="MS")
DATES = {
    "month first": DAYS.strftime("%m/%d/%Y"),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "firsts of the month": MONTHS.strftime("%d/%m/%Y"),
    "names": MONTHS.strftime("%b %Y"),
    "ISO": DAYS.strftime("%Y-%m-%d"),
    "offsets that change": pd.date_range("2024-03-01", periods=100, tz="Europe/Paris").astype(str),
    "date objects": pd.Index(DAYS.date),
    "categories": pd.CategoricalIndex(DAYS),
    "periods": MONTHS.to_period("M"),
    "a level": pd.MultiIndex.from_product([["a"], DAYS]),
    "two levels": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"]),
}
NUMBERS = {
    "years": pd.Index(np.arange(1920, 2020)),
    "years as text": pd.Index(np.arange(950, 1050).astype(str)),
    "YYYYMM": MONTHS.strftime("%Y%m").astype(int),
    "epochs": pd.Index(DAYS.as_unit("s").asi8),
    "decimal years": pd.Index(1990 + np.arange(100) / 12),
}
FAULTS = {
    "backwards": np.arange(100)[::-1],
    "shuffled": np.random.default_rng(0).permutation(100),
    "repeated": np.repeat(np.arange(100), 2),
}


def passes(labels):
    with warnings.catch_warnings(action="error"):
        return check_order_in_time(labels) is None


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", [*DATES, *NUMBERS])
def test_disorder_is_never_silent_and_its_remedy_works(name, fault):
    labels = (DATES | NUMBERS)[name]
    assert passes(labels)
    y = pd.Series(FAULTS[fault], labels[FAULTS[fault]])
    with pytest.raises(InputError) if name in DATES else pytest.warns(JaxfiWarning) as caught:
        check_order_in_time(y.index)
    message = str(caught.value if name in DATES else caught[0].message)
    if fault == "repeated":
        assert "twice" in message
    elif name != "offsets that change":
        remedy = message[message.index(".sort_index(") :].split(", once")[0].split(". If")[0].rstrip(".")
        assert eval(f"y{remedy}", {"y": y, "pandas": pd}).tolist() == list(range(100))


def test_several_series_stacked_in_one_are_refused():
    with pytest.raises(InputError, match=r"twice.*\.xs"):
        check_order_in_time(pd.MultiIndex.from_product([["FR", "DE"], MONTHS]))
    with pytest.warns(JaxfiWarning, match="twice"):
        check_order_in_time(
            pd.MultiIndex.from_product([["FR", "DE"], range(1990, 2020)], names=["country", "year"])
        )


def test_labels_that_are_no_times_are_let_be():
    assert passes(pd.Index(list("zyxw")))
    assert passes(pd.MultiIndex.from_product([range(2010, 2014), range(1, 53)], names=["year", "week"]))


def test_a_stray_label_among_dates_is_named():
    with pytest.warns(JaxfiWarning, match="'Total' cannot be read"):
        check_order_in_time(pd.Index([*DATES["month first"], "Total"]))
