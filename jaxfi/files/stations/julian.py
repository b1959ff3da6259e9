"""Modified Julian days, by which geodesists date their observations."""

import numpy as np

from jaxfi.errors import InputError
from jaxfi.files.options import Options
from jaxfi.files.table import Table
from jaxfi.files.time_axis import complete_numbers

_DAY_ZERO = np.datetime64("1858-11-17", "us")
_FIRST_DAY, _LAST_DAY = -66_000, 124_000  # 1678 and 2198, within the dates that pandas can hold


def julian_days(table: Table, column: int, options: Options, notes: list[str]) -> np.ndarray:
    days = complete_numbers(table, column, options, notes)
    if (beyond := (days < _FIRST_DAY) | (days > _LAST_DAY)).any():
        raise InputError(
            f"Line {table.lines[beyond.argmax()]}: {days[beyond][0]:.10g} is no modified Julian day, as 51544 is "
            "for 1 January 2000. Correct it, or remove the line."
        )
    return days


def moments(days: np.ndarray) -> np.ndarray:
    """The times of modified Julian days, to the second."""
    return _DAY_ZERO + np.round(days * 86_400).astype("m8[s]")
