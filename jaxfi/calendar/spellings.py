"""Turn a column of text into dates, whichever way they are spelled.

pandas guesses a format from the first cell and settles day against month cell by cell. Here the
whole column decides, and dates before 1678 work on every supported version of pandas.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxfi.calendar.numbers import dates_from_parts, dates_in_form
from jaxfi.errors import InputError
from jaxfi.messages import option, quoted
from jaxfi.texts import Texts, bytes_of, is_digit, shapes_of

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
} | {f"{month}{sign}": month for month in range(1, 13) for sign in "月월"}
# The year before the first of each Japanese era, and of the Republic of China's.
_ERAS = {"": 0, "明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911}

ZONE = r"(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)"
CLOCK = (
    r"(?P<hour>\d\d?)(?:[:时時](?P<minute>\d\d)分?|[时時])(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf" ?(?P<half>[ap]m)? ?{ZONE}?(?: - [-\d./: ]+)?"  # A period is dated by its start.
)
_YEAR, _SHORT_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_NAME, _DAY = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_EASTERN_YEAR = rf"(?:{_YEAR}|(?P<era>{'|'.join(_ERAS)[1:]}) ?(?:(?P<reign>\d{{1,3}})|元)) ?[年년]"
_SPELLINGS = [
    re.compile(rf"{_WEEKDAY}{spelling}(?:(?:t|,? |(?<=日)){CLOCK})?")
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
        _YEAR + r"-(?P<day_of_year>\d{3})",
        rf"{_EASTERN_YEAR}(?:度| ?(?P<month>\d\d?) ?[月월]份?(?: ?(?P<day>\d\d?) ?[日일](?: ?[(（]\w{{1,3}}[)）])?)?)?",
        rf"{_EASTERN_YEAR} ?第?(?P<quarter>[1-4])(?:季度?|四半期|분기)",
        _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)(?=[t ]\d\d?:)",
    )
] + [
    re.compile(
        _YEAR + r"(?P<month>\d\d)(?P<day>\d\d)[:t _-](?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d)?)?z?"
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)

DOTTED_MONTH = re.compile(r"[12]\d{3}\.(?:[1-9]|1[0-2])", re.ASCII)
_SPLIT_YEAR = re.compile(r"(\d{4})[-/](\d\d|\d{4})", re.ASCII)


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
    return _match(text) is not None


def period_of(text: str) -> str | None:
    """ "Y" for a year and "Q" for a quarter; "M" for a month or anything finer."""
    if re.fullmatch(r"[12]\d{3}", text):
        return "Y"
    found = _match(text)
    return found and ("Q" if "quarter" in found.re.groupindex else "Y" if text[-1] in "年度년" else "M")


def parse_dates(
    texts: np.ndarray | Texts, date_format: str | None, day_first: bool | None, notes: list[str]
) -> np.ndarray:
    """The dates that `texts` spell, as datetime64[us]."""
    column = pa.array(texts, pa.string()) if isinstance(texts, np.ndarray) else texts

    def require(dates: np.ndarray) -> np.ndarray:
        if np.isnat(dates).any():
            row = int(np.isnat(dates).argmax())
            raise UnreadableDate(column[row].as_py(), row)
        return dates

    if date_format:
        return require(_in_format(column, date_format))
    if (years := split_years(column)) is not None:
        notes.append(f"Years such as {column[0].as_py()} were dated at 1 January of the first of the two.")
        return dates_from_parts(years)
    if len(column) and _ISO.fullmatch(column[0].as_py()):  # The spelling of most large files.
        with suppress(pa.ArrowInvalid):
            return pc.cast(column, pa.timestamp("us")).to_numpy()
    fields = _Fields(column)
    dates = _unswapped(fields, _settle_day_first(fields, day_first, require, notes), notes)
    if fields.has_short_years:
        first, last = np.datetime_as_string([dates.min(), dates.max()], unit="Y")
        notes.append(f"Two-digit years were read as {first} to {last}. If that is wrong, write them in full.")
    return dates


def are_dotted_months(texts: list[str]) -> bool:
    """Whether the texts are months from 1948.1 to 1948.12. Read as numbers, January would equal October."""
    endings = {text[5:] for text in texts}
    # Decimal years in tenths have no .11, and months of two digits no .9.
    return {"9", "11"} <= endings and all(map(DOTTED_MONTH.fullmatch, texts))


def split_years(texts: np.ndarray | Texts) -> np.ndarray | None:
    """The first years of fiscal or water years such as 1950/51, if all are such and they cannot be one month."""
    if not len(texts) or not _SPLIT_YEAR.fullmatch(str(texts[0])):
        return None
    codes, distinct = pd.factorize(np.asarray(texts))
    pairs = [match.groups() for text in distinct if (match := _SPLIT_YEAR.fullmatch(text))]
    if len(pairs) < len(distinct) or not all(str(int(first) + 1).endswith(last) for first, last in pairs):
        return None
    if len(pairs) == 1 and 1 <= int(pairs[0][1]) <= 12:
        return None
    return np.array([int(first) for first, _ in pairs])[codes]


class _Fields:
    """The parts of every date in a column, cut from its digits where its shape says that they are."""

    def __init__(self, texts: Texts) -> None:
        self.texts, self.codes, examples, _ = shapes_of(texts)
        # A slip such as the fifth quarter must not spoil the other dates of its shape.
        self.matches = [_match(re.sub(r"\d", "1", example)) for example in examples]
        content = bytes_of(self.texts)[1]
        self.digits = content[is_digit(content)] - np.uint8(ord("0"))
        counts = np.array([_count_digits(example) for example in examples], np.int32)[self.codes]
        self.starts = np.cumsum(counts, dtype=np.int32) - counts
        self.has_short_years = any(len(year) == 2 for year in self.spelled("year"))

    def spelled(self, name: str) -> list[str]:
        return [(match and match.groupdict().get(name)) or "" for match in self.matches]

    def by_shape(self, name: str, read: Callable[[str], object]) -> np.ndarray:
        """For each date, or a single value if they all agree."""
        values = np.array([read(text) for text in self.spelled(name)], np.int32)
        return values[0] if (values == values[0]).all() else values[self.codes]

    def number(self, name: str, otherwise: np.ndarray | int = 0, most_digits: int = 4) -> np.ndarray:
        before = [
            _count_digits(match.string[: match.start(name)]) if match and text else 0
            for match, text in zip(self.matches, self.spelled(name), strict=True)
        ]
        lengths = self.by_shape(name, lambda text: min(_count_digits(text), most_digits))
        value = np.where(lengths > 0, np.int32(0), otherwise)
        for place in range(lengths.max()):
            digit = self.digits.take(
                self.starts + np.array(before, np.int32)[self.codes] + place, mode="clip"
            )
            value = np.where(place < lengths, 10 * value + digit, value)
        return value

    def dates(self, day_first: bool) -> np.ndarray:
        """NaT where the parts make no date."""
        year, horizon = self.number("year"), date.today().year + 10
        # Two digits are the latest such year that is at most ten years away.
        year = np.where(self.by_shape("year", len) == 2, horizon - (horizon - year) % 100, year)
        year = self.by_shape("era", _ERAS.__getitem__) + self.number(
            "reign", np.maximum(year, self.by_shape("era", bool))
        )
        day_field, month_field = ("first", "next") if day_first else ("next", "first")
        named = self.by_shape("name", lambda name: MONTHS.get(name, 1))
        month = self.number(month_field, self.number("month", named + 3 * self.number("quarter", 1) - 3))
        day, day_of_year = self.number(day_field, self.number("day", 1)), self.number("day_of_year", 1)
        dates = dates_from_parts(year + 0 * self.codes, month=month, day=day, day_of_year=day_of_year)
        if (weekly := self.by_shape("week", bool)).any():
            dates = np.where(weekly, dates_in_form(100 * year + self.number("week"), "%G%V"), dates)
        return self._with_clock(dates) if any(self.spelled("hour")) else dates

    def _with_clock(self, dates: np.ndarray) -> np.ndarray:
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        half = self.by_shape("half", ["", "am", "pm"].index)
        hour = np.where(half > 0, hour % 12 + 12 * (half - 1), hour).astype(np.int64)
        scale = self.by_shape("fraction", lambda digits: 10 ** max(6 - len(digits), 0))
        clock = (3600 * hour + 60 * minute + second) * 10**6 + self.number("fraction", most_digits=6) * scale
        zone = self.number("zone") * self.by_shape("zone", lambda zone: 100 if len(zone) == 3 else 1)
        ahead = (zone // 100 * 60 + zone % 100) * self.by_shape("zone", lambda zone: -1 if "-" in zone else 1)
        valid = (clock <= 24 * 3600 * 10**6) & (minute < 60) & (second < 60) & (zone < 2400)
        local = np.where(valid, dates + clock.astype("m8[us]"), np.datetime64("NaT", "us"))
        return _on_one_clock(local, ahead.astype("m8[m]"))


def _settle_day_first(
    fields: _Fields, day_first: bool | None, require: Callable[[np.ndarray], np.ndarray], notes: list[str]
) -> np.ndarray:
    is_open = np.atleast_1d(fields.number("first") != fields.number("next"))
    if day_first is not None or not is_open.any():
        return require(fields.dates(bool(day_first)))
    readings = {order: fields.dates(order) for order in (True, False)}
    example = re.split(r",? |(?<=\d)[tT]", re.sub(r"^\D+", "", fields.texts[int(is_open.argmax())].as_py()))[
        0
    ]
    # Dates with points put the day first by convention.
    if "." in example or any(np.isnat(dates).any() for dates in readings.values()):
        return require(min(readings.values(), key=lambda dates: np.isnat(dates).sum()))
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


def _unswapped(fields: _Fields, dates: np.ndarray, notes: list[str]) -> np.ndarray:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text."""
    is_text = fields.by_shape("first", bool) > 0
    if is_text.all() or not is_text.any() or _is_ordered(dates):
        return dates
    is_open = np.maximum(fields.number("first"), fields.number("next")) <= 12
    day, month = fields.number("day", 1), fields.number("month", 1)
    if not np.where(is_text, ~is_open, day <= 12).all():
        return dates
    swapped = dates_from_parts(fields.number("year") + 0 * fields.codes, month=day, day=month)
    mended = np.where(is_text, dates, swapped + (dates - dates.astype("M8[D]")))
    if not _is_ordered(mended):
        return dates
    notes.append(
        "A spreadsheet seems to have swapped the day and the month in the dates up to the 12th. They were swapped "
        "back, which puts the rows in order."
    )
    return mended


