"""From the fitted comparisons of an analysis by exposure to its findings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, count_true
from ..designs.exposure.cells import with_own_cells
from ..designs.exposure.sample import ExposedSample
from ..effects import EFFECTS
from ..estimator.inference import Inference
from ..estimator.reasons import Reason
from ..estimator.scores import Scores
from ..parallel.workers import single_threaded
from ..reading.spelling import fold
from ..settings import NOT_BY_EXPOSURE, Exposures
from .analysis import Analysis
from .checks import messages
from .curves import effect_labels
from .estimation import effective_sampling_units, populations
from .exposure_pooling import ExposurePooling, comparisons
from .exposures import ExposureFindings, FromUnits, LevelEffects
from .influence_table import influence_table
from .notes import exposure_notes, learner_warnings
from .plain import TwoGroups, plain_table
from .tables import ensemble_weights, mean_over_fits, stack_rows

MAP_SQUARES = 300  # along a map's longer side
TREATED, EXPOSED, COMPARED = range(3)


def _subgroups(pooling: ExposurePooling) -> dict[Any, Array | None]:
    found = populations(pooling.exposed.sample, pooling.estimand)
    return {label: population.included for label, population in found.items()}


def _all_label(labels: Sequence[Any]) -> str:
    label = "all"
    while label in map(fold, labels):  # the column may have a level of that name
        label = f"({label})"
    return label


def _with_gaps(
    fitted: Inference | None, reasons: list[Reason | None], pooling: ExposurePooling
) -> Inference:
    """Over more points than were `fitted`: those with a reason have no estimate."""
    settings, at = pooling.settings, np.flatnonzero([each is None for each in reasons])
    unknown = np.full(len(reasons), np.nan)
    found = Inference.given(unknown, np.outer(unknown, unknown), settings.level)
    arrays: dict[str, Any] = {name: each.copy() for name, each in vars(found.support).items()}
    arrays["reason"][:], by_split = reasons, np.tile(unknown, (settings.repeats, 1))
    if fitted is not None:
        by_split[:, at], found.degrees[at] = fitted.by_split, fitted.degrees
        found.covariance[np.ix_(at, at)] = fitted.covariance
        for name, values in vars(fitted.support).items():
            arrays[name][at] = values
    support = replace(found.support, **arrays)
    return replace(found, by_split=by_split, one_scale=False, support=support)


def _level_effects(
    pooling: ExposurePooling, effect: str, subgroup: Any, among: Array | None, fitted: Any
) -> list[LevelEffects]:
    """Empty if no level has both of the effect's groups."""
    levels = pooling.exposed.levels
    by_level = comparisons(pooling.cells, effect, levels.base)
    if not by_level:
        return []
    faults = [max(cell.fault for cell in each) for each in by_level.values()]
    faults.append("" if fitted else faults[0])
    reasons = [Reason("thin_cell", {"fault": fault}) if fault else None for fault in faults]
    pools = [*([each] for each in by_level.values()), pooling.pool(effect)]
    targets, others = np.transpose([pooling.counts(each, among) for each in pools])
    labels = *(levels.labels[at] for at in by_level), _all_label(levels.labels)
    joint = _with_gaps(fitted, reasons, pooling)
    return [LevelEffects(effect, subgroup, labels, joint, targets, others)]


