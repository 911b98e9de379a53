"""The periods of long input: their names, their order in time, and which the user means.

A period's name decides its place. Codes and categories do so only where the names cannot, and then
not if they merely follow the alphabet, as those of Stata's `encode` and R's `factor` do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, Remedy, option, show, show_some
from ...reading.spelling import NUMBER, answer, as_text, fold, is_yes_no
from ...reading.wording import without_code
from ..columns.values import Column, as_identifiers
from .names import may_run_otherwise, number, number_readings, order_by_words
from .spans import COUNTS, Calendar, Count, Reading, Span, as_periods, calendar_readings

LARGEST_PLAIN_CODE = 200  # a larger one was chosen by someone, as a year is
Status = Callable[[], Array] | None  # gives each row's 0/1 treatment, if the table has one


def _ranks(keys: Sequence[Any]) -> tuple[int, ...]:
    """Each key's rank. Equal keys share one."""
    rank = {key: index for index, key in enumerate(sorted(set(keys)))}
    return tuple(rank[key] for key in keys)


def follows_alphabet(names: Sequence[str], codes: Sequence[str] = ()) -> bool:
    """Whether a program may have numbered these names, which are in the order of their codes."""
    if is_yes_no(list(names)) or any(abs(float(code)) > LARGEST_PLAIN_CODE for code in codes):
        return False
    return list(names) in (sorted(names), sorted(names, key=fold))


@dataclass(frozen=True)
class Period:
    label: str  # as the user knows it
    name: str  # the label without a code at its start
    values: tuple[str, ...]  # in the column: its code, or else each of its spellings


