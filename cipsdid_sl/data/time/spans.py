"""Dates, weeks, months, quarters and years as people and programs write them.

Each is a stretch of time, so that one can lie within another. No name is guessed at: where a
spelling has two meanings, there is a `Reading` for each.
"""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...reading.spelling import NUMBER, YEAR_DOT_MONTH, fold, has_dotted_october

SECOND = 1 / 86_400  # of a day


class Span(NamedTuple):
    """From `start` up to, but without, `end`. In the calendar, these count days."""

    start: float
    end: float

    def among(self, spans: Sequence["Span"]) -> list[int]:
        """The indices of the spans that this one overlaps."""
        start, end = self
        return [i for i, span in enumerate(spans) if span.start < end and start < span.end]


Reading = Callable[[str], Span | None]  # None for a name that it cannot read

_MONTHS = "january february march april may june july august september october november december"
MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4 if name == "september" else 3, None)
}
MONTHS_IN = {
    **dict.fromkeys(("h", "half", "s", "sem", "semester"), 6),
    **dict.fromkeys(("q", "qtr", "quarter", "t", "trim", "季度"), 3),
    **dict.fromkeys(("m", "month"), 1),
    **dict.fromkeys(("w", "wk", "week"), 0),
}
FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b|\b(of|(mon|tues|wednes|thurs|fri|satur|sun)day)\b|[年月日第]"
)
CLOCK = re.compile(
    r"[ t:](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
SPLIT_YEAR = re.compile(r"(?:fy|sy|ay) ?(\d{4})|(?:(?:fy|sy|ay) ?)?(\d{4}) ?[-/–] ?(\d\d|\d{4})")
# What a count of 0 is in Stata and SAS, R, SPSS and Excel, and how many counts make a day.
EPOCHS = [
    (datetime.date(1960, 1, 1), (1, 86_400, 86_400_000)),
    (datetime.date(1970, 1, 1), (1, 86_400)),
    (datetime.date(1582, 10, 14), (86_400,)),
    (datetime.date(1899, 12, 30), (1,)),
]
_EXCEL_ZEROS = datetime.date(1899, 12, 31), datetime.date(1900, 1, 1), datetime.date(1904, 1, 1)
DAYS_ZERO = {day.toordinal() for day in (*(epoch for epoch, _ in EPOCHS), *_EXCEL_ZEROS)}
SHOWN_ZERO = re.compile(r"00:00:00|0000-00-00( 00:00:00)?|1900-01-00|0?[01]/0?0/1900|00/01/1900")


def _day(year: int, month: int, day: int) -> Span:
    start = datetime.date(year, month, day).toordinal()
    return Span(start, start + 1)


def _months(year: int, first: int, count: int) -> Span:
    years, month = divmod(first - 1 + count, 12)
    is_last = year + years > datetime.MAXYEAR
    end = datetime.date.max if is_last else datetime.date(year + years, month + 1, 1)
    return Span(_day(year, first, 1).start, end.toordinal() + is_last)


def _part(year: int, word: str, number: int) -> Span | None:
    """A part of a year. As in Stata and SPSS, week 1 starts on 1 January, and week 52 ends it."""
    if months := MONTHS_IN[word]:
        return _months(year, 1 + (number - 1) * months, months)
    whole = _months(year, 1, 12)
    start = whole.start + 7 * (number - 1)
    return Span(start, whole.end if number >= 52 else start + 7) if 1 <= number <= 53 else None


def _kind(token: str) -> str:
    if token.isdecimal():
        return {1: "n", 2: "n", 4: "Y", 6: "6", 8: "8"}.get(len(token), "?")
    return "M" if token in MONTHS else "P" if token in MONTHS_IN else "?"


def _year(number: int) -> int:
    return number if number > 99 else number + (2000 if number < 50 else 1900)


@dataclass(frozen=True)
class Calendar:
    """Reads dates. `order` is that of day, month and year where all are numbers, year not first."""

    order: str = "dmy"
    dotted: bool = False  # whether 2019.9 is a month, and no number

    def __call__(self, name: str) -> Span | None:
        text = fold(name)
        if NUMBER.fullmatch(text) and not text.isdecimal():
            if not (self.dotted and YEAR_DOT_MONTH.fullmatch(text)):
                return None
        clock = CLOCK.search(text)
        try:
            span = self._without_clock(text[: clock.start()] if clock else text)
        except ValueError:
            return None
        if not (span and clock):
            return span
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        moment = span.start + (3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)) * SECOND
        return span if moment == span.start else Span(moment, moment + SECOND / 1000)

    def _without_clock(self, text: str) -> Span | None:
        if iso := re.fullmatch(r"(\d{4})-w(\d\d)", text):
            start = datetime.date.fromisocalendar(int(iso[1]), int(iso[2]), 1).toordinal()
            return Span(start, start + 7)
        text = FILLERS.sub(" ", text)
        if re.search(r"[^\w \-/.,:']", text):
            return None
        tokens = re.findall(r"\d+|[^\W\d_]+", text)
        shape = "".join(map(_kind, tokens))
        word = next((token for token in tokens if token in MONTHS_IN), "")
        n = [int(t) if t.isdecimal() else MONTHS.get(t, 0) for t in tokens if t not in MONTHS_IN]
        order = {"nnY": self.order.replace("ymd", ""), "nnn": self.order, "MnY": "mdy"}
        order |= {"Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy"}
        if order.get(shape):
            year, month, day = (n[order[shape].index(letter)] for letter in "ymd")
            return _day(_year(year), month, day)
        match shape:
            case "Y":
                return _months(n[0], 1, 12)
            case "6":
                return _months(*divmod(n[0], 100), 1)
            case "8":
                return _day(n[0] // 10_000, n[0] // 100 % 100, n[0] % 100)
            case "Yn" | "YM":
                return _months(n[0], n[1], 1)
            case "nY" | "MY" | "Mn":
                return _months(_year(n[1]), n[0], 1)
            case "YPn" | "YnP":
                return _part(n[0], word, n[1])
            case "PnY" | "nPY" | "Pnn":
                return _part(_year(n[1]), word, n[0])
            case "YnnYnn":  # as pandas writes a week
                return Span(_day(*n[:3]).start, _day(*n[3:]).end)
        return None


def split_year(name: str) -> Span | None:
    """The span of a year such as 2015/16, on a scale of its own, as its first month is unknown."""
    found = SPLIT_YEAR.fullmatch(fold(name))
    if not found:
        return None
    first = int(found[1] or found[2])
    follows = found[1] or int(found[3]) == (first + 1) % 100 or int(found[3]) > first
    return Span(first, first + 1) if follows else None


def calendar_readings(names: Sequence[str]) -> list[Reading]:
    """The ways of reading dates that can read all the names."""
    dotted = has_dotted_october(names)
    readings: list[Reading] = [Calendar(order, dotted) for order in ("dmy", "mdy", "ymd")]
    return [reading for reading in (*readings, split_year) if all(map(reading, names))]


def as_periods(spans: Sequence[Span]) -> list[Span]:
    """The months, quarters or years that the spans stand for, if all are first days of those."""
    if all(span.end - span.start == 1 for span in spans):
        days = [datetime.date.fromordinal(int(span.start)) for span in spans]
        for months in (12, 3, 1):
            if all(day.day == 1 and (day.month - 1) % months == 0 for day in days):
                return [_months(day.year, day.month, months) for day in days]
    return list(spans)


@dataclass(frozen=True)
class Count:
    """A date that has lost its format, and is a count from some program's first day."""

    epoch: datetime.date
    in_a_day: int

    def __call__(self, name: str) -> Span | None:
        if not NUMBER.fullmatch(name):
            return None
        moment = self.epoch.toordinal() + float(name) / self.in_a_day
        return Span(moment, moment + (1 if moment.is_integer() else SECOND / 1000))


COUNTS = [Count(epoch, in_a_day) for epoch, units in EPOCHS for in_a_day in units]


def counted_readings(names: Sequence[str]) -> list[Reading]:
    """The counts by which three or more large numbers are all first days of months."""
    if len(names) < 3 or not all(name.isdecimal() and len(name) > 4 for name in names):
        return []
    found: list[Reading] = []
    for reading in COUNTS:
        spans = [s for s in map(reading, names) if s and s.end < datetime.date.max.toordinal()]
        if len(spans) == len(names) and as_periods(spans) != spans:
            found.append(reading)
    return found


def is_day_zero(name: str) -> bool:
    """Whether it is how some program shows the number 0 as a date."""
    spans = [] if name.isdecimal() else [Calendar(order)(name) for order in ("dmy", "mdy")]
    return bool(SHOWN_ZERO.fullmatch(name)) or any(s and s.start in DAYS_ZERO for s in spans)
