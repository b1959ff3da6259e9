"""Times that are written as numbers: 1958, 195803, 1958.208, serial days, Unix time, plain steps."""

import numpy as np

from jaxfi.calendar.weeks import weekday
from jaxfi.messages import option

# The years that every supported version of pandas can hold, forecast and plot as dates.
_FIRST_YEAR, _LAST_YEAR = 1678, 2200
EPOCH_UNITS = ("s", "ms", "us", "ns")
_WITH_CLOCK = {"%Y%m%d%H": 100, "%Y%m%d%H%M": 10**4, "%Y%m%d%H%M%S": 10**6}
SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")


def is_whole(numbers: np.ndarray) -> bool:
    return bool(np.all((numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)))


def is_monotonic(numbers: np.ndarray) -> bool:
    before, after = numbers[:-1], numbers[1:]
    return bool(np.all(before < after) or np.all(before > after))


def interpret_numbers(
    numbers: np.ndarray,
    name: str,
    role: str | None,
    notes: list[str],
    day_zero: np.datetime64 = SPREADSHEET_EPOCH,
) -> np.ndarray:
    """Dates where the numbers spell dates; else the numbers, as integers if they are whole.

    `role` is the part of time that the column's name suggests. Spreadsheets count days from `day_zero`.
    """
    low, high = numbers.min(), numbers.max()
    if role in ("date", "time") and low >= 10**17 and high < 5 * 10**18:  # Floats blur the nanoseconds.
        return dates_in_form(np.round(numbers / 1000), "us")
    whole_numbers = is_whole(numbers)
    if not whole_numbers and (months := _fractional_years(numbers)) is not None:
        return months
    if role in ("date", "month") and low > 1.1 and high < 12.3:  # 03.1958
        dates = dates_from_parts(np.round(numbers % 1 * 10_000), month=np.floor(numbers))
        if np.all(dates >= np.datetime64("1500")) and np.all(dates < np.datetime64("2200")):
            return dates
    if low >= 3000 and high < 80_000 and (role == "date" or _counts_days_of_months(numbers, role)):
        dates = day_zero + np.round(numbers * 86_400).astype("m8[s]")
        notes.append(
            f"Column {name!r} was read as spreadsheet day numbers, from {dates.min().astype('M8[D]')}. "
            f"If it is not, write the dates out, or give {option('date_column', 'none')}."
        )
        return dates
    if not whole_numbers:
        return numbers
    if low >= _FIRST_YEAR and high <= _LAST_YEAR and role in ("year", "date", "time", None):
        return dates_from_parts(numbers)
    whole = numbers.astype(np.int64)
    form = form_of(whole, weekly=role == "week")
    if form is None or (form in EPOCH_UNITS and role not in ("date", "time", "step")):
        return whole
    return dates_in_form(whole, form)


def _counts_days_of_months(numbers: np.ndarray, role: str | None) -> bool:
    """Under the name month, numbers 28 or more apart count days. Under a vaguer name they must be months apart."""
    steps = np.diff(np.unique(numbers))
    if role in ("month", "quarter"):
        return len(steps) > 0 and steps.min() >= 28
    months = np.maximum(np.round(steps / 30.44), 1)
    return role == "time" and len(set(steps)) > 1 and bool(np.all(np.abs(steps - 30.44 * months) < 3))


