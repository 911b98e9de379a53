"""The order of periods that are no dates: numbers, numbered waves, and words such as pretest."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...reading.spelling import NUMBER, fold
from .spans import Calendar, Reading, Span, counted_readings

# Quarters are left out, as Q4 may come before Q1.
WAVE_WORDS = frozenset(
    "wave w round r period p time t visit v survey sweep phase term session year yr y month mo m "
    "week wk day d ola onda ronda vague welle 第期 第波 第轮".split()
)
_NUMERALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "one two three four five six seven eight nine ten eleven twelve",
    "i ii iii iv v vi vii viii ix x xi xii",
)
NUMERALS = {word: str(n) for words in _NUMERALS for n, word in enumerate(words.split(), 1)}
NUMBERED = re.compile(r"(\D*?)([-−]?)(\d+)(?:st|nd|rd|th)?(\D*)")
_STUDIED = "(?=test|treat|interv|period|survey|program|reform|policy|[^a-z]|$)"
_BEFORE = "before|base[- ]?line|early|initial|inicial|antes|avant|vorher"
PHASES = [  # from early to late
    re.compile(rf"(?<![a-z])(?:{stems}|(?:{words})(?![a-z]))|{others}")
    for stems, words, others in (
        (f"pre{_STUDIED}", _BEFORE, "前|基线"),
        (f"mid(?:[- ]?(?:line|term)|dle|{_STUDIED})", "during|interim", "中期"),
        (f"post{_STUDIED}", "after|despu[eé]s|depois|apr[eè]s|nachher", "后|後"),
        ("follow[- ]?up", "seguimiento", "追踪"),
        ("end[- ]?line", "end|late|final", "终线|末期"),
    )
]
FIRST, MIDDLE, FOLLOW_UP, LAST = 0, 1, 3, 4
YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def _point(value: float) -> Span:
    return Span(value, math.nextafter(value, math.inf))


def number(name: str) -> Span | None:
    """A number as a point in time. A fraction keeps the seven digits of Stata's `float`."""
    if not NUMBER.fullmatch(name):
        return None
    value = float(name)
    return _point(value if value.is_integer() or abs(value) > 1e5 else float(f"{value:.7g}"))


def _numbered(name: str) -> tuple[str, str, int] | None:
    """The word, what joins it to the number, and the number."""
    text = fold(name)
    if not re.search(r"\d", text):
        text = re.sub(r"[a-z]+", lambda word: NUMERALS.get(word[0], word[0]), text)
    found = NUMBERED.fullmatch(text)
    if not found:
        return None
    before, hyphen, digits, after = found.groups()
    word = re.sub(r"[\W_]", "", before + after)
    joint = "" if not hyphen else "hyphen" if before[-1:].isalpha() else "minus"
    return word.removesuffix("s"), joint, int(digits)


@dataclass(frozen=True)
class NumberedWaves:
    """Wave 1, Wave 2 and so on, perhaps between a baseline and an endline."""

    word: str
    hyphen_is_minus: bool

    def __call__(self, name: str) -> Span | None:
        found = _numbered(name)
        if found is None:
            phase = _phase(name)
            return {FIRST: _point(-0.5), LAST: _point(1e9)}.get(phase[0]) if phase else None
        word, joint, value = found
        is_negative = joint == "minus" or (joint == "hyphen" and self.hyphen_is_minus)
        return _point(-value if is_negative else value) if word in (self.word, "") else None


def number_readings(names: Sequence[str]) -> list[Reading]:
    """The ways of reading all the names as counts of days, as plain numbers or as waves."""
    if all(map(number, names)):
        return counted_readings(names) or [number]
    found = [match for match in map(_numbered, names) if match]
    words, joints = {word for word, _, _ in found}, {joint for _, joint, _ in found}
    are_ordinals = all(fold(name) in _NUMERALS[0].split() for name in names)
    if len(words) != 1 or not (words <= WAVE_WORDS or are_ordinals):
        return []
    (word,) = words
    # Beside t0, t-1 is earlier. Wave-1 is a name. T-1 and T-2 by themselves could be either.
    signs = [True] if joints != {"hyphen"} else [False] if len(word) > 1 else [False, True]
    readings = [NumberedWaves(word, sign) for sign in signs]
    return [reading for reading in readings if all(map(reading, names))]


