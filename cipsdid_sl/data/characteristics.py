"""The columns that describe a unit whatever the period: covariates, weights and groupings."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, option, show
from ..options import as_list
from ..reading.spelling import fold
from .columns.covariates import Covariate, read_covariates
from .columns.identifiers import Identifier
from .columns.values import Column, as_numbers, natural
from .panel import Panel
from .sample import Category
from .subgroups import MOST_SUBGROUPS


@dataclass(frozen=True)
class Weights:
    name: str
    values: Array  # (units,)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def normalised(self, keep: Array) -> Array | None:
        """The weights of the units that are analysed, with mean 1; None if all are the same."""
        values = self.values[keep]
        if absent := int(np.isnan(values).sum()):
            problem = f"has no weight for {count(absent, 'unit')}"
            fix = "Fill them in; a weight of 0 keeps a unit as a peer only"
        elif values.min() < 0:
            problem = f"has the negative weight {show(values.min())}"
            fix = "Give weights of 0 or more"
        elif values.max() == 0:
            problem, fix = "is 0 for every unit", "Give some unit a positive weight"
        else:
            mean = self.values[np.sort(keep)].mean()  # in the table's order, for its last bit
            return None if values.min() == values.max() else values / mean
        remedy = Remedy(f"{fix}, or leave out {option('weights')}.", "weights")
        raise InputError(f"Column {self.name!r} {problem}.", remedy)


@dataclass(frozen=True)
class Characteristics:
    """What describes each unit, apart from its treatment and outcome. Arrays are (units,)."""

    covariates: list[Covariate]
    categories: dict[str, Category]  # the covariates whose values have names
    groupings: dict[str, Identifier]  # se_cluster and folds
    weights: Weights | None
    covariate_labels: tuple[str, ...]  # those that the user gave, as sentences name them

    @classmethod
    def from_panel(cls, panel: Panel, used: Mapping[str, str]) -> "Characteristics":
        """Read from each unit's first row. `used` gives the columns that have other roles."""
        table, roles, rows = panel.table, panel.roles, panel.first_rows
        columns = [table.column(name, "covariates") for name in as_list(roles.covariates)]
        categorical = as_list(roles.categorical)
        if roles.by is not None:
            by = panel.column(roles.by, "by")
            by.check_groups(groups := by.levels()[1], "by", MOST_SUBGROUPS, "groups")
            if by.name not in [column.name for column in columns]:
                columns.append(table.column(roles.by, "by"))
                categorical += [roles.by] if len(groups) > 2 else []
        _check_precede_treatment(columns, used)
        as_categories = [table.column(name, "categorical").name for name in categorical]
        covariates = read_covariates(columns, as_categories, rows)
        by_name = {covariate.name: covariate for covariate in covariates}
        categories = {
            column.name: _category(column.take(rows))
            for column in columns
            if _is_grouping(column, by_name[column.name])
        }
        groupings = {
            role: table.identifier(getattr(roles, role), role).take(rows)
            for role in ("se_cluster", "folds")
            if getattr(roles, role) is not None
        }
        weights = None if roles.weights is None else _read_weights(panel)
        labels = tuple(table.label(covariate.name) for covariate in covariates)
        return cls(covariates, categories, groupings, weights, labels)

    def covariates_of(self, units: Array) -> list[Covariate]:
        return [covariate.take(units) for covariate in self.covariates]


def _check_precede_treatment(columns: list[Column], used: Mapping[str, str]) -> None:
    for role in ("treatment", "post", "change"):
        if used.get(role) in [column.name for column in columns]:
            remove = f"remove it from {option('covariates')} and {option('by')}."
            raise InputError(
                f"Column {used[role]!r} is given as both {role} and a covariate.",
                Remedy(f"Covariates must precede treatment: {remove}", "covariates", "by"),
            )


def _is_grouping(column: Column, covariate: Covariate) -> bool:
    """Whether it has categories, two words, or a few values whose groups imputing would blur."""
    if covariate.levels:
        return True
    absent = np.isnan(covariate.values)
    if absent.any() and len(np.unique(covariate.values[~absent])) <= MOST_SUBGROUPS:
        return True
    return (column.is_named or not column.is_numeric) and len(column.levels()[1]) <= 2


def _category(column: Column) -> Category:
    """The column's groups. Spellings that differ only in case and spaces are one group."""
    codes, levels = column.levels()
    labels = [column.labels.get(level, level) for level in levels]
    spelled = {fold(label): label for label in sorted(labels, reverse=True)}
    order = sorted(spelled, key=natural)
    recoded = np.array([order.index(fold(label)) for label in labels] + [-1], dtype=np.int16)
    return Category(recoded[codes], tuple(spelled[key] for key in order))


def _read_weights(panel: Panel) -> Weights:
    """The weights of the period that is chosen, or else of each unit's first row."""
    column, chosen = panel.table.column(panel.roles.weights, "weights"), panel.roles.weights_period
    weights = panel.by_period(column, as_numbers)
    rows, time, waves = panel.rows, panel.time, panel.waves
    if time is None:
        return Weights(column.name, weights[0])
    labels, keyword = [time.labels[wave] for wave in waves], option("weights_period")
    if chosen is not None:
        wave = time.locate(chosen, "weights_period")
        if wave not in waves:
            raise InputError(
                f"{keyword} is {show(chosen)}, which is not analysed.",
                f"Give {show(labels[0])} or {show(labels[-1])}.",
            )
        own = waves.index(wave)
        note = f"The weights are those of the period {labels[own]}."
        if absent := int((rows[own] < 0).sum()):
            note += f" The {count(absent, 'unit')} with no row in it count only as peers."
        return Weights(column.name, np.where(rows[own] < 0, 0, weights[own]), (note,))

    first = weights[(rows >= 0).argmax(axis=0), np.arange(rows.shape[1])]
    first[(rows < 0).all(axis=0)] = 0  # its only rows have no period
    with_weights = np.flatnonzero(~np.isnan(weights).all(axis=1))
    if len(with_weights) and with_weights[0] > 0:
        other = show(labels[with_weights[-1]])
        raise InputError(
            f"Column {column.name!r} has no weights in the period {labels[0]}.",
            Remedy(f"To use those of another, give {keyword}, such as {other}.", "weights_period"),
        )
    differing = int((np.abs(weights - first) > 1e-6 * np.abs(first)).any(axis=0).sum())
    if not differing:
        return Weights(column.name, first)
    warning = (
        f"The weights in {column.name!r} differ between periods for {count(differing, 'unit')}. "
        f"Those of the first, {labels[0]}, were used. To choose, give {keyword}, such as "
        f"{show(labels[-1])}."
    )
    return Weights(column.name, first, warnings=(warning,))
