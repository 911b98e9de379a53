"""The ways with missing values: who is kept under each, and an account of what was lost."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, join_words, option, show_some
from .characteristics import Characteristics
from .complete_cases import LARGEST_DROPPED, missingness_weights, sort_units, with_cluster_mates
from .sample import Origin

RULES = ("auto", "weight", "drop-cluster", "drop-unit", "impute")


@dataclass(frozen=True)
class MissingValues:
    """Who lacks a value, as a (units,) mask for each column."""

    essential: dict[str, Array]  # identifiers and the treatment
    outcome: dict[str, Array]
    unknown: Array  # whose treatment is unknown, for whatever reason
    covariates: dict[str, Array] = field(default_factory=dict)

    @property
    def incomplete(self) -> dict[str, Array]:
        masks = {**self.covariates, **self.essential, **self.outcome}
        return {name: absent for name, absent in masks.items() if absent.any()}

    @property
    def unseen(self) -> Array:
        return self.any_of(self.outcome)

    def any_of(self, masks: dict[str, Array]) -> Array:
        return np.any([np.zeros_like(self.unknown), *masks.values()], axis=0)


@dataclass(frozen=True)
class Kept:
    units: Array  # their indices
    origin: Origin
    by_unit: dict[str, Array] = field(default_factory=dict)  # fields of the sample, for all units


def lost_units(rule: str, cluster: Array, essential: Array, outcome: Array) -> Array:
    """(units,) whom a named rule leaves out, given who lacks something essential or an outcome."""
    if rule == "weight":
        return essential
    lacking = essential | outcome
    return lacking if rule == "drop-unit" else with_cluster_mates(cluster, lacking)


def _sorted_by(rule: str, cluster: Array, missing: MissingValues) -> tuple[Array, Array]:
    """(units,) who is left out, and who counts."""
    essential, unseen = missing.any_of(missing.essential) | missing.unknown, missing.unseen
    no_covariate = missing.any_of(missing.covariates)
    if rule == "auto":
        return sort_units(cluster, essential, no_covariate)
    imputes = rule in ("impute", "weight")
    lost = lost_units(rule, cluster, essential if imputes else essential | no_covariate, unseen)
    return lost, ~lost


def _remedy(cluster: Array, missing: MissingValues) -> Remedy:
    """The remedy, which offers only the rules that leave someone to analyse."""
    seen = ~missing.unseen
    rules = [rule for rule in RULES if (_sorted_by(rule, cluster, missing)[1] & seen).any()]
    if any(absent.all() for absent in missing.covariates.values()):
        remove = f"remove the empty column from {option('covariates')}"
        return Remedy(f"Fill them in, or {remove}.", "covariates")
    choice = f"set {option('missing')} to {' or '.join(map(repr, rules))}"
    return Remedy(f"Fill them in, or {choice}.", "missing") if rules else Remedy("Fill them in.")


def apply_rule(
    rule: str, cluster: Array, missing: MissingValues, described: Characteristics
) -> Kept:
    """Who is kept. Units lie cluster by cluster, and `cluster` is -1 where it is missing."""
    groupings = {grouping.name: grouping.codes < 0 for grouping in described.groupings.values()}
    covariates = {covariate.name: np.isnan(covariate.values) for covariate in described.covariates}
    missing = replace(missing, essential=groupings | missing.essential, covariates=covariates)
    counts = {name: int(absent.sum()) for name, absent in missing.incomplete.items()}
    if not counts:
        return Kept(np.arange(len(cluster)), Origin(rule=rule))
    shown = ", ".join(f"{name!r} ({number:,})" for name, number in counts.items())
    if rule == "error":
        raise InputError(f"Values are missing in {shown}.", _remedy(cluster, missing))
    lost, counted = _sorted_by(rule, cluster, missing)
    if not (counted & ~missing.unseen).any():
        statement = f"Nothing is left to analyse, as values are missing in {shown}."
        raise InputError(statement, _remedy(cluster, missing))
    clusters = len(np.setdiff1d(cluster[cluster >= 0], cluster[~lost]))
    said = [f"Values are missing in {shown}.", *_whole_levels(missing, described)]
    if lost.any():
        whole = f", and {count(clusters, 'whole cluster')}" if _has_peers(cluster) else ""
        dropped = count(int(lost.sum()), "unit")
        said.append(f"Dropped {dropped} of {len(cluster):,}{whole} (missing={rule!r}).")
    said += _account(rule, cluster, missing, lost, counted)
    origin = Origin({}, counts, int(lost.sum()), clusters, (), (" ".join(said),), rule)
    by_unit = _missingness_weights(cluster, lost, counted, described) if rule == "auto" else {}
    return Kept(np.flatnonzero(~lost), origin, by_unit)


def _has_peers(cluster: Array) -> bool:
    return bool(np.bincount(cluster + 1)[1:].max(initial=0) > 1)


def _missingness_weights(
    cluster: Array, lost: Array, counted: Array, described: Characteristics
) -> dict[str, Array]:
    """The weights of those who count; and if a cluster shrank, everyone's size and position."""
    if counted.all():
        return {}
    _, starts, codes = np.unique(cluster, return_index=True, return_inverse=True)
    weights = described.weights
    survey = np.ones(len(cluster)) if weights is None else np.nan_to_num(weights.values).clip(0)
    complete = [x for covariate in described.covariates for x in covariate.complete_columns()]
    survey = survey * (cluster >= 0)
    found = {"missingness_weights": missingness_weights(codes, counted, survey, complete)}
    if (lost & with_cluster_mates(cluster, ~lost)).any():
        positions = np.arange(len(cluster)) - starts[codes]
        found |= {"listed_sizes": np.bincount(codes)[codes], "listed_positions": positions}
    return found


