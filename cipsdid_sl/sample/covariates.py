"""Turning covariates into numbers: text and categories become dummies, and nothing else does."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, option, show, show_some
from ..options import as_list
from ..reading.spelling import DRESSED_NUMBER, NUMBER, fold, is_yes_no
from .columns import Column, as_binary, as_numbers, spread, stray_value
from .quantities import label_note
from .input_table import InputTable

MOST_LEVELS = 60
MOST_COLUMNS = 2_000  # of covariates, dummies included


@dataclass(frozen=True)
class Covariate:
    name: str
    values: Array  # (rows,) a number or a level's index, NaN where missing
    levels: tuple[str, ...] = ()  # empty for a number
    note: str | None = None


def read_covariates(
    table: InputTable, names: Any, categorical: Any, rows: Array
) -> list[Covariate]:
    """The covariates in these rows of the table, each once."""
    _check_count(len(as_list(names)))
    found = [table.column(name, "covariates") for name in as_list(names)]
    columns = {column.name: column for column in found}
    as_categories = [table.column(name, "categorical").name for name in as_list(categorical)]
    for name in as_categories:
        if name not in columns:
            raise InputError(
                f"{option('categorical')} names {name!r}, which is not a covariate. "
                f"Add it to {option('covariates')} too."
            )
    covariates = [
        read_covariate(columns[name].take(rows), name in as_categories) for name in columns
    ]
    _check_count(sum(max(len(each.levels) - 1, 1) for each in covariates))
    return covariates


def _check_count(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{option('covariates')} makes {columns:,} columns, dummies included, and the limit is "
            f"{MOST_COLUMNS:,}. Keep those that bear on treatment or on the outcome's trend."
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
            f"{show(column.values.max())}. Convert it to a number, such as years."
        )
    codes, labels = column.levels()
    if is_yes_no(labels):
        return Covariate(column.name, as_binary(column, None, "covariates", "yes"))
    if not column.is_categorical:
        if all(NUMBER.fullmatch(label) for label in labels):
            return Covariate(column.name, as_numbers(column), note=label_note(column))
        _refuse_spoilt_numbers(column, codes, labels)
    return _categories(column)


def _categories(column: Column) -> Covariate:
    """Values with the same label are one category."""
    codes, values = column.levels()
    labels = [column.labels.get(value, value) for value in values]
    levels = sorted({fold(label) for label in labels})
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"Covariate {column.name!r} has {len(levels):,} different values "
            f"({show_some(labels, 3)}), and each would become a dummy. Group them into at most "
            f"{MOST_LEVELS}, or leave the column out."
        )
    index = [float(levels.index(fold(label))) for label in labels]
    return Covariate(column.name, spread(codes, index), tuple(levels))


def _refuse_spoilt_numbers(column: Column, codes: Array, labels: list[str]) -> None:
    """Numbers or yes/no answers with something else among them are a fault, not categories."""
    rows = np.bincount(codes[codes >= 0], minlength=len(labels))
    plain = np.array([bool(NUMBER.fullmatch(label)) for label in labels])
    like = plain | np.array([bool(DRESSED_NUMBER.fullmatch(label)) for label in labels])
    if rows[like].sum() >= rows.sum() / 2 or like.mean() >= 0.5:
        error = stray_value(column, codes, labels, int(np.argmin(plain)))
        raise InputError(f"{error} If these are categories, name it in {option('categorical')}.")


@dataclass(frozen=True)
class Encoded:
    matrix: Array  # (units, columns)
    names: tuple[str, ...]
    notes: list[str]
    warnings: list[str]


def encode(covariates: list[Covariate], keep: Array) -> Encoded:
    """The covariates of the units kept, as numbers.

    Categories are ordered by how common they are, so that their names matter only in a tie, and
    the commonest gets no dummy. What is still missing is imputed: a number by its median, a
    category by the commonest, each with an indicator.
    """
    columns: list[tuple[str, Array]] = []
    notes, warnings = [], []
    for covariate in covariates:
        values = covariate.values[keep]
        absent = np.isnan(values)
        if absent.all():
            raise InputError(f"Covariate {covariate.name!r} has no values. Leave it out.")
        notes += as_list(covariate.note)
        before = len(columns)
        if covariate.levels:
            used, units = np.unique(values[~absent].astype(int), return_counts=True)
            for level in used[np.argsort(-units, kind="stable")[1:]]:
                columns.append((f"{covariate.name}={covariate.levels[level]}", values == level))
            notes.append(f"{covariate.name!r} enters as {len(used)} categories.")
            if lone := [covariate.levels[level] for level in used[units == 1]]:
                warnings.append(
                    f"Covariate {covariate.name!r} has categories with one unit each: "
                    f"{show_some(lone)}. Correct them if they are misspelt, or group them."
                )
        elif np.nanmin(values) < np.nanmax(values):
            filled = np.where(absent, np.nanmedian(values), values) if absent.any() else values
            columns.append((covariate.name, filled))
        if len(columns) == before:
            notes.append(f"{covariate.name!r} never varies, so it is left out.")
        if absent.any():
            columns.append((f"{covariate.name} missing", absent))
    matrix = np.empty((len(keep), len(columns)))
    for index, (_, values) in enumerate(columns):
        matrix[:, index] = values
    return Encoded(matrix, tuple(name for name, _ in columns), notes, warnings)