def form_of(numbers: np.ndarray, weekly: bool = False) -> str | None:
    """How integers spell dates: a `strftime` format, or the unit of Unix time. None if they do not."""
    low, high = int(numbers.min()), int(numbers.max())
    forms = ["%Y%m%d"] * (low >= 1500_01_01 and high <= 2200_12_31)
    if low >= 1500_01 and high <= 2200_53:
        # Within one year, weeks cannot be told from a plain count.
        forms = ["%G%V"] * weekly + ["%Y%m"] + ["%G%V"] * (low // 100 < high // 100)
    forms += ["%Y%j"] * (low >= 1800_001 and high <= 2200_366)
    forms += [
        form for form, scale in _WITH_CLOCK.items() if low >= 1800_01_01 * scale and high < 2201_00_00 * scale
    ]
    for form in forms:
        if not np.isnat(dates_in_form(numbers, form)).any():
            return form
    scales = zip(EPOCH_UNITS, (1, 10**3, 10**6, 10**9), strict=True)
    return next((unit for unit, scale in scales if low >= 10**8 * scale and high < 5 * 10**9 * scale), None)


def dates_in_form(numbers: np.ndarray, form: str) -> np.ndarray:
    """NaT where the numbers make no date of that `form_of`."""
    if form in EPOCH_UNITS:
        return numbers.astype(np.int64).astype(f"M8[{form}]").astype("M8[ns]" if form == "ns" else "M8[us]")
    if form in _WITH_CLOCK:
        days, clock = np.divmod(numbers.astype(np.int64), _WITH_CLOCK[form])
        clock = clock * (10**6 // _WITH_CLOCK[form])
        starts = dates_from_parts(
            days // 10_000, None, days // 100 % 100, days % 100, clock // 10_000, clock // 100 % 100
        )
        return np.where(clock % 100 < 60, starts + (clock % 100).astype("m8[s]"), np.datetime64("NaT", "us"))
    if form == "%Y%m%d":
        return dates_from_parts(numbers // 10_000, month=numbers // 100 % 100, day=numbers % 100)
    if form == "%Y%j":
        return dates_from_parts(numbers // 1000, day_of_year=numbers % 1000)
    if form == "%Y%m":
        return dates_from_parts(numbers // 100, month=numbers % 100)
    # ISO week 1 holds the fourth of January, and a week belongs to the year of its Thursday.
    fourth = dates_from_parts(numbers // 100, day=4).astype("M8[D]")
    mondays = fourth - (weekday(fourth) - 7 * (numbers % 100 - 1)).astype("m8[D]")
    valid = (mondays + np.timedelta64(3, "D")).astype("M8[Y]") == fourth.astype("M8[Y]")
    return np.where(valid, mondays.astype("M8[us]"), np.datetime64("NaT", "us"))


def dates_from_parts(
    year: np.ndarray,
    quarter: np.ndarray | None = None,
    month: np.ndarray | float = 1,
    day: np.ndarray | float = 1,
    hour: np.ndarray | float = 0,
    minute: np.ndarray | float = 0,
    day_of_year: np.ndarray | float = 1,
) -> np.ndarray:
    """datetime64[us], with NaT where the parts make no date. The day on which clocks go back has 25 hours."""
    parts = year, month if quarter is None else 3 * quarter - 2, day, hour, minute, day_of_year
    valid = np.ones(len(year), bool)
    for part, low, high in zip(parts, (1, 1, 1, 0, 0, 1), (9999, 12, 31, 25, 59, 366), strict=True):
        valid &= (part >= low) & (part <= high) & (part == np.floor(part))
    years, months, days, hours, minutes = (np.where(valid, part, 1).astype(np.int32) for part in parts[:5])
    starts = (12 * (years - 1970) + months - 1).astype("M8[M]")
    dates = starts.astype("M8[D]") + (days - 1).astype("m8[D]")
    late = np.flatnonzero(days > 28)
    valid[late] &= dates[late].astype("M8[M]") == starts[late]
    if np.ndim(day_of_year):
        dates += (np.where(valid, day_of_year, 1) - 1).astype("m8[D]")
        valid &= dates.astype("M8[Y]") == starts.astype("M8[Y]")
    return np.where(valid, dates + (60 * hours + minutes).astype("m8[m]"), np.datetime64("NaT", "us"))


def _fractional_years(numbers: np.ndarray) -> np.ndarray | None:
    """Quarters written as 1958.1, days as 1958.305, and months as 1958.03 or as decimal years."""
    if numbers.min() < 1000 or numbers.max() > _LAST_YEAR:
        return None
    hundredths = numbers % 1 * 100
    if np.allclose(hundredths, np.clip(hundredths.round(), 1, 12), atol=1e-6):
        return dates_from_parts(np.floor(numbers), month=hundredths.round())
    if set(hundredths.round(4)) == {10, 20, 30, 40} and np.ptp(numbers) > 0.5:
        return dates_from_parts(np.floor(numbers), quarter=(hundredths / 10).round())
    for shift in (0.0, 0.5):
        months = np.round(12 * numbers - shift)
        if np.abs(12 * numbers - shift - months).max() < 0.1:
            return dates_from_parts(months // 12, month=months % 12 + 1)
    days = (hundredths * 10).round(4)
    if len(days) > 2 and np.median(np.abs(np.diff(days))) == 1:
        dates = dates_from_parts(np.floor(numbers), day_of_year=days)
        return None if np.isnat(dates).any() else dates
    return None
