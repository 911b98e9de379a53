"""An event study's tables that take more than its paths: cells, other poolings and influences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..designs.event_study.cells import EventCell
from ..estimator.inference import Inference
from ..estimator.reasons import as_words
from ..estimator.scores import Scores
from ..parallel.workers import single_threaded
from .curves import NUMBERS, Numbers, effect_labels
from .estimation import effective_sampling_units
from .event_pooling import ByEffect, Pooling
from .influence_table import influence_table
from .plain import TwoGroups, plain_table
from .tables import stack_rows

CELL_NUMBERS = [name for name in NUMBERS if not name.startswith("band")]
POOLINGS = ("cohort", "period")
EQUALITY, PLAIN = "equality", "plain"


def cell_rows(pooling: Pooling, cell: EventCell, moments: ByEffect) -> list[dict[str, Any]]:
    found: Mapping[str, Inference] = {} if cell.fault else pooling.of_one_cell(cell, moments)
    rows, size, facts = [], len(pooling.policy.values), cell.facts(pooling.among)
    censored = facts.pop("censored")  # it goes last, so that the other columns keep their places
    for effect in pooling.estimand.effects:
        numbers: Array = np.full((len(CELL_NUMBERS), size), np.nan)
        reason: Array = np.full(size, cell.fault)
        if each := found.get(effect):
            numbers = np.array([each.estimate, each.std_error, *each.interval(), each.p_value])
            reason = as_words(each.support.reason)
        rows.append(
            {
                **pooling.labels(0, effect),
                "parameter": np.full(size, np.nan) if pooling.observed else pooling.policy.values,
                **facts,
                "fitted": not cell.fault,
                **dict(zip(CELL_NUMBERS, numbers + 0.0)),
                "supported": reason == "",
                "reason": reason,
                "censored": censored,
            }
        )
    return rows


def _pooled_rows(pooling: Pooling, by: str) -> Iterator[dict[str, Any]]:
    """Over the treated periods, for each cohort or each period."""
    place = POOLINGS.index(by)
    groups: dict[Any, list[EventCell]] = {}
    for cell in sorted(pooling.treated_cells, key=lambda cell: getattr(cell, by)):
        groups.setdefault(cell.labels[place], []).append(cell)
    cells = list(groups.values())
    found = pooling.joint(cells, lambda repeat: map(pooling.scores, pooling.pools(cells, repeat)))
    labels = pd.Series(list(groups)).to_numpy()
    for point, effect in pooling.rows:
        numbers = Numbers.from_inference(found[point][effect]).columns()
        yield {**pooling.labels(point, effect), by: labels, **numbers}


def _equality_rows(poolings: Sequence[Pooling]) -> Iterator[dict[str, Any]]:
    """The poolings differ in their subgroup alone."""
    first, cells = poolings[0], [poolings[0].treated_cells]
    found = first.joint(
        cells, lambda repeat: [each.scores(*each.pools(cells, repeat)) for each in poolings]
    )
    for point, effect in first.rows:
        joint = found[point][effect]
        statistic, p_value = joint.test_equal(effective_sampling_units(first.sample))
        labels = {k: v for k, v in first.labels(point, effect).items() if k != "group"}
        supported = bool(joint.supported.all() and p_value >= 0)
        yield {
            **labels,
            "statistic": np.array([statistic]),
            "p_value": p_value,
            "supported": supported,
        }


def _plain_rows(pooling: Pooling, outcomes: Array) -> Iterator[Any]:
    """By event time, and last over the treated periods, which has no event time."""

    def groups(cell: EventCell) -> TwoGroups:
        change = cell.sample.change
        before = outcomes[cell.period, cell.units] - change
        return TwoGroups(cell.units, cell.sample.treated == 1, change, before)

    labels = effect_labels(pooling.observed or "DATT", pooling.subgroup)
    among = pooling.among
    if pooling.estimand.with_peers:
        among = pooling.sample.has_peers & (True if among is None else among)
    for time, cells in zip([*pooling.times, np.nan], [*pooling.by_time, pooling.treated_cells]):
        yield {**labels, "event_time": float(time)}, map(groups, cells), among


@dataclass(frozen=True, eq=False)
class Fits:
    """What is worked out only on request. It holds unit-level values, and so is not saved."""

    poolings: Sequence[Pooling]  # in the order of the paths, and only those with cells
    outcomes: Array  # (periods, units)

    def plain(self) -> pd.DataFrame:
        """Policies share their cells, so one of them stands for all."""
        distinct = {(each.observed, each.subgroup): each for each in self.poolings}.values()
        rows = (row for each in distinct for row in _plain_rows(each, self.outcomes))
        return plain_table(self.poolings[0].sample, rows, self.poolings[0].settings.level)

    def table(self, name: str) -> pd.DataFrame:
        """`name` is one of `POOLINGS`, `EQUALITY` or `PLAIN`."""
        if name == PLAIN:
            return self.plain()
        alike: dict[tuple[str, str], list[Pooling]] = {}
        for each in self.poolings:
            alike.setdefault((each.policy.name, each.observed), []).append(each)
        if name == EQUALITY:
            rows = (row for each in alike.values() for row in _equality_rows(each))
        else:
            rows = (row for each in self.poolings for row in _pooled_rows(each, name))
        return single_threaded(lambda: stack_rows(list(rows)))

    def influence(self, overall: bool, observed: bool) -> pd.DataFrame:
        """In the order of the rows of the table of estimates."""
        poolings = [each for each in self.poolings if bool(each.observed) == observed]
        wanted = slice(-1, None) if overall else slice(-1)

        def of_split(repeat: int) -> Scores:
            parts = []
            for each in poolings:
                by_time = list(map(each.scores, each.time_pools(repeat)))[wanted]
                parts += [s[name].take([at]) for at, name in each.rows for s in by_time]
            return Scores.side_by_side(parts)

        labels = pd.DataFrame(
            {**each.labels(*row), **({} if overall else {"event_time": time})}
            for each in poolings
            for row in each.rows
            for time in each.times[: 1 if overall else None]
        )
        labels = labels.drop(columns=["policy", "parameter"]) if observed else labels
        repeats = range(poolings[0].settings.repeats)
        return influence_table(map(of_split, repeats), labels, poolings[0].sample)