def _is_ordered(dates: np.ndarray) -> bool:
    return bool((dates[1:] >= dates[:-1]).all() or (dates[1:] <= dates[:-1]).all())


def _evenness(dates: np.ndarray) -> float:
    """The shortest step between days over the mean step: near 1 for a regular series."""
    steps = np.diff(np.unique(dates.astype("M8[D]"))).astype(float)
    return float(steps.min() / steps.mean()) if steps.size else 1.0


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 60:
        return None
    text = " ".join(text.lower().split())
    matches = (spelling.fullmatch(text) for spelling in _SPELLINGS)
    return next(
        (match for match in matches if match and match.groupdict().get("name", "may") in MONTHS), None
    )


def _count_digits(text: str) -> int:
    return sum(map(str.isdecimal, text))


def _with_format(text: str, date_format: str) -> datetime | None:
    if not re.search("%[YyGcx]", date_format):  # Python is withdrawing its own default year.
        text, date_format = f"{text} 1900", f"{date_format} %Y"
    try:
        return datetime.strptime(text, date_format)
    except (ValueError, re.error):
        return None


def _in_format(texts: Texts, date_format: str) -> np.ndarray:
    codes, distinct = pd.factorize(texts.to_numpy(zero_copy_only=False))
    # pandas is quicker, but takes some words for dates, and holds neither early years nor mixed zones.
    if re.fullmatch(r"([^%]|%[YmdHMS])*%Y([^%]|%[mdHMS])*", date_format) and not {"now", "today"} & {
        *distinct
    }:
        with suppress(ValueError, re.error):
            return pd.to_datetime(distinct, format=date_format).to_numpy().astype("M8[us]")[codes]
    moments = [_with_format(text, date_format) for text in distinct]
    local = np.array([moment and moment.replace(tzinfo=None) for moment in moments], "M8[us]")
    return _on_one_clock(
        local, np.array([(moment and moment.utcoffset()) or 0 for moment in moments], "m8[us]")
    )[codes]


def _on_one_clock(local: np.ndarray, ahead_of_utc: np.ndarray) -> np.ndarray:
    """Daily data keep their local dates; finer data go to UTC, where clocks do not change."""
    clocks = local - local.astype("M8[D]")
    return local if (clocks == clocks[0]).all() else local - ahead_of_utc
