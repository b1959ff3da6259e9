"""Read the Nevada Geodetic Laboratory's `.tenv3` files of daily positions."""

import numpy as np

from jaxfi.files.cells.numerals import parse_numbers
from jaxfi.files.options import Options
from jaxfi.files.stations.julian import julian_days, moments
from jaxfi.files.table import Station, Table

# Positions of columns. A component's fraction follows its integer part, and has the same sign.
_DAY, _MERIDIAN = 3, 6
_INTEGER_PARTS = {"east": 7, "north": 9, "up": 11}
_ERROR_BARS = {"east_error": 14, "north_error": 15, "up_error": 16}


def read_tenv3(table: Table, options: Options, notes: list[str]) -> Table:
    def numbers(column: int) -> np.ndarray:
        return parse_numbers(table, column, options, notes)

    doubts = {}
    if (moved := np.flatnonzero(np.diff(numbers(_MERIDIAN)))).size:
        doubts["east"] = (
            f"The reference meridian changes on line {table.lines[moved[0] + 1]}, so east may jump there. "
            "Check that the file holds one station, and give an offset at that date."
        )
    errors = {name: numbers(at) for name, at in _ERROR_BARS.items()}
    positions = {name: numbers(at) + numbers(at + 1) for name, at in _INTEGER_PARTS.items()}
    dates = moments(julian_days(table, _DAY, options, notes))
    return table.of_station(Station(dates, "D", list(positions), {"units": "m"}, doubts), errors | positions)