def _estimate(pooling: ExposurePooling) -> tuple[list[LevelEffects], pd.DataFrame | None, bool]:
    """Also the tests of equal subgroups, and whether the overlap kernel had to be used."""
    subgroups, moments, across = _subgroups(pooling), defaultdict(list), defaultdict(list)
    for repeat in range(pooling.settings.repeats):
        overall = defaultdict(list)
        for label, among in subgroups.items():
            scores = pooling.scores(repeat, among)
            for effect, found in pooling.moments(scores).items():
                moments[label, effect].append(found)
                if len(subgroups) > 1:
                    overall[effect].append(scores[effect].take([-1]))
        joined = {effect: Scores.join(parts) for effect, parts in overall.items()}
        for effect, found in pooling.moments(joined).items():
            across[effect].append(found)
    joints = {key: pooling.infer(splits) for key, splits in moments.items()}
    estimates = [
        each
        for label, among in subgroups.items()
        for effect in pooling.estimand.effects
        for each in _level_effects(pooling, effect, label, among, joints.get((label, effect)))
    ]
    tests = []
    for effect, splits in across.items():
        joint = pooling.infer(splits)
        statistic, p_value = joint.test_equal(effective_sampling_units(pooling.exposed.sample))
        tests.append((effect, statistic, p_value, bool(joint.supported.all() and p_value >= 0)))
    table = pd.DataFrame(tests, columns=["effect", "statistic", "p_value", "supported"])
    overlaps = any(each for splits in moments.values() for _, each in splits)
    return estimates, table if len(subgroups) > 1 else None, overlaps


def _level_counts(exposed: ExposedSample) -> pd.DataFrame:
    sample, levels, count = exposed.sample, exposed.levels, len(exposed.levels.labels)
    kinds = {"treated": sample.treated == 1, "untreated": sample.treated == 0}
    counted = sample.unit_weights > 0
    counts = {k: np.bincount(levels.codes[v & counted], minlength=count) for k, v in kinds.items()}
    is_base = np.arange(count) == levels.base
    return pd.DataFrame({"exposure": list(levels.labels), "base": is_base, **counts})


def _map_marks(exposed: ExposedSample) -> Array | None:
    """One for each kind of unit in each square of a grid, however many units there are."""
    if exposed.degrees is None:
        return None
    kind = np.where(exposed.levels.codes == exposed.levels.base, COMPARED, EXPOSED)
    marks = np.column_stack([exposed.degrees, np.where(exposed.sample.treated, TREATED, kind)])
    marks = marks[~np.isnan(marks).any(axis=1)]
    if not len(marks):
        return None
    # A region may straddle the date line.
    marks[:, 1] = min(
        (marks[:, 1] + 180) % 360 - 180, marks[:, 1] % 360, key=lambda each: round(np.ptp(each))
    )
    side = np.ptp(marks[:, :2], axis=0).max() / MAP_SQUARES or 1.0
    marks[:, :2] = np.round(marks[:, :2] / side) * side
    return pd.DataFrame(marks).drop_duplicates().sort_values([0, 1, 2]).to_numpy()


def _left_out(pooling: ExposurePooling) -> dict[str, float]:
    """By effect, the share of its target units whose level is not in its pool."""
    sample, levels, found = pooling.exposed.sample, pooling.exposed.levels, {}
    for effect in pooling.effects:
        is_target = sample.treated == EFFECTS[effect].target.treated
        is_target &= EFFECTS[effect].target.treated | (levels.codes != levels.base)
        targets = count_true(is_target & (sample.unit_weights > 0))
        found[effect] = 1 - pooling.counts(pooling.pool(effect), None)[0] / targets
    return found


def _plain_rows(pooling: ExposurePooling) -> Iterator[Any]:
    """For the effects that are one comparison at each level."""
    sample, labels = pooling.exposed.sample, pooling.exposed.levels.labels
    for subgroup, among in _subgroups(pooling).items():
        for effect in with_own_cells(pooling.estimand.effects):
            by_level = {
                labels[at]: [TwoGroups.of(sample, cell.units, cell.sample.treated == 1)]
                for at, (cell,) in pooling.fitted(effect).items()
            }
            every = [part for parts in by_level.values() for part in parts]
            for label, parts in {**by_level, _all_label(labels): every}.items():
                yield {"exposure": label, **effect_labels(effect, subgroup)}, parts, among


def _plain(pooling: ExposurePooling) -> pd.DataFrame:
    sample, kernel = pooling.exposed.sample, pooling.exposed.kernel
    return plain_table(sample, _plain_rows(pooling), pooling.settings.level, kernel)


