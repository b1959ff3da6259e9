"""What `--transform` does to a series. Its new name says so, in every output and in a saved model."""

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.errors import InputError
from jaxfi.messages import counted, quoted


def transform(y: pd.Series, name: str) -> pd.Series:
    if len(bad := y[y <= 0]):
        raise InputError(
            f"--transform {name} needs positive values, but {quoted(y.name)} is {bad.iloc[0]:g} at "
            f"{time_text(bad.index[0])} ({counted(len(bad), 'such value')} in all). Leave the transform out, "
            f"or, if that value means that there is none, give --missing {bad.iloc[0]:g}."
        )
    values = np.log(y)
    if name != "log":
        returns = values.diff().iloc[1:]
        values = {
            "log-returns": returns,
            "abs-log-returns": returns.abs(),
            "squared-log-returns": returns**2,
        }[name]
    return values.rename(f"{name}({y.name})")
