"""The periods of long input: their names, their order in time, and which the user means."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import TO_EVENT_STUDY, InputError, option, show, show_some
from ..reading.spelling import NUMBER, as_text, fold
from .columns import Column, as_identifiers

ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")
PART_OF_YEAR = re.compile(r"(\d{4})(?:[- ]?([hqmw])(\d\d?))?")  # 2011, 2011q3, 2011m12
MONTHS_IN = {"h": 6, "q": 3, "m": 1}


def first_day(name: str) -> datetime.date | None:
    """When a period starts, if it is a date or is named as Stata names them."""
    found = PART_OF_YEAR.fullmatch(fold(name))
    try:
        if not found:
            is_date = ISO_DATE.fullmatch(name) and len(name) <= 10
            return datetime.date.fromisoformat(f"{name}-01"[:10]) if is_date else None
        year, kind, passed = int(found[1]), found[2] or "m", int(found[3] or 1) - 1
        if kind == "w":
            return datetime.date(year, 1, 1) + datetime.timedelta(weeks=passed)
        return datetime.date(year, 1 + passed * MONTHS_IN[kind], 1)
    except ValueError:
        return None


def may_be_period(name: str) -> bool:
    return name.isdecimal() or first_day(name) is not None


@dataclass(frozen=True)
class Periods:
    column: Column
    codes: Array  # (rows,) an index into `labels`, -1 where missing
    labels: list[str]  # as the user knows them
    values: list[str]  # the same, but codes where the column is labelled
    in_time_order: bool  # whether `labels` are known to run from early to late

    @classmethod
    def of(cls, column: Column) -> "Periods":
        codes, names = as_identifiers(column)
        labels = [str(name) for name in names]
        firsts = pd.Series(codes).drop_duplicates().sort_values()
        first_rows = firsts.index[firsts >= 0]
        values = [as_text(value) for value in column.values.iloc[first_rows].tolist()]
        days = [day for day in map(first_day, labels) if day is not None]
        if len(days) == len(labels):
            order = sorted(range(len(days)), key=days.__getitem__)
            codes = np.append(np.argsort(order), -1)[codes]
            return cls(column, codes, [labels[i] for i in order], [values[i] for i in order], True)
        in_time_order = (
            all(NUMBER.fullmatch(value) for value in values)
            or all(ISO_DATE.fullmatch(label) for label in labels)
            or bool(column.is_categorical and column.values.cat.ordered)
        )
        return cls(column, codes, labels, values, in_time_order)

    def find(self, period: Any) -> int | None:
        """The period with this label, this code, or this first day."""
        called = self.column.called(self.values, period)
        day = first_day(as_text(period))
        if not any(called) and day is not None:
            called = [first_day(label) == day for label in self.labels]
            # 2011 is no name for the first of that year's several periods.
            if as_text(period) == str(day.year):
                years = [start.year for start in map(first_day, self.labels) if start]
                called = called if years.count(day.year) == 1 else []
        return called.index(True) if sum(called) == 1 else None

    def locate(self, period: Any, keyword: str) -> int:
        index = self.find(period)
        if index is None:
            raise InputError(
                f"{option(keyword)} names the period {show(period)}, but column "
                f"{self.column.name!r} has only {show_some(self.labels, 12)}. Give one of those."
            )
        return index

    def choose(self, chosen: Any, placebo: Any) -> list[int]:
        """The first period, the second, and the placebo's if any."""
        earlier = [] if placebo is None else [self.locate(placebo, "placebo")]
        if chosen is None:
            found = self._only_two([i for i in range(len(self.labels)) if i not in earlier])
        elif isinstance(chosen, str) or not hasattr(chosen, "__len__") or len(chosen) != 2:
            raise InputError(
                f"{option('periods')} is {show(chosen)}. Give two: before, then after."
            )
        else:
            found = [self.locate(period, "periods") for period in chosen]
        in_time = earlier + found
        if len(set(in_time)) < len(in_time) or (self.in_time_order and in_time != sorted(in_time)):
            raise InputError(
                f"The periods {show_some(self.labels[i] for i in in_time)} of column "
                f"{self.column.name!r} are not in order. Give {option('periods')} as before, then "
                "after; a placebo period comes before both."
            )
        return found + earlier

    def _only_two(self, rest: list[int]) -> list[int]:
        words = {i: fold(self.column.labels.get(self.values[i], self.labels[i])) for i in rest}
        if sorted(words.values()) in (["post", "pre"], ["after", "before"]):
            return sorted(rest, key=words.__getitem__, reverse=True)
        if len(rest) == 2 and self.in_time_order:
            return rest
        raise InputError(
            f"Column {self.column.name!r} has the periods {show_some(self.labels, 12)}. The "
            "analysis needs two: name the one before treatment and the one after with "
            f"{option('periods')}. {TO_EVENT_STUDY}"
        )