def _phase(name: str) -> tuple[int, int, str] | None:
    """A name's phase, any number in it, and the rest of its words."""
    text = fold(name)
    ranks = [rank for rank, pattern in enumerate(PHASES) if pattern.search(text)]
    numbers = re.findall(r"\d+", text)
    if len(ranks) != 1 or len(numbers) > 1:
        return None
    rest = re.sub(r"[\W\d_]", "", PHASES[ranks[0]].sub("", text)).removesuffix("s")
    return ranks[0], int(numbers[0]) if numbers and ranks[0] != FIRST else 0, rest


def order_by_words(names: Sequence[str]) -> list[float] | None:
    """A key for each name: by its phase, or else by a year in it. None if they leave a doubt."""
    phases = [phase for phase in map(_phase, names) if phase]
    ranks = {rank for rank, _, _ in phases}
    is_clear = FOLLOW_UP not in ranks or not ranks & {MIDDLE, LAST}
    if len(phases) == len(names) and is_clear and len({rest for *_, rest in phases} - {""}) <= 1:
        keys = [1e6 * rank + value for rank, value, _ in phases]
        if len(set(keys)) == len(names):
            return keys
    years = [float(found[0]) for found in map(YEAR.findall, names) if len(found) == 1]
    return years if len(set(years)) == len(names) else None


def _year_and_part(texts: Sequence[str]) -> Iterator[list[float]]:
    """Keys by year and then its part: 2019.9 before 2019.10, and 20199 before 201910."""
    found = [re.fullmatch(r"((?:19|20)\d\d)(\.?)([1-9]\d?)", text) for text in texts]
    parts = [(int(match[1]), int(match[3]), match[2]) for match in found if match]
    if len(parts) < len(texts):
        return
    others = {part for _, part, _ in parts} - {1}
    if max(others, default=0) <= (12 if parts[0][2] else 53):
        yield [100 * year + part for year, part, _ in parts]
    # As a number, October has lost its 0. Before a February, that is January.
    if parts[0][2] and 5 <= max(others, default=0) <= 12:
        is_first = {year for year, part, _ in parts if part == 2}
        yield [100 * y + (10 if p == 1 and y not in is_first else p) for y, p, _ in parts]


def _year_last(values: Sequence[float]) -> Iterator[list[float]]:
    """Keys for dates that end in their year, such as 92019, 9.2019 and 30092019."""
    digits = [f"{value:.0f}" if value.is_integer() else f"{value * 1e4:.0f}" for value in values]
    if all(YEAR.fullmatch(text[-4:]) for text in digits):
        names = ["/".join(filter(None, (text[:-6], text[-6:-4], text[-4:]))) for text in digits]
        for order in ("dmy", "mdy"):
            spans = [span for span in map(Calendar(order), names) if span]
            if len(spans) == len(values):
                yield [span.start for span in spans]


def _going_round(values: Sequence[float]) -> Iterator[list[float]]:
    """Keys for years 98, 99, 0 and 1, or months 11, 12, 1 and 2, if they are then evenly spaced."""
    for cycle, fewest, longest_step in ((100, 2, 5), (12, 4, 1)):
        is_uneven = len(values) == 2 or len(set(np.diff(values))) > 1
        if is_uneven and len(values) >= fewest and 0 <= min(values) and max(values) <= cycle:
            keys = [value + cycle * (value < cycle / 2) for value in values]
            steps = set(np.diff(sorted(keys)))
            if len(steps) == 1 and steps.pop() <= longest_step:
                yield keys


def may_run_otherwise(values: Sequence[float]) -> bool:
    """Whether these distinct numbers may spell dates that are in another order than they are."""
    values = sorted(map(float, values))
    texts = [f"{value:.15g}" for value in values]
    others = (*_year_and_part(texts), *_year_last(values), *_going_round(values))
    return any(keys != sorted(keys) for keys in others)
