"""The ways with missing values."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, count, option
from .analysis_sample import Origin

TOLERATED_LOSS = 0.1  # of the complete units, up to which "auto" drops clusters


@dataclass(frozen=True)
class Gaps:
    """By column, (units,) who lacks it."""

    essential: dict[str, Array]  # identifiers and the treatment
    outcome: dict[str, Array]
    covariates: dict[str, Array]
    unknown: Array  # whose treatment is, for whatever reason

    @property
    def every(self) -> dict[str, Array]:
        return {**self.covariates, **self.essential, **self.outcome}


def any_of(gaps: dict[str, Array], units: int) -> Array:
    return np.any([np.zeros(units, dtype=bool), *gaps.values()], axis=0)


def _with_cluster_mates(cluster: Array, units: Array) -> Array:
    """`cluster` is -1 where it is missing."""
    return np.bincount(cluster + 1, units)[cluster + 1] > 0 if units.any() else units


def resolve(rule: str, cluster: Array, incomplete: Array) -> str:
    """What "auto" stands for. `incomplete` is (comparisons, units)."""
    if rule != "auto":
        return rule
    needless = sum((_with_cluster_mates(cluster, each) & ~each).sum() for each in incomplete)
    return "weight" if needless >= max(TOLERATED_LOSS * (~incomplete).sum(), 1) else "drop-cluster"


def lost_units(rule: str, cluster: Array, essential: Array, outcome: Array) -> Array:
    """(units,) who is left out, given who lacks something essential and who an outcome."""
    if rule == "weight":
        return essential
    lacking = essential | outcome
    return lacking if rule == "drop-unit" else _with_cluster_mates(cluster, lacking)


def apply_rule(rule: str, cluster: Array, gaps: Gaps) -> tuple[Array, Origin]:
    """The indices of the units to keep, and an account of the rest."""
    units = len(cluster)
    rule = resolve(rule, cluster, any_of(gaps.every, units)[None])
    missing = {name: int(gap.sum()) for name, gap in gaps.every.items() if gap.any()}
    if not missing:
        return np.arange(units), Origin(rule=rule)
    columns_shown = ", ".join(f"{name!r} ({number:,})" for name, number in missing.items())
    if rule == "error":
        raise InputError(
            f"Values are missing in {columns_shown}. Fill them in, or set {option('missing')} to "
            "'weight', 'drop-cluster', 'drop-unit' or 'impute'."
        )

    imputes = rule in ("impute", "weight")
    essential = any_of(gaps.essential if imputes else {**gaps.covariates, **gaps.essential}, units)
    essential |= gaps.unknown
    unseen = any_of(gaps.outcome, units)
    lost = lost_units(rule, cluster, essential, unseen)
    if (lost | unseen).all():
        raise InputError(
            f"Nothing is left to analyse, as values are missing in {columns_shown}. Check those "
            f"columns, or choose another {option('missing')}."
        )
    dropped = int(lost.sum())
    clusters = len(np.setdiff1d(cluster[cluster >= 0], cluster[~lost]))
    warning = f"Values are missing in {columns_shown}."
    if dropped:
        warning += (
            f" Dropped {count(dropped, 'unit')} of {units:,}, and "
            f"{count(clusters, 'whole cluster')} (missing={rule!r})."
        )
    if rule == "drop-unit":
        warning += " A dropped member's treatment is hidden from its peers, which biases SATT."
    if rule == "weight" and np.isin(cluster[lost], cluster[~lost]).any():
        why = "whose treatment is unknown" if gaps.unknown.any() else "who cannot be identified"
        warning += f" Members {why} are left out, so their peers' exposure is understated."
    if kept := int((unseen & ~lost).sum()):
        warning += (
            f" Kept {count(kept, 'unit')} with no outcome, for whom like units are weighted to "
            "stand (missing='weight'); this takes losses to be random given covariates and "
            "treatments."
        )
    imputed = sum(int(gap[~lost].sum()) for gap in gaps.covariates.values())
    if rule == "impute" or imputed:
        marked = ", with indicators" * (rule == "impute")
        warning += f" Imputed {count(imputed, 'covariate value')}{marked}."
    origin = Origin(
        missing=missing,
        dropped_units=dropped,
        dropped_clusters=clusters,
        warnings=(warning,),
        rule=rule,
    )
    return np.flatnonzero(~lost), origin
