"""Turn a column of text into dates, whichever way they are spelled.

pandas guesses a format from the first cell and settles day against month cell by cell. Here the
whole column decides, and dates before 1678 work on every supported version of pandas.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from jaxfi.errors import InputError
from jaxfi.messages import option, quoted

_MONTH_NAMES = [
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
]
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}

CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_NAME, _DAY = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_SPELLINGS = [
    re.compile(rf"{_WEEKDAY}{spelling}(?:(?:t|,? ){CLOCK})?")
    for spelling in (
        _YEAR + r"(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark)" + _SHORT_YEAR,
        _YEAR + r"(?:[-/]|[- ]?m)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/]" + _YEAR,
        _YEAR + r"[-/ :.]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[-/ ]?" + _SHORT_YEAR,
        r"(?P<quarter>[1-4])q[-/ ]?" + _SHORT_YEAR,
        _YEAR + r"-?w(?P<week>\d\d?)",
        rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_SHORT_YEAR}",
        rf"{_NAME}[-/ ]?{_SHORT_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_SHORT_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        _YEAR + r"年(?P<month>\d\d?)月(?:(?P<day>\d\d?)日)?",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_Fields = dict[str, str]


class UnreadableDate(InputError):
    """The caller knows where the `row` stands, and what can be done about it."""

    def __init__(self, text: str, row: int) -> None:
        super().__init__(text, row)
        self.row = row

    def __str__(self) -> str:
        return f"{quoted(self.args[0])} cannot be read as a date."


def looks_like_date(text: str, date_format: str | None = None) -> bool:
    if date_format and _with_format(text, date_format):
        return True
    return _fields(text) is not None


def parse_dates(
    texts: np.ndarray, date_format: str | None, day_first: bool | None, notes: list[str]
) -> np.ndarray:
    """The dates that `texts` spell, as datetime64[us]."""
    # A long table repeats its dates, so each is read once.
    codes, distinct = pd.factorize(texts)

    def require(dates: list[datetime | None]) -> np.ndarray:
        if None in dates:
            row = int(np.argmax(codes == dates.index(None)))
            raise UnreadableDate(texts[row], row)
        return _to_array([moment for moment in dates if moment])

    if date_format:
        return require([_with_format(text, date_format) for text in distinct])[codes]
    if all(map(_ISO.fullmatch, distinct)):  # many times quicker, and the spelling of most large files
        with suppress(ValueError):
            return distinct.astype("M8[us]")[codes]
    fields = [_fields(text) for text in distinct]
    dates = _settle_day_first(fields, day_first, require, notes)
    if any(len(found["year"]) == 2 for found in fields if found):
        first, last = np.datetime_as_string([dates.min(), dates.max()], unit="Y")
        notes.append(f"Two-digit years were read as {first} to {last}. If that is wrong, write them in full.")
    return dates[codes]


def _settle_day_first(
    fields: list[_Fields | None],
    day_first: bool | None,
    require: Callable[[list[datetime | None]], np.ndarray],
    notes: list[str],
) -> np.ndarray:
    open_order = next((found for found in fields if found and found.get("first") != found.get("next")), None)
    if day_first is not None or open_order is None:
        return require([_build(found, bool(day_first)) for found in fields])
    by_day, by_month = ([_build(found, order) for found in fields] for order in (True, False))
    # Dates with points put the day first by convention.
    if None in by_day or None in by_month or open_order["mark"] == ".":
        return require(min(by_day, by_month, key=lambda dates: dates.count(None)))
    readings = {True: require(by_day), False: require(by_month)}
    example = open_order["mark"].join(open_order[part] for part in ("first", "next", "year"))
    for order, dates in readings.items():
        if _evenness(dates) > 0.5 and _evenness(readings[not order]) < 0.25:
            notes.append(
                f"Dates such as {example} were read with the {'day' if order else 'month'} first, since only "
                f"then are they evenly spaced. If that is wrong, give {option('day_first', not order)}."
            )
            return dates
    raise InputError(
        f"Dates such as {example} can be read with the day or the month first. "
        f"Give {option('day_first', True)} or {option('day_first', False)}."
    )


def _evenness(dates: np.ndarray) -> float:
    """The shortest step between days over the mean step: near 1 for a regular series."""
    steps = np.diff(np.unique(dates.astype("M8[D]"))).astype(float)
    return float(steps.min() / steps.mean()) if steps.size else 1.0


def _fields(text: str) -> _Fields | None:
    if len(text) > 60:
        return None
    text = " ".join(text.lower().split())
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            found = {name: part for name, part in match.groupdict().items() if part}
            if found.get("name", "may") in MONTHS:
                return found
    return None


def _build(found: _Fields | None, day_first: bool) -> datetime | None:
    if found is None:
        return None
    year, month, day = int(found["year"]), int(found.get("month", 1)), int(found.get("day", 1))
    if len(found["year"]) == 2:
        # The latest such year that is at most ten years away.
        horizon = date.today().year + 10
        year = horizon - (horizon - year) % 100
    if "first" in found:
        day, month = (int(found["first"]), int(found["next"]))[:: 1 if day_first else -1]
    elif "name" in found:
        month = MONTHS[found["name"]]
    elif "quarter" in found:
        month = 3 * int(found["quarter"]) - 2
    try:
        start = (
            date.fromisocalendar(year, int(found["week"]), 1) if "week" in found else date(year, month, day)
        )
        return datetime.combine(start, _clock(found))
    except ValueError:
        return None


def _clock(found: _Fields) -> time:
    if "hour" not in found:
        return time()
    hour = int(found["hour"])
    if "half" in found:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    zone = found.get("zone", "")
    return time.fromisoformat(
        f"{hour:02}:{found['minute']}:{found.get('second', '00')}.{found.get('fraction', '0')}"
        + ("Z" if zone.isalpha() else zone)
    )


def _with_format(text: str, date_format: str) -> datetime | None:
    if not re.search("%[YyGcx]", date_format):  # Python is withdrawing its own default year.
        text, date_format = f"{text} 1900", f"{date_format} %Y"
    try:
        return datetime.strptime(text, date_format)
    except (ValueError, re.error):
        return None


def _to_array(dates: list[datetime]) -> np.ndarray:
    """Daily data keep their local dates; finer data go to UTC, where clocks do not change."""
    local = np.array([moment.replace(tzinfo=None) for moment in dates], dtype="M8[us]")
    if len({moment.time() for moment in dates}) == 1:
        return local
    return local - np.array([moment.utcoffset() or 0 for moment in dates], dtype="m8[us]")
