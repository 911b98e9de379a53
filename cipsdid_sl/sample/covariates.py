"""Turning covariates into numbers: text and categories become dummies, and nothing else does."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, show, show_some
from .columns import Column, as_binary, as_numbers, is_yes_no, stray_value
from ..reading.spelling import DRESSED_NUMBER, NUMBER, fold

MOST_LEVELS = 60


@dataclass(frozen=True)
class Covariate:
    name: str
    values: Array  # (rows,) a number or a level's index, NaN where missing
    levels: tuple[str, ...] = ()  # empty for a number


def read_covariate(column: Column) -> Covariate:
    if column.is_numeric:
        return Covariate(column.name, as_numbers(column))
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
            return Covariate(column.name, as_numbers(column))
        _refuse_spoilt_numbers(column, codes, labels)
    levels = sorted({fold(label) for label in labels})
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"Covariate {column.name!r} has {len(levels):,} different values "
            f"({show_some(labels, 3)}), and each would become a dummy. Group them into at most "
            f"{MOST_LEVELS}, or leave the column out."
        )
    index = [float(levels.index(fold(label))) for label in labels]
    return Covariate(column.name, np.array(index + [np.nan])[codes], tuple(levels))


def _refuse_spoilt_numbers(column: Column, codes: Array, labels: list[str]) -> None:
    """Numbers or yes/no answers with something else among them are a fault, not categories."""
    rows = np.bincount(codes[codes >= 0], minlength=len(labels))
    plain = np.array([bool(NUMBER.fullmatch(label)) for label in labels])
    like = plain | np.array([bool(DRESSED_NUMBER.fullmatch(label)) for label in labels])
    if rows[like].sum() >= rows.sum() / 2 or like.mean() >= 0.5:
        error = stray_value(column, codes, labels, int(np.argmin(plain)))
        raise InputError(f"{error} If these are categories, name them all with words.")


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
