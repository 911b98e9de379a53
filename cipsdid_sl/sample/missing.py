"""The four ways with missing values."""

import numpy as np

from ..arrays import Array
from ..errors import InputError, count, option
from .panel import Origin


def apply_rule(
    rule: str, cluster: Array, gaps: dict[str, Array], covariate_gaps: dict[str, Array]
) -> tuple[Array, Origin]:
    """The indices of the units to keep, and an account of the rest."""
    every_gap = {**covariate_gaps, **gaps}
    missing = {name: int(gap.sum()) for name, gap in every_gap.items() if gap.any()}
    if not missing:
        return np.arange(len(cluster)), Origin()
    listed = ", ".join(f"{name!r} ({number:,})" for name, number in missing.items())
    if rule == "error":
        raise InputError(
            f"Values are missing in {listed}. Fill them in, or set {option('missing')} to "
            "'drop-cluster', 'drop-unit' or 'impute'."
        )

    lost = np.any(list((gaps if rule == "impute" else every_gap).values()), axis=0)
    if rule != "drop-unit":
        lost = np.isin(cluster, cluster[lost])
    if lost.all():
        raise InputError(
            f"Nothing is left to analyse, as values are missing in {listed}. Check those "
            f"columns, or choose another {option('missing')}."
        )
    dropped = int(lost.sum())
    clusters = len(np.setdiff1d(cluster[cluster >= 0], cluster[~lost]))
    warning = f"Values are missing in {listed}."
    if dropped:
        warning += (
            f" Dropped {count(dropped, 'unit')} of {len(cluster):,}, and "
            f"{count(clusters, 'whole cluster')} (missing={rule!r})."
        )
    if rule == "drop-unit":
        warning += " A dropped member's treatment is hidden from its peers, which biases SATT."
    if rule == "impute":
        imputed = sum(int(gap[~lost].sum()) for gap in covariate_gaps.values())
        warning += f" Imputed {count(imputed, 'covariate value')}, with indicators."
    origin = Origin(
        missing=missing, dropped_units=dropped, dropped_clusters=clusters, warnings=(warning,)
    )
    return np.flatnonzero(~lost), origin
