"""What each value in a column of first treated periods means: a wave, or never."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...errors import InputError, Remedy, option, show_some
from ...reading.spelling import NUMBER, YEAR_DOT_MONTH, answer, fold
from ...reading.wording import without_code
from ..columns.quantities import check_answered, declare_missing
from ..columns.values import Column
from .names import may_run_otherwise, number
from .periods import Periods, follows_alphabet
from .spans import COUNTS, Calendar, Reading, Span, calendar_readings, is_day_zero

NEVER = 2**30  # as a wave: not within the panel
SAYS_NEVER = re.compile(
    r"\bnever\b|^(\+?inf(inity)?|none|no|untreated|not treated|(control|comparison)( group)?)$"
)
LONG_BEFORE = 3653  # days, before the first period


def _or_status(remedy: str) -> Remedy:
    other = f"give a 0/1 column that switches on as {option('treatment')}"
    return Remedy(f"{remedy}, or {other}.", "treatment")


@dataclass(frozen=True)
class Place:
    wave: int  # the first at or after the start
    how: str = "exact"
    note: str = ""
    later: int = NEVER  # for a start after the panel, its wave if they went on as they end


@dataclass(frozen=True)
class _Placer:
    column: Column
    time: Periods

    def name(self, level: str) -> str:
        label = self.column.labels.get(level, level)
        return label if self.time.named(label) is not None else without_code(level, label) or label

    def refuse(self, level: str, problem: str, *remedies: Remedy | str) -> InputError:
        return InputError(
            f"Column {self.column.name!r} has the value {self.column.describe(level)}, which "
            f"{problem} of column {self.time.column.name!r} ({show_some(self.time.labels, 4)}).",
            *remedies,
        )

    def among(self, level: str, span: Span, spans: Sequence[Span]) -> Place:
        touched = span.among(spans)
        if len(touched) > 1:
            raise self.refuse(level, "spans several periods", _or_status("Give the one period"))
        if touched:
            is_later = span.start > spans[touched[0]].start
            return Place(touched[0], "within" if is_later else "exact")
        wave = sum(other.start < span.start for other in spans)
        if wave == len(spans):
            step = spans[-1].start - spans[-2].start if wave > 1 else math.inf
            beyond = min(math.ceil((span.start - spans[-1].end) / step), NEVER - wave)
            return Place(NEVER, "after", later=wave - 1 + max(beyond, 1))
        return Place(wave, "between" if wave else "before")

    def by_reading(self, level: str, readings: Sequence[Reading]) -> Place | None:
        name, found = self.name(level), set()
        for reading in readings:
            names = [name]
            if self.column.is_numeric and YEAR_DOT_MONTH.fullmatch(name) and name.endswith(".1"):
                names.append(f"{name}0")  # as a number, October has lost its 0
            spans = filter(None, map(reading, names))
            own = {self.among(level, span, self.time.spans[reading]) for span in spans}
            found |= {place for place in own if place.how == "exact"} or own
        if len({place.wave for place in found}) > 1:
            remedy = "Write dates with the year first, as in 2019-10-31 or 2019-10."
            raise self.refuse(level, "can be read in two ways among the periods", remedy)
        return min(found, key=lambda place: place.how) if found else None

    def by_number(self, level: str) -> Place | None:
        """A level's place among the periods' own numbers, or else their codes."""
        time, span = self.time, number(level)
        if span is None or (spans := time.code_spans) is None:
            return None
        if time.are_coded and level in self.column.labels and calendar_readings([self.name(level)]):
            return None  # the two columns' labels give one code different meanings
        return None if span.start < 0 < spans[0].start else self.among(level, span, spans)

    def by_count(self, levels: Sequence[str]) -> dict[str, Place]:
        """Places as counts of days or seconds, if just one program's way puts any in the panel."""
        calendars = [reading for reading in self.time.readings if isinstance(reading, Calendar)]
        found = []
        for reading in COUNTS if calendars else ():
            spans = self.time.spans[calendars[0]]
            own = {c: self.among(c, span, spans) for c in levels if (span := reading(c))}
            if any(0 < place.wave < NEVER for place in own.values()):
                found.append({level: replace(place, how="count") for level, place in own.items()})
        return found[0] if len(found) == 1 else {}

    def is_day_zero(self, level: str) -> bool:
        """Whether a level is the date for 0, and the panel starts too late for it to be true."""
        name = self.name(level)
        for reading in (reading for reading in self.time.readings if isinstance(reading, Calendar)):
            span = reading(name)
            if span and self.time.spans[reading][0].start - span.start < LONG_BEFORE:
                return False
        return is_day_zero(name)

    def zero(self, has_empty: bool) -> Place:
        """The place of 0: never, unless it is a period and empty cells are there to mean that."""
        time, name = self.time, self.column.name
        index = time.named("0")
        if index is None:
            return Place(NEVER, "never")
        if has_empty:
            return Place(index, note=f"In {name!r}, 0 is taken as the period 0.")
        if index > 0:
            remedy = _or_status("Leave the cell empty for never")
            raise self.refuse("0", "could mean never or the period 0", remedy)
        return Place(NEVER, "never", f"In {name!r}, 0 is taken as never treated.")

    def by_name(self, level: str, has_empty: bool) -> Place | None:
        time, name, is_labelled = self.time, self.name(level), level in self.column.labels
        if SAYS_NEVER.search(fold(name)):
            return Place(NEVER, "never")
        if answer(name) == "0":
            return self.zero(has_empty)
        index = time.named(name)
        if index is None:
            return Place(NEVER, "zero") if self.is_day_zero(level) else None
        if time.are_coded and NUMBER.fullmatch(name):
            by_code = [i for i, period in enumerate(time.periods) if name in period.values]
            is_label = answer(name) == answer(time.names[index])
            if is_labelled or not by_code:
                return Place(index) if is_label else None
            by_name = self.by_reading(level, time.readings) or Place(index)
            is_clash = by_name.how == "exact" and by_name.wave != index
            if by_code != [index] or is_clash or time.code_spans is None:
                problem = "may be the code or the number of one of the periods"
                raise self.refuse(level, problem, "Write each start as its period's label.")
        is_october = self.column.is_numeric and name.endswith(".1") and f"{name}0" in time.names
        return None if is_october else Place(index)


