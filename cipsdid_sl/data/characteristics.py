"""The columns that describe a unit whatever the period: covariates, weights and groupings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, option
from ..options import as_list
from ..reading.spelling import fold
from .columns.covariates import Covariate, read_covariates
from .columns.identifiers import Identifier
from .columns.values import Column, natural
from .panel import Panel
from .sample import Category
from .subgroups import MOST_SUBGROUPS
from .weights import Weights, read_weights


@dataclass(frozen=True)
class Characteristics:
    """What describes each unit, apart from its treatment and outcome. Arrays are (units,)."""

    covariates: list[Covariate]
    categories: dict[str, Category]  # the covariates whose values have names
    groupings: dict[str, Identifier]  # se_cluster and folds
    weights: Weights | None
    wording: dict[str, str]  # the treatment and the outcome, as sentences name them
    covariate_labels: tuple[str, ...]  # the same for the covariates that the user gave

    @classmethod
    def from_panel(cls, panel: Panel, used: Mapping[str, str]) -> "Characteristics":
        """Read from each unit's first row. `used` gives the columns that have other roles."""
        table, roles, rows = panel.table, panel.roles, panel.first_rows
        columns = [table.column(name, "covariates") for name in as_list(roles.covariates)]
        categorical = as_list(roles.categorical)
        names = as_list(roles.covariates)
        if roles.by is not None:
            by = panel.column(roles.by, "by")
            values = _check_subgroups(by)
            if by.name not in [column.name for column in columns]:
                columns, names = [*columns, table.column(roles.by, "by")], [*names, roles.by]
                categorical = [*categorical, roles.by] if values > 2 else categorical
        _check_precede_treatment(columns, used)
        covariates = read_covariates(table, names, categorical, rows)
        named = {
            covariate.name
            for covariate in covariates
            if covariate.levels or _is_incomplete_grouping(covariate)
        }
        categories = {
            column.name: _category(column.take(rows))
            for column in columns
            if column.name in named or (_has_words(column) and len(column.levels()[1]) <= 2)
        }
        groupings = {
            role: table.identifier(getattr(roles, role), role).take(rows)
            for role in ("se_cluster", "folds")
            if getattr(roles, role) is not None
        }
        weights = None if roles.weights is None else read_weights(panel)
        outcome = next(used[role] for role in ("outcome", "post", "change") if role in used)
        wording = {
            "treatment_label": table.label(used["treatment"]),
            "outcome_label": table.label(outcome),
        }
        labels = tuple(table.label(covariate.name) for covariate in covariates)
        return cls(covariates, categories, groupings, weights, wording, labels)

    def covariates_of(self, units: Array) -> list[Covariate]:
        return [covariate.take(units) for covariate in self.covariates]


def _check_subgroups(column: Column) -> int:
    """The column's number of values. Too few or too many for subgroups are refused."""
    levels = column.levels()[1]
    if not 2 <= len(levels) <= MOST_SUBGROUPS:
        raise InputError(
            f"{option('by')} names {column.name!r}, which has {count(len(levels), 'value')} "
            f"({column.describe_some(levels, 3)}).",
            f"Give a column that sorts the units into 2 to {MOST_SUBGROUPS} groups.",
        )
    return len(levels)


def _check_precede_treatment(columns: list[Column], used: Mapping[str, str]) -> None:
    for role in ("treatment", "post", "change"):
        if used.get(role) in [column.name for column in columns]:
            remove = f"remove it from {option('covariates')} and {option('by')}."
            raise InputError(
                f"Column {used[role]!r} is given as both {role} and a covariate.",
                Remedy(f"Covariates must precede treatment: {remove}", "covariates", "by"),
            )


def _is_incomplete_grouping(covariate: Covariate) -> bool:
    """Whether it has few values and lacks some, so that imputing would blur its groups."""
    absent = np.isnan(covariate.values)
    return bool(absent.any()) and len(np.unique(covariate.values[~absent])) <= MOST_SUBGROUPS


def _has_words(column: Column) -> bool:
    return column.is_named or not column.is_numeric


def _category(column: Column) -> Category:
    """The column's groups. Spellings that differ only in case and spaces are one group."""
    codes, levels = column.levels()
    labels = [column.labels.get(level, level) for level in levels]
    spelled = {fold(label): label for label in sorted(labels, reverse=True)}
    order = sorted(spelled, key=natural)
    recoded = np.array([order.index(fold(label)) for label in labels] + [-1], dtype=np.int16)
    return Category(recoded[codes], tuple(spelled[key] for key in order))
