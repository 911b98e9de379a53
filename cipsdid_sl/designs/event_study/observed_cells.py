"""An event study's cells at the observed allocation.

Each compares one group of units with those in clusters where nobody has started. No policy is
involved, so it is a problem without peers, in which the group's units are the treated. A cluster
still stays whole in folds and standard errors, and its other members enter through the covariates.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.cell import without_peers
from ...arrays import Array
from ...data.sample import AnalysisSample
from ...nuisance.covariate_columns import CovariateColumns, Layout
from .cells import EventCell
from .cohorts import Cohort, Selection
from .options import Events
from .sample import Waves


def _describing_columns(sample: AnalysisSample) -> Array:
    """Return what the learners see of a unit and its cluster, whatever that cluster's size."""
    crossed, others = CovariateColumns(sample, Layout("exchangeable", "apart")).make()
    return np.vstack([*crossed, *others]).T.astype(float)


def _cohort_cells(cohort: Cohort) -> Iterator[EventCell]:
    whole = cohort.select(*cohort.at_start())
    if not whole.sample.treated.any():
        return
    apart = without_peers(whole.sample, _describing_columns(whole.sample))
    clusters = whole.sample.per_unit(whole.clusters)
    has_started = cohort.sample.in_clusters_of(cohort.starts)
    made: dict[bytes, Selection] = {}
    for period in cohort.periods:
        horizon = cohort.horizon(period)
        unexposed = ~cohort.sample.in_clusters_of(~cohort.not_yet_treated(horizon))
        exposed = has_started & (cohort.first_treated > horizon)
        unknown = ~cohort.is_known(horizon) & (exposed | unexposed)
        doubtful = (unknown & exposed) | cohort.lost(unknown & unexposed)
        change = np.where(doubtful, np.nan, cohort.change(period))
        kept = ~cohort.lost(np.zeros_like(unknown), change)
        groups = {
            "TATT": (cohort.starts, unexposed),
            "SATU": (exposed, unexposed & cohort.sample.has_peers),
        }
        for effect, (target, comparison) in groups.items():
            members = ((target | comparison) & kept)[whole.units]
            key = effect.encode() + np.packbits(members).tobytes()
            if key not in made:
                sample, units, _ = apart.select(members, target[whole.units])
                made[key] = Selection(sample, whole.units[units], clusters[units], whole.lost)
            sample = made[key].sample.with_change(change[made[key].units])
            if sample.treated @ sample.seen:
                cell = EventCell.from_selection(cohort, period, made[key], sample)
                yield replace(cell, effect=effect)


def observed_cells(waves: Waves, events: Events) -> list[EventCell]:
    """Make the cells of TATT and SATU, with event time counted from a cluster's first start."""
    cohorts = Cohort.with_base_period(waves, events)
    return [cell for cohort in cohorts for cell in _cohort_cells(cohort)]