def _whole_levels(missing: MissingValues, described: Characteristics) -> list[str]:
    """Say where a column was not collected at all, as no weighting makes up for that."""
    places: dict[str, Any] = {grouping.name: grouping for grouping in described.groupings.values()}
    alike: dict[str, list[str]] = {}
    for name, absent in missing.incomplete.items():
        for column, grouping in {**described.categories, **places}.items():
            units, lacking = (np.bincount(grouping.codes + 1, w)[1:] for w in (None, absent))
            whole = np.flatnonzero((lacking == units) & (units > LARGEST_DROPPED))
            if lacking[whole].sum() > absent.sum() / 2:
                place = f"{column!r} is {show_some(grouping.labels[level] for level in whole)}"
                alike.setdefault(place, []).append(repr(name))
                break
    return [
        f"{join_words(names)} {'is' if len(names) == 1 else 'are'} missing for everyone whose "
        f"{place}, so the estimates leave out that part of the sample altogether."
        for place, names in alike.items()
    ]


def _account(
    rule: str, cluster: Array, missing: MissingValues, lost: Array, counted: Array
) -> list[str]:
    """What the rule did beyond dropping units, and what that takes for granted."""
    said = _costs(cluster, missing, lost, counted) if rule == "auto" and not counted.all() else []
    if rule == "drop-unit" and _has_peers(cluster):
        said.append("A dropped member's treatment is hidden from its peers, which biases SATT.")
    elif (lost & (cluster >= 0) & with_cluster_mates(cluster, ~lost)).any():
        why = "whose treatment is unknown" if missing.unknown.any() else "who cannot be identified"
        said.append(f"Members {why} are left out, so their peers' exposure is understated.")
    if kept := int((missing.unseen & counted).sum()):
        said.append(
            f"Kept {count(kept, 'unit')} with no outcome, for whom like units are weighted to "
            "stand; this takes losses to be random given covariates and treatments."
        )
    if imputed := sum(int(absent[counted].sum()) for absent in missing.covariates.values()):
        marked = ", with indicators" if rule == "impute" else ""
        said.append(
            f"Imputed {count(imputed, 'covariate value')}{marked}. Confounding remains in those "
            "units, so the estimates may be biased."
        )
    return said


def _costs(cluster: Array, missing: MissingValues, lost: Array, counted: Array) -> list[str]:
    costs, nobody = [], np.zeros_like(lost)
    for name, absent in {**missing.covariates, **missing.essential}.items():
        if absent.any():
            units = int((~sort_units(cluster, nobody, absent)[1]).sum())
            costs.append(f"{name!r} costs {count(units, 'unit')}")
    said = [f"By itself, {join_words(costs)}."] if costs else []
    if peers := int((~lost & ~counted).sum()):
        said.append(
            f"In clusters of over {LARGEST_DROPPED}, {count(peers, 'member')} without a covariate "
            "count only as peers."
        )
    sizes = "cluster size and " if _has_peers(cluster) else ""
    said.append(
        "Where complete units are like them, those are weighted to stand for them. That takes the "
        f"losses to be random given {sizes}the complete covariates."
    )
    if missing.any_of(missing.covariates).any():
        said.append(
            f"To keep more, fill a covariate in, or remove it from {option('covariates')} if it "
            "does not confound."
        )
    return said
