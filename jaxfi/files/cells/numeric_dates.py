"""Times that are written as numbers: 1958, 195803, 1958.208, serial days, Unix time, plain steps."""

import numpy as np

from jaxfi.files.column_names import role_of
from jaxfi.messages import option

# The years that every supported version of pandas can hold, forecast and plot as dates.
_FIRST_YEAR, _LAST_YEAR = 1678, 2200
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")


def is_whole(numbers: np.ndarray) -> bool:
    return bool(np.all((numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)))


def is_monotonic(numbers: np.ndarray) -> bool:
    before, after = numbers[:-1], numbers[1:]
    return bool(np.all(before < after) or np.all(before > after))


def interpret_numbers(numbers: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    """Dates where the numbers spell dates; else the numbers, as integers if they are whole."""
    role, low, high = role_of(name), numbers.min(), numbers.max()
    if not is_whole(numbers) and (months := _fractional_years(numbers)) is not None:
        return months
    if role in ("date", "month") and low > 1.1 and high < 12.3:  # 03.1958
        dates = dates_from_parts(np.round(numbers % 1 * 10_000), month=np.floor(numbers))
        if np.all(dates >= np.datetime64("1500")) and np.all(dates < np.datetime64("2200")):
            return dates
    # Under the name month, numbers 28 or more apart count days.
    monthly = role in ("month", "quarter") and low < high and np.diff(np.unique(numbers)).min() >= 28
    if (role == "date" or monthly) and low >= 3000 and high < 80_000:
        dates = _SPREADSHEET_EPOCH + np.round(numbers * 86_400).astype("m8[s]")
        notes.append(
            f"Column {name!r} was read as spreadsheet day numbers, from {dates.min().astype('M8[D]')}. "
            f"If it is not, write the dates out, or give {option('date_column', 'none')}."
        )
        return dates
    if not is_whole(numbers):
        return numbers
    if low >= _FIRST_YEAR and high <= _LAST_YEAR and role in ("year", "date", None):
        return dates_from_parts(numbers)
    if (compact := compact_dates(numbers)) is not None:
        return compact
    for unit, per_second in (("s", 1), ("ms", 10**3), ("us", 10**6)):
        if role in ("date", "time") and low >= 10**8 * per_second and high < 5 * 10**9 * per_second:
            return numbers.astype(np.int64).astype(f"M8[{unit}]").astype("M8[us]")
    return numbers.astype(np.int64)


def compact_dates(numbers: np.ndarray) -> np.ndarray | None:
    """Read 195803 or 19580329, if every number is such a date."""
    if numbers.min() >= 1500_01 and numbers.max() <= 2200_12:
        dates = dates_from_parts(numbers // 100, month=numbers % 100)
    elif numbers.min() >= 1500_01_01 and numbers.max() <= 2200_12_31:
        dates = dates_from_parts(numbers // 10_000, month=numbers // 100 % 100, day=numbers % 100)
    else:
        return None
    return None if np.isnat(dates).any() else dates


def dates_from_parts(
    year: np.ndarray,
    quarter: np.ndarray | None = None,
    month: np.ndarray | float = 1,
    day: np.ndarray | float = 1,
    hour: np.ndarray | float = 0,
) -> np.ndarray:
    """datetime64[us], with NaT where the parts make no date."""
    parts = np.array(np.broadcast_arrays(year, month if quarter is None else 3 * quarter - 2, day, hour))
    valid = np.all((parts.T >= (1, 1, 1, 0)) & (parts.T <= (9999, 12, 31, 24)) & (parts.T % 1 == 0), axis=1)
    years, months, days, hours = np.where(valid, parts, 1).astype(np.int64)
    starts = (12 * (years - 1970) + months - 1).astype("M8[M]")
    dates = starts.astype("M8[us]") + (days - 1).astype("m8[D]")
    valid &= dates.astype("M8[M]") == starts
    return np.where(valid, dates + hours.astype("m8[h]"), np.datetime64("NaT", "us"))


def _fractional_years(numbers: np.ndarray) -> np.ndarray | None:
    """Months written as 1958.03, or as the decimal year at their start (1958.167) or middle (1958.208)."""
    if numbers.min() < 1000 or numbers.max() > _LAST_YEAR:
        return None
    hundredths = numbers % 1 * 100
    if np.allclose(hundredths, np.clip(hundredths.round(), 1, 12), atol=1e-6):
        return dates_from_parts(np.floor(numbers), month=hundredths.round())
    for shift in (0.0, 0.5):
        months = np.round(12 * numbers - shift)
        if np.abs(12 * numbers - shift - months).max() < 0.1:
            return dates_from_parts(months // 12, month=months % 12 + 1)
    return None
