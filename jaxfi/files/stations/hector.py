"""Read Hector's `.mom` files: a modified Julian day, an observation and perhaps a model, under a header."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from jaxfi.errors import InputError
from jaxfi.files.cells.numerals import parse_numbers
from jaxfi.files.options import Options
from jaxfi.files.stations.julian import julian_days, moments
from jaxfi.files.table import Station, Table
from jaxfi.messages import listing, quoted

_HEADER_LINE = re.compile(r"\s*(sampling period|offset|log|exp|break|tanh)\b[\s:]*(.*\d.*?)\s*")
_NUMBER = r"-?\d{1,5}(\.\d*)?"
_FORMS = {"sampling period": _NUMBER, "offset": _NUMBER} | dict.fromkeys(
    ("log", "exp"), f"{_NUMBER} {_NUMBER}"
)
_RELAXATIONS = {"log": "logarithmic", "exp": "exponential"}
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-5, 36_526
_CALENDAR_PERIODS = {"M": 30.4375, "Y": 365.25}
# Hector's own tolerances: a time's distance from the grid in periods, and an offset's from a time in days.
_OFF_GRID, _SAME_TIME = 0.1, 1e-4

_Header = list[tuple[str, list[float]]]


def read_mom(table: Table, options: Options, notes: list[str]) -> Table:
    table = table.renamed(("mjd", "value", "model"))
    observed = np.flatnonzero(~np.isnan(parse_numbers(table, 1, options, notes)))
    table, header = table.take(observed), _header(table.remarks, notes)
    days = julian_days(table, 0, options, notes)
    if len(np.unique(days)) < 2:
        raise InputError("It holds values at fewer than two times. Check that the download finished.")
    periods = [numbers[0] for keyword, numbers in header if keyword == "sampling period"]
    times, freq = _on_grid(table, days, periods[-1] if periods else np.median(np.diff(np.unique(days))))
    station = Station(times, freq, ["value"], _events(header, np.sort(days), np.sort(times), notes), {})
    return table.of_station(station, {})


def _header(remarks: list[str], notes: list[str]) -> _Header:
    header = []
    for line in filter(None, (_HEADER_LINE.fullmatch(remark.lower()) for remark in remarks)):
        keyword, numbers = line[1], line[2].replace(",", ".")
        if keyword in _FORMS and re.fullmatch(_FORMS[keyword], numbers):
            header.append((keyword, [float(number) for number in numbers.split()]))
        else:
            notes.append(
                f"The header line {quoted(line[0].strip())} was not used. jaxfi takes only those such as "
                "'# sampling period 1', '# offset 55285', '# log 55285 10' and '# exp 55285 10'."
            )
    return header


def _on_grid(table: Table, days: np.ndarray, period: float) -> tuple[np.ndarray, str]:
    """The rows' times on a regular grid, and its frequency. Days, months and years are dated by their start."""
    if not _SHORTEST_PERIOD < period < _LONGEST_PERIOD:
        raise InputError(
            f"The sampling period is {period:g} days. Correct it to between a second and a century."
        )
    unit = next((name for name, length in _CALENDAR_PERIODS.items() if abs(period / length - 1) < 0.03), None)
    # The file rounds an hour to 0.041667 days, which would drift.
    precision = "min" if period > 0.01 else "s"
    step = pd.Timedelta(days=_CALENDAR_PERIODS[unit] if unit else period).round(precision)
    steps = (days - days.min()) / (step / pd.Timedelta(days=1))
    if (stray := np.abs(steps - steps.round()) > _OFF_GRID).any():
        raise InputError(
            f"Line {table.lines[stray.argmax()]}: MJD {days[stray][0]:.10g} is no whole number of sampling periods "
            f"of {period:g} days after the first, {days.min():.10g}. Correct it, or the line '# sampling period'."
        )
    start, counts = pd.Timestamp(moments(days).min()).round(precision).to_numpy(), steps.round().astype(int)
    if unit:
        return (start.astype(f"M8[{unit}]") + counts.astype(f"m8[{unit}]")).astype("M8[us]"), f"{unit}S"
    times = (start + counts * step.to_numpy()).astype("M8[us]")
    if step.seconds:
        return times, to_offset(step).freqstr
    return times.astype("M8[D]").astype("M8[us]"), f"{step.days}D"


def _events(header: _Header, days: np.ndarray, times: np.ndarray, notes: list[str]) -> dict[str, Any]:
    """The offsets and relaxations, on the clock of `times`. Both `days` and `times` are sorted."""
    events: dict[str, Any] = {"offsets": []}
    outside = []
    for keyword, (day, *constant) in (line for line in header if line[0] != "sampling period"):
        first = int(np.searchsorted(days, day - _SAME_TIME))
        if first == len(days) or (first == 0 and keyword == "offset"):
            outside.append(f"{keyword} {day:.10g}")
        elif keyword == "offset":  # Two in one gap cannot be told apart.
            events["offsets"] = sorted({*events["offsets"], pd.Timestamp(times[first])})
        else:
            # Dating a day by its start moves the observations, so the event moves with them.
            start = pd.Timestamp(moments(np.array(day)) + (times[first] - moments(days[first])))
            if events.setdefault(_RELAXATIONS[keyword], {}).setdefault(start, constant[0]) != constant[0]:
                notes.append(f"Of the {keyword} lines for MJD {day:.10g}, only the first was used.")
    if outside:
        notes.append(f"Header lines with no data on one side were not used: {listing(outside, 5)}.")
    return events