def _exposures(pooling: ExposurePooling) -> pd.Series:
    sample, levels = pooling.exposed.sample, pooling.exposed.levels
    labels = np.array(levels.labels, dtype=object)[levels.codes]
    return pd.Series(labels, pd.Index(sample.rows, name="row"), name="exposure").sort_index()


def _influence(pooling: ExposurePooling) -> pd.DataFrame:
    subgroups = _subgroups(pooling)

    def of_split(repeat: int) -> Scores:
        by_group = (pooling.scores(repeat, among) for among in subgroups.values())
        return Scores.side_by_side([scores for each in by_group for scores in each.values()])

    parts = []
    for label, among in subgroups.items():
        for effect in pooling.effects:
            (each,) = _level_effects(pooling, effect, label, among, None)
            is_fitted = [*(reason is None for reason in each.joint.support.reason[:-1]), True]
            parts.append({**each.row_labels, "exposure": each.row_labels["exposure"][is_fitted]})
    splits = map(of_split, range(pooling.settings.repeats))
    return influence_table(splits, stack_rows(parts), pooling.exposed.sample)


def _settings(pooling: ExposurePooling, given: Exposures, provenance: Any) -> dict[str, Any]:
    kernel = pooling.exposed.kernel
    used: dict[str, Any] = {"learners": provenance.learners, **asdict(pooling.settings)}
    used |= {**asdict(pooling.estimand), "stacking": provenance.stacking}
    used |= {"by": None if used["by"] is None else str(used["by"])}
    used |= {"rings_km": given.rings_km, "conley_km": kernel.km if kernel else None}
    return {name: value for name, value in used.items() if name not in NOT_BY_EXPOSURE}


def _findings(
    pooling: ExposurePooling, given: Exposures, title: str, placebo: ExposureFindings | None
) -> ExposureFindings:
    exposed, runs = pooling.exposed, [*pooling.runs.values()]
    sample, settings = exposed.sample, _settings(pooling, given, runs[0].provenance)
    estimates, equalities, overlaps = _estimate(pooling)
    earlier = {(e.effect, e.subgroup): e for e in placebo.estimates} if placebo else {}
    pairs = [(earlier.get((each.effect, each.subgroup)), each) for each in estimates]
    placebos = [(first, main) for first, main in pairs if first and first.levels == main.levels]
    analysis = Analysis(sample, runs, estimates, settings, placebos, left_out=_left_out(pooling))
    absent = [e for e in pooling.estimand.effects if e not in {each.effect for each in estimates}]
    counts: Mapping[str, int] = {
        "units": sample.n_units,
        "clusters": sample.n_clusters,
        "se_clusters": sample.n_sampling_units,
        "smallest": int(sample.sizes[0]),
        "largest": int(sample.sizes[-1]),
        "treated": int(sample.treated.sum()),
        "comparisons": len(runs),
        "fits": len(analysis.records),
        "links": exposed.kernel.links if exposed.kernel else 0,
        **sample.missing_counts,
    }
    return ExposureFindings(
        estimates=tuple(estimates),
        levels=_level_counts(exposed),
        equalities=equalities,
        places=_map_marks(exposed),
        weights=mean_over_fits(ensemble_weights(analysis.records)),
        sample=dict(counts),
        columns={**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
        settings=settings,
        provenance=runs[0].provenance,
        meaning=exposed.levels.meaning,
        notes=tuple(exposure_notes(analysis, exposed.kernel, overlaps, absent)),
        warnings=tuple(messages(analysis)),
        learner_warnings=learner_warnings(analysis.records),
        title=title,
        placebo=placebo,
        from_units=FromUnits(
            plain=partial(single_threaded, partial(_plain, pooling)),
            exposures=partial(_exposures, pooling),
            influence=partial(single_threaded, partial(_influence, pooling)),
        ),
    )


def exposure_findings(
    poolings: list[ExposurePooling], given: Exposures, title: str
) -> ExposureFindings:
    """From the analysis, which any placebo follows."""
    placebo = None
    if len(poolings) > 1:
        placebo = _findings(poolings[1], given, f"Placebo. {title}".strip(), None)
    return _findings(poolings[0], given, title, placebo)