def place_starts(column: Column, levels: list[str], time: Periods, has_empty: bool) -> list[Place]:
    """The place of each level among the waves. `has_empty` says whether any cell is empty."""
    check_answered(column, levels, Remedy("If those units are never treated, recode it as 0."))
    placer = _Placer(column, time)
    has_never = any(SAYS_NEVER.search(fold(placer.name(level))) for level in levels)
    found = {level: placer.by_name(level, has_empty or has_never) for level in levels}
    rest = [level for level, place in found.items() if place is None]

    # A date that has only one meaning settles how the others are written.
    names = map(placer.name, rest)
    dated = [name for name in names if any(reading(name) for reading in time.readings)]
    readings = [reading for reading in time.readings if all(map(reading, dated))] or time.readings
    codes = sorted(filter(number, (level for level in levels if level in column.labels)), key=float)
    has_own_codes = len(codes) > 1 and follows_alphabet([column.labels[c] for c in codes], codes)
    numbers = [span.start for span in map(number, {*time.names, *rest} - {"0"}) if span]
    is_doubtful = number in time.readings and may_run_otherwise(sorted(set(numbers)))
    for level in rest:
        is_negative = level.startswith("-") and not time.names[0].startswith(("-", "0"))
        if not (is_doubtful or is_negative):
            found[level] = placer.by_reading(level, readings)
            if not found[level] and not (has_own_codes and level in codes):
                found[level] = placer.zero(has_empty) if level == "0" else placer.by_number(level)
    counted = placer.by_count([level for level in rest if not found[level]])

    places = []
    for level in levels:
        if not (place := found[level] or counted.get(level)):
            raise placer.refuse(
                level,
                "has no known place among the periods",
                "Write the period of first treatment as that column does, and 0 for never or for a "
                "start after the last.",
                declare_missing("If it is unknown", level),
            )
        places.append(place)
    return places
