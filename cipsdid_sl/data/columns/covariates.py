"""Turning covariates into numbers: text and categories become dummies, and nothing else does."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError, Remedy, option, show, show_some
from ...options import as_list
from ...reading.spelling import DRESSED_NUMBER, NUMBER, fold, is_yes_no
from .quantities import label_note
from .values import Column, as_binary, as_numbers, spread, stray_value

MOST_LEVELS = 1_000
FEW_LEVELS, FEWEST_ROWS = 60, 4  # beyond so many levels, they must average so many rows each
MOST_PREDICTING_LEVELS = 20
FRACTIONS = 5  # so many different ones are measurements, whatever else a column holds
MOST_COLUMNS = 2_000  # of covariates, dummies included
FEWEST_FOR_INDICATOR = 30  # clusters; an indicator for fewer would give their units any odds


@dataclass(frozen=True)
class Covariate:
    name: str
    values: Array  # (rows,) a number or a level's index, NaN where missing
    levels: tuple[str, ...] = ()  # empty for a number
    note: str | None = None

    def take(self, rows: Array) -> "Covariate":
        return replace(self, values=self.values[rows])

    def complete_columns(self) -> list[Array]:
        """Its columns for predicting what others lack; none if it has missing values itself."""
        if np.isnan(self.values).any() or len(self.levels) > MOST_PREDICTING_LEVELS:
            return []
        present = np.unique(self.values)
        if self.levels and len(present) > 2:
            return [1.0 * (self.values == level) for level in present]
        return [self.values]


def read_covariates(given: list[Column], as_categories: list[str], rows: Array) -> list[Covariate]:
    """The covariates in these rows of the table, each once."""
    _check_count(len(given))
    columns = {column.name: column for column in given}
    for name in as_categories:
        if name not in columns:
            raise InputError(
                f"{option('categorical')} names {name!r}, which is not a covariate.",
                Remedy(f"Add it to {option('covariates')} too.", "covariates"),
            )
    covariates = [
        read_covariate(columns[name].take(rows), name in as_categories) for name in columns
    ]
    _check_count(sum(max(len(covariate.levels) - 1, 1) for covariate in covariates))
    return covariates


def _check_count(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{option('covariates')} makes {columns:,} columns, dummies included, and the limit is "
            f"{MOST_COLUMNS:,}.",
            "Keep those that bear on treatment or on the outcome's trend.",
        )


def read_covariate(column: Column, categorical: bool = False) -> Covariate:
    if categorical:
        return _categories(column)
    if column.is_named:
        labels = [column.labels.get(level, level) for level in column.levels()[1]]
        if is_yes_no(labels):
            return Covariate(column.name, as_binary(column, None, "covariates", "yes"))
        if not set(column.labels) <= {"0", "1"}:
            return _categories(column)
    if column.is_numeric:
        return Covariate(column.name, as_numbers(column), note=label_note(column))
    if column.values.dtype.kind in "mM":
        raise InputError(
            f"Covariate {column.name!r} holds dates or durations, such as "
            f"{show(column.values.max())}.",
            "Convert it to a number, such as years.",
        )
    codes, labels = column.levels()
    if is_yes_no(labels):
        return Covariate(column.name, as_binary(column, None, "covariates", "yes"))
    if not column.is_categorical:
        if all(NUMBER.fullmatch(label) for label in labels):
            return Covariate(column.name, as_numbers(column), note=label_note(column))
        _refuse_spoilt_numbers(column, codes, labels)
    return _categories(column)


def _most_levels(rows: int) -> int:
    return min(MOST_LEVELS, max(FEW_LEVELS, rows // FEWEST_ROWS))


def _categories(column: Column) -> Covariate:
    """The column as a categorical covariate. Values with the same label are one category."""
    codes, values = column.levels()
    labels = [column.labels.get(value, value) for value in values]
    levels = sorted({fold(label) for label in labels})
    most = _most_levels(len(codes))
    if len(levels) > most:
        raise InputError(
            f"Covariate {column.name!r} has {len(levels):,} different values "
            f"({show_some(labels, 3)}), and each would become a dummy.",
            f"Group them into at most {most:,}, or leave the column out.",
        )
    index = [float(levels.index(fold(label))) for label in labels]
    return Covariate(column.name, spread(codes, index), tuple(levels))


def _refuse_spoilt_numbers(column: Column, codes: Array, labels: list[str]) -> None:
    """Refuse numbers with something else among them, which are an error and no categories."""
    rows = np.bincount(codes[codes >= 0], minlength=len(labels))
    plain = np.array([bool(NUMBER.fullmatch(label)) for label in labels])
    like = plain | np.array([bool(DRESSED_NUMBER.fullmatch(label)) for label in labels])
    measured = sum("." in label for label, is_plain in zip(labels, plain) if is_plain)
    if rows[like].sum() >= rows.sum() / 2 or like.mean() >= 0.5 or measured >= FRACTIONS:
        error = stray_value(column, codes, labels)
        if len(labels) > _most_levels(len(codes)):
            raise error
        remedy = f"If these are categories, name it in {option('categorical')}."
        raise InputError(error.statement, *error.remedies, Remedy(remedy, "categorical"))


@dataclass(frozen=True)
class Encoded:
    matrix: Array  # (units, columns)
    names: tuple[str, ...]
    sources: tuple[str, ...]  # the covariate that each column comes from
    notes: list[str]
    warnings: list[str]


def encode(covariates: list[Covariate], cluster: Array, rule: str, canonical: bool) -> Encoded:
    """The covariates as numbers. `cluster` is (units,), and `rule` is that for missing values.

    Categories are ordered by how common they are, and then by their first unit if `canonical`, or
    else by name. The first gets no dummy. What is missing is imputed: a number by its median, and a
    category by the first.
    """
    columns: list[tuple[str, str, Array]] = []  # each one's name, source and values
    notes, warnings = [], []
    for covariate in covariates:
        name, values = covariate.name, covariate.values
        absent = np.isnan(values)
        if absent.all():
            raise InputError(f"Covariate {name!r} has no values.", "Leave it out.")
        notes += as_list(covariate.note)
        before = len(columns)
        if covariate.levels:
            known = values[~absent].astype(int)
            used, first, units = np.unique(known, return_index=True, return_counts=True)
            for level in used[np.lexsort((first if canonical else used, -units))[1:]]:
                columns.append((f"{name}={covariate.levels[level]}", name, values == level))
            if len(used) > 2:
                notes.append(f"{name!r} enters as {len(used)} categories.")
            if lone := [covariate.levels[level] for level in used[units == 1]]:
                warnings.append(
                    f"Covariate {name!r} has categories with one unit each: "
                    f"{show_some(lone)}. Correct them if they are misspelt, or group them."
                )
        elif np.nanmin(values) < np.nanmax(values):
            filled = np.where(absent, np.nanmedian(values), values) if absent.any() else values
            columns.append((name, name, filled))
        if len(columns) == before:
            notes.append(f"{name!r} never varies, so it is left out.")
        is_widespread = len(np.unique(cluster[absent])) >= FEWEST_FOR_INDICATOR
        if absent.any() and (rule == "impute" or is_widespread):
            columns.append((f"{name} missing", "", absent))
    matrix = np.empty((len(cluster), len(columns)))
    for index, (*_, values) in enumerate(columns):
        matrix[:, index] = values
    names, sources = tuple(name for name, *_ in columns), tuple(source for _, source, _ in columns)
    return Encoded(matrix, names, sources, notes, warnings)
