"""A monthly series, whose name is not valid mathtext, and its fit."""

import pandas as pd
import pytest

import jaxfi
from tests.dense import simulated

Y = pd.Series(
    simulated(jaxfi.Params(0.3), 320) + 5, pd.date_range("1990", periods=320, freq="MS"), name=r"$\bad$"
)


@pytest.fixture(scope="session")
def result():
    return jaxfi.ARFIMA(Y[:300]).fit()
