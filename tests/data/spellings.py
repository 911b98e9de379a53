"""Ways to write six periods, and to store them."""

import datetime

import numpy as np
import pandas as pd

ROMAN = "I II III IV V VI".split()
ORDINALS = "First Second Third Fourth Fifth Sixth".split()


def formatted(pattern):
    def write(day):
        parts = dict(d=day, q=(day.month + 2) // 3, next=(day.year + 1) % 100)
        return pattern.format(**parts)

    return write


def counted_from(year, month, first, in_a_day=1):
    return lambda day: (day - datetime.date(year, month, first)).days * in_a_day


DAYS = [
    *map(formatted, ["{d}", "{d:%Y/%m/%d}", "{d:%d/%m/%Y}", "{d:%m/%d/%Y}", "{d:%d.%m.%Y}"]),
    *map(formatted, ["{d.month}/{d.day}/{d:%y}", "{d:%d-%b-%y}", "{d:%B} {d.day}, {d.year}"]),
    *map(formatted, ["{d} 00:00:00", "{d}T00:00:00Z", "{d.year}年{d.month}月{d.day}日"]),
    lambda day: f"{day:%d%b%Y}".lower(),
    lambda day: f"{day:%d%b%Y}:00:00:00".upper(),
    lambda day: int(f"{day:%Y%m%d}"),
    lambda day: day,
    pd.Timestamp,
]
COUNTS = [counted_from(1960, 1, 1), counted_from(1899, 12, 30), counted_from(1582, 10, 14, 86400)]
MONTHS = [
    *map(formatted, ["{d:%Y-%m}", "{d.year}m{d.month}", "{d:%b %Y}", "{d:%B %Y}", "{d:%b-%y}"]),
    *map(formatted, ["{d.month}/{d.year}", "{d:%YM%m}", "{d.year}.{d.month}", "{d:%Y.%m}"]),
    lambda day: float(f"{day.year}.{day.month}"),
    lambda day: float(f"{day.month}.{day.year}"),
    lambda day: int(f"{day:%Y%m}"),
    lambda day: int(f"{day.year}{day.month}"),
    lambda day: int(f"{day.month}{day.year}"),
    lambda day: day.year + (day.month - 1) / 12,
    lambda day: 12 * (day.year - 1960) + day.month - 1,
    lambda day: pd.Period(day, "M"),
]
QUARTERS = [
    *map(formatted, ["{d.year}q{q}", "Q{q} {d.year}", "{d.year}-Q{q}", "{q} Q {d.year}"]),
    *map(formatted, ["Q{q}'{d:%y}", "{d.year}.{q}", "Quarter {q} of {d.year}"]),
    lambda day: day.year + (day.month - 1) / 12,
    lambda day: pd.Period(day, "Q"),
]
YEARS = [
    *map(formatted, ["{d.year}", "{d.year}/{next:02}", "{d.year}-{next:02}", "FY{d.year}"]),
    *map(formatted, ["w{d.year}", "Survey of {d.year}", "{d:%y}"]),
    lambda day: day.year,
    lambda day: float(day.year),
]
BY_MONTHS = {1: MONTHS, 3: QUARTERS, 12: YEARS}
NUMBERED = "Wave {}", "w{}", "R-{}", "第{}期"
WAVES = [
    *([pattern.format(n) for n in range(7, 13)] for pattern in NUMBERED),
    [f"t{n}" for n in range(-3, 3)],
    [f"T-{n}" for n in range(6, 0, -1)],
    [f"Month {n}" for n in (1, 3, 6, 12, 18, 24)],
    [f"Round {n}" for n in ROMAN],
    [f"{word} wave" for word in ORDINALS],
    ["Baseline", "Wave 1", "Wave 2", "Wave 3", "Wave 4", "Endline"],
    ["Baseline", *(f"Follow-up {n}" for n in (2, 4, 8, 12, 24))],
    ["Pre 2", "Pre 1", "Mid", "Post 1", "Post 2", "Post 3"],
    ["Oct", "Nov", "Dec", "Jan", "Feb", "Mar"],
    ["Q3", "Q4", "Q1", "Q2", "Q3 again", "Q4 again"],
    ["Spring 2019", "Summer 2019", "Fall 2019", "Winter 2020", "Spring 2020", "Summer 2020"],
    ["Screening", "Discharge", "Recall", "Home visit", "Clinic visit", "Exit"],
    [10, 11, 12, 1, 2, 3],
]
PAIRS = [
    ("Pretest", "Posttest"),
    ("pre", "post"),
    ("Before", "After"),
    ("Baseline", "Endline"),
    ("Baseline", "Follow-up"),
    ("Pre-reform", "Post-reform"),
    ("antes", "después"),
    ("政策前", "政策后"),
    ("Old", "New"),
    ("Wet season", "Dry season"),
    ("December", "January"),
    ("Q4", "Q1"),
    (99, 1),
]


def first_days(year, month, step):
    """Of six periods of so many months."""
    months = 12 * year + (month - 1) // step * step + step * np.arange(6)
    return [datetime.date(each // 12, each % 12 + 1, 1) for each in months.tolist()]


def plain(values, names):
    return pd.Series(values), None


def factor(values, names):
    """As R's `factor` and pandas order its levels."""
    return pd.Series(values).astype(str).astype("category"), None


def ordered(values, names):
    present = set(values)
    levels = [*(name for name in names if name in present), *sorted(present - set(names), key=str)]
    return pd.Series(pd.Categorical(values, levels, ordered=True)), None


def _coded(values, levels):
    code = {level: number for number, level in enumerate(levels, 1)}
    return pd.Series([code[each] for each in values]), {n: str(x) for x, n in code.items()}


def encoded(values, names):
    """As Stata's `encode` numbers them."""
    return _coded(values, sorted(set(values), key=str))


def labelled(values, names):
    return _coded(values, list(ordered(values, names)[0].cat.categories))


STORAGES = [plain, factor, ordered, encoded, labelled]