@dataclass(frozen=True)
class Periods:
    column: Column
    codes: Array  # (rows,) an index into `periods`; -1 where missing, and -2 where left out
    periods: tuple[Period, ...]
    readings: tuple[Reading, ...] = ()  # the ways of reading the names that give this order
    doubt: str = ""  # why the order is not known
    is_likely: bool = False  # whether, for all that, the numbers or codes suggest this order
    left_out: tuple[Period, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_column(cls, column: Column) -> "Periods":
        codes, shown = as_identifiers(column)
        firsts = pd.Series(codes).drop_duplicates().sort_values()
        values = list(map(as_text, column.values.iloc[firsts.index[firsts >= 0]].tolist()))
        labels = [str(level) for level in shown]
        if not column.is_named and all(value in column.labels for value in values):
            labels = [column.labels[value] for value in values]
        stored = [Period(label, label, (value,)) for label, value in zip(labels, values)]
        found = cls(column, codes, tuple(stored))
        if not stored:
            return found
        by_names = found._by_names()
        if not by_names and column.labels:
            names = [without_code(value, label) or label for value, label in zip(values, labels)]
            bare = tuple(replace(period, name=name) for period, name in zip(stored, names))
            by_names = replace(found, periods=bare)._by_names()
        return by_names or found._by_codes("its order cannot be told from the names")

    @property
    def labels(self) -> list[str]:
        return [period.label for period in self.periods]

    @property
    def names(self) -> list[str]:
        return [period.name for period in self.periods]

    @property
    def are_coded(self) -> bool:
        """Whether each period is a number with a label."""
        values = [period.values[0] for period in self.periods]
        return self.column.is_numeric and all(value in self.column.labels for value in values)

    @property
    def code_spans(self) -> list[Span] | None:
        """The periods' values as points in time, if all are numbers and rise."""
        spans = [span for span in (number(period.values[0]) for period in self.periods) if span]
        return spans if len(spans) == len(self.periods) and spans == sorted(set(spans)) else None

    @cached_property
    def spans(self) -> dict[Reading, list[Span]]:
        return {reading: self._spans(reading) for reading in self.readings}

    def _spans(self, reading: Reading) -> list[Span]:
        """The periods' spans. Those left out still show whether a date means a month or a year."""
        names = [*self.names, *(period.name for period in self.left_out)]
        spans = [span for span in map(reading, names) if span]
        are_dates = isinstance(reading, (Calendar, Count))
        return (as_periods(spans) if are_dates else spans)[: len(self.periods)]

    def _by_names(self) -> "Periods | None":
        names = self.names
        dated = calendar_readings(names)
        readings = dated or number_readings(names)
        if not readings:
            keys = order_by_words(names)
            return None if keys is None else self._sorted(_ranks(keys))
        orders = {_ranks(self._spans(reading)) for reading in readings}
        if len(orders) > 1:
            why = "day and month could be swapped" if dated else "a hyphen may be a minus"
            return self._by_codes(f"its order is not known, as {why}")
        found = replace(self._sorted(orders.pop()), readings=tuple(readings))
        is_numbers = not dated or all(map(str.isdecimal, names))
        numbers = [number(name) or readings[0](name) for name in found.names]
        if is_numbers and may_run_otherwise([span.start for span in numbers if span]):
            doubt = "those may stand for dates that are in another order than the numbers"
            return replace(found, doubt=doubt, is_likely=True)
        return found

    def _by_codes(self, doubt: str) -> "Periods":
        column, found = self.column, self
        if column.is_categorical:
            places = column.category_places(period.values[0] for period in self.periods)
            found = self._sorted(_ranks(places), noted=False)
        elif not self.are_coded:
            return replace(self, doubt=doubt)
        codes = [period.values[0] for period in found.periods] if self.are_coded else []
        if not follows_alphabet(found.labels, codes):
            return found
        if column.is_ordered:
            warning = (
                f"The periods of column {column.name!r} are taken in the order of its categories, "
                f"which is also that of the alphabet: {show_some(found.labels, 12)}. If that is "
                f"not their order in time, give it as {option('periods')}."
            )
            return replace(found, warnings=(warning,))
        if self.are_coded:
            doubt += ", and its codes only follow the alphabet"
        return replace(found, doubt=doubt, is_likely=self.are_coded)

    def _sorted(self, ranks: Sequence[int], noted: bool = True) -> "Periods":
        """The periods in order of rank. Spellings that share a rank become one period."""
        periods: dict[int, Period] = {}
        for rank, period in zip(ranks, self.periods):
            first = periods.setdefault(rank, replace(period, values=()))
            periods[rank] = replace(first, values=first.values + period.values)
        codes = np.array([*ranks, -1])[self.codes]
        found = replace(self, codes=codes, periods=tuple(periods[rank] for rank in sorted(periods)))
        if noted and list(ranks) != sorted(ranks) and (self.are_coded or self.column.is_ordered):
            name = self.column.name
            note = f"The periods of {name!r} are ordered by their labels, not their codes."
            return replace(found, notes=(note,))
        return found

    def describe(self, index: int) -> str:
        """A period for a message, such as "year 2011"."""
        return f"{self.column.name} {self.periods[index].label}"

    def named(self, given: Any) -> int | None:
        """The period with this label, or failing that with this value."""
        text = as_text(given)
        for spelled, indices in zip((text, answer(text), answer(text)), self._by_spelling):
            if found := indices.get(spelled):
                return min(found) if len(found) == 1 else None
        return None

    @cached_property
    def _by_spelling(self) -> list[dict[str, set[int]]]:
        """The periods' indices by label to the letter, by label in any case, and by value."""
        found: list[dict[str, set[int]]] = [{}, {}, {}]
        for index, period in enumerate(self.periods):
            labels = period.label, period.name
            spellings = labels, map(answer, labels), map(answer, period.values)
            for indices, texts in zip(found, spellings):
                for text in texts:
                    indices.setdefault(text, set()).add(index)
        return found

    def find(self, given: Any) -> int | None:
        """The period so `named`, or else the one that this is another spelling of, or a day in."""
        if (index := self.named(given)) is not None:
            return index
        found = set()
        for reading in self.readings:
            spans, is_dated = self.spans[reading], isinstance(reading, Calendar)
            own = reading(as_text(given))
            others = [reading(as_text(given)) for reading in COUNTS] if is_dated and not own else []
            for span in filter(None, (own, *others)):
                found |= set(span.among(spans))
        return found.pop() if len(found) == 1 else None

    def locate(self, period: Any, keyword: str) -> int:
        index = self.find(period)
        if index is None:
            raise InputError(
                f"{option(keyword)} names the period {show(period)}, but column "
                f"{self.column.name!r} has only {show_some(self.labels, 12)}.",
                "Give one of those.",
            )
        return index

    def _located(self, given: Any, fewest: int, most: float, remedy: str) -> list[int]:
        is_list = not isinstance(given, str) and hasattr(given, "__len__")
        if not is_list or not fewest <= len(given) <= most:
            raise InputError(f"{option('periods')} is {show(given)}.", remedy)
        found = [self.locate(period, "periods") for period in given]
        if len(set(found)) < len(found):
            raise InputError(f"{option('periods')} names one period twice: {show(given)}.", remedy)
        return found

    def _as_given(self, chosen: Sequence[int]) -> "Periods":
        """The periods as the user ordered them, with a warning if their names plainly disagree."""
        warnings: tuple[str, ...] = ()
        if not self.doubt and self.readings and list(chosen) != sorted(chosen):
            warnings = (
                f"The periods of column {self.column.name!r} are taken in the order given, "
                f"{show_some((self.labels[index] for index in chosen), 12)}, though their names "
                "run otherwise.",
            )
        return replace(self, doubt="", notes=(), warnings=warnings)

    def _require_order(self, indices: Sequence[int], status: Status, remedy: str) -> None:
        """Refuse a doubtful order, unless treatment confirms it by rising from nobody at first."""
        if self.doubt and self.is_likely and status:
            treated = status() == 1
            shares = [treated[self.codes == index].mean() for index in indices]
            if shares[0] == 0 and (np.diff(shares) > 0).all():
                return
        if self.doubt:
            raise InputError(f"{self._listed()}, and {self.doubt}.", Remedy(remedy, "periods"))

    def _listed(self) -> str:
        return f"Column {self.column.name!r} has the periods {show_some(self.labels, 12)}"

    def two(self, given: Any, placebo: Any, status: Status) -> tuple["Periods", list[int]]:
        """These periods, and the indices of the first, the second, and the placebo's if any."""
        earlier = [] if placebo is None else [self.locate(placebo, "placebo")]
        remedy = f"Name the one before treatment and the one after with {option('periods')}."
        if given is not None:
            chosen = self._located(given, 2, 2, "Give two: before, then after.")
            settled = self._as_given(chosen)
        else:
            chosen = [index for index in range(len(self.periods)) if index not in earlier]
            if len(chosen) != 2:
                beside = " beside the placebo's" if earlier else ""
                other = "Give a table with rows from before treatment and from after."
                raise InputError(
                    f"{self._listed()}, and the analysis needs two{beside}.",
                    Remedy(remedy, "periods") if len(chosen) > 2 else other,
                    code="many_periods" if len(chosen) > 2 else "",
                )
            self._require_order(chosen, status, remedy)
            settled = self
        is_known = not self.doubt and chosen == sorted(chosen) and (self.readings or given is None)
        if earlier and (earlier[0] in chosen or (is_known and earlier[0] > chosen[0])):
            raise InputError(
                f"{option('placebo')} names the period {show(self.labels[earlier[0]])} of column "
                f"{self.column.name!r}, which is not before {show(self.labels[chosen[0]])}.",
                "Give an earlier one, or leave it out.",
            )
        return settled, chosen + earlier

    def many(self, given: Any, status: Status) -> "Periods":
        """These periods in order, without any that the user has not listed."""
        remedy = f"List them from first to last with {option('periods')}."
        if given is None:
            self._require_order(range(len(self.periods)), status, remedy)
            return self
        chosen = self._located(given, 2, np.inf, "List two or more, from first to last.")
        places = np.append(np.full(len(self.periods), -2), -1)
        places[chosen] = np.arange(len(chosen))
        found = replace(
            self._as_given(chosen),
            codes=places[self.codes],
            periods=tuple(self.periods[index] for index in chosen),
            left_out=tuple(period for i, period in enumerate(self.periods) if i not in chosen),
        )
        if found.left_out:
            shown = show_some(period.label for period in found.left_out)
            found = replace(found, notes=(f"The rows of the periods {shown} are left out.",))
        names = found.names
        readings = calendar_readings(names) or number_readings(names)
        rising = [reading for reading in readings if (s := found._spans(reading)) == sorted(set(s))]
        return replace(found, readings=tuple(rising))

    def shown(self) -> tuple[Any, ...]:
        """The labels for tables: all whole numbers, all numbers, or else all text."""
        labels = self.labels
        if all(label.lstrip("-").isdecimal() for label in labels):
            return tuple(map(int, labels))
        are_numbers = all(NUMBER.fullmatch(label) and answer(label) == label for label in labels)
        return tuple(map(float, labels) if are_numbers else labels)
