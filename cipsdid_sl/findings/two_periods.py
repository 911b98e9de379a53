"""All that a two-period analysis found. Reports and storage work from this."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..effects import EFFECTS, SPILLOVER
from ..errors import InputError, option
from ..estimator.policies import Policy, check_reference
from ..estimator.policy_effects import peer_share
from ..estimator.split import Split
from ..nuisance.covariate_columns import SMALL_CLUSTER
from ..nuisance.run import Run
from ..settings import Estimand
from . import tables
from .analysis import Analysis
from .checks import OF_FITS, messages
from .curves import Curve, Estimates
from .diagnostics import Diagnostics
from .estimation import PolicyFamily, at_observed, populations, scores_by_split, under_policies
from .influence_table import influence_table
from .plain import plain_of_two_periods
from .violations import Case, placebo_cases, sensitivity_table
from .warnings import Message


@dataclass(frozen=True, eq=False)
class Findings:
    run: Run
    estimand: Estimand
    curves: Estimates
    observed: Estimates  # empty if not fitted
    title: str = ""
    placebo: "Findings | None" = None
    keywords: tuple[str, ...] | None = None  # those that remedies may name, if not all

    @classmethod
    def of(
        cls, runs: Sequence[Run], policies: Sequence[Policy], estimand: Estimand, title: str
    ) -> "Findings":
        """From a run, and its placebo's if there is one."""
        check_reference(policies, estimand.reference)
        run, *earlier = runs
        placebo = (
            cls.of(earlier, policies, estimand, f"Placebo. {title}".strip()) if earlier else None
        )
        curves = under_policies(run, policies, estimand)
        return cls(run, estimand, curves, at_observed(run, estimand), title, placebo)

    @property
    def runs(self) -> list[Run]:
        return [self.run, *(self.placebo.runs if self.placebo else ())]

    def with_odds(self, runs: Sequence[Run]) -> "Findings":
        """The same curves, from `runs` that have gained the odds for the observed allocation."""
        placebo = self.placebo and self.placebo.with_odds(runs[1:])
        observed = at_observed(runs[0], self.estimand)
        return replace(self, run=runs[0], observed=observed, placebo=placebo)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were used, with each "auto" resolved."""
        run = self.run
        return {
            "learners": run.provenance.learners,
            **asdict(run.settings),
            "layout": run.plan.layout.name,
            "interactions": run.plan.layout.interactions,
            "peer_law": run.peer_law,
            "stacking": run.provenance.stacking,
            "missing": run.sample.origin.rule,
            "observed": run.has_odds,
            **asdict(self.estimand),
        }

    @cached_property
    def analysis(self) -> Analysis:
        curves = self.curves + self.observed
        earlier = self.placebo.curves + self.placebo.observed if self.placebo else Estimates()
        placebos = [(placebo, curve) for curve in curves if (placebo := earlier.like(curve))]
        return Analysis(self.run.sample, [self.run], curves.curves, self.settings, placebos)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self.analysis, self.curves, self.observed)

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        found = messages(self.analysis, keywords=self.keywords)
        for each in messages(self.placebo.analysis, OF_FITS, self.keywords) if self.placebo else ():
            if each not in found:
                found.append(replace(each, statement=f"In the placebo: {each.statement}"))
        return tuple(found)

    @property
    def leading(self) -> list[Curve]:
        """The first family's curves."""
        return self.curves.where(policy=self.curves.curves[0].policy)

    def _at(self, point: int) -> Policy:
        policy = self.curves.policies[0]
        return replace(policy, values=policy.values[[point]])

    @property
    def headline(self) -> Policy:
        """The one policy value that sentences quote."""
        curve = next((c for c in self.leading if c.effect == "SATT"), self.leading[0])
        return self._at(curve.headline(self.estimand.reference))

    @cached_property
    def spillover_is_supported(self) -> bool:
        """Whether SATT itself is, at the middle of the grid."""
        spillovers = [curve for curve in self.leading if curve.effect == "SATT"]
        if not spillovers or self.estimand.reference is not None:
            estimand = replace(self.estimand, effects=("SATT",), reference=None)
            spillovers = list(
                under_policies(self.run, [self._at(self.leading[0].middle)], estimand)
            )
        return all(curve.numbers.supported[curve.middle] for curve in spillovers)

    @property
    def needs_observed(self) -> bool:
        """Whether the curves leave a question open, at the middle of their grid.

        They do so even if supported where take-up is dependent in large clusters: a policy treats
        peers independently, and there no value of it is near what happened.
        """
        is_large = np.median(self.run.sample.sizes) > SMALL_CLUSTER
        has_peers = self.run.sample.sizes[-1] > 1
        fails = has_peers and not all(c.numbers.supported[c.middle] for c in self.leading)
        is_far = is_large and self.run.peer_law == "fitted"
        return bool(is_far or fails or not self.spillover_is_supported)

    @property
    def leads_with_observed(self) -> bool:
        return self.needs_observed and any(each.numbers.supported[0] for each in self.observed)

    @cached_property
    def plain(self) -> pd.DataFrame:
        return plain_of_two_periods(self.run.sample, self.estimand, self.run.settings.level)

    @cached_property
    def relative(self) -> "Findings | None":
        """Where SATT is unsupported: its differences from the grid's middle, if any are not."""
        if self.estimand.reference is not None or self.spillover_is_supported:
            return None
        first = self.leading[0]
        reference = float(first.values[first.middle])
        estimand = replace(self.estimand, effects=("SATT",), reference=reference)
        curves = under_policies(self.run, self.curves.policies[:1], estimand)
        if not any((c.numbers.supported & (c.values != reference)).any() for c in curves):
            return None
        return Findings(self.run, estimand, curves, Estimates(), self.title)

    @cached_property
    def among_units_with_peers(self) -> Estimates:
        """Where some units live alone, and so count as 0: the spillovers on the others."""
        sizes, effects = self.run.sample.sizes, self.estimand.effects
        spillovers = tuple(effect for effect in effects if EFFECTS[effect].contrast == SPILLOVER)
        if self.estimand.with_peers or not spillovers or sizes[0] > 1 or sizes[-1] == 1:
            return Estimates()
        estimand = replace(self.estimand, effects=spillovers, with_peers=True)
        return under_policies(self.run, [self.headline], estimand)

    @cached_property
    def _shares(self) -> dict[tuple[str, Any], Array]:
        splits = [Split(self.run, repeat) for repeat in range(len(self.run.plan.splits))]
        everyone = populations(self.run.sample, replace(self.estimand, by=None))
        targets = {**everyone, **populations(self.run.sample, self.estimand)}
        return {
            (policy.name, subgroup): np.mean([peer_share(policy, s, each) for s in splits], axis=0)
            for policy in self.curves.policies
            for subgroup, each in targets.items()
        }

    def peer_share(self, curve: Curve) -> Array:
        """(grid,) the share of a treated unit's peers that the policy treats."""
        return self._shares[curve.policy, curve.subgroup]

    def overall_peer_share(self, policy: str) -> Array:
        return self._shares[policy, None]

    def peer_shares(self) -> pd.DataFrame:
        curves = self.curves.where(effect=self.estimand.effects[0])
        table = tables.by_policy(curves, lambda curve: {"peers_treated": self.peer_share(curve)})
        return table.drop(columns="effect")

    def _require_observed(self) -> None:
        if not self.observed:
            raise InputError(
                "The effects at the observed allocation were not fitted. Run estimate again with "
                f"{option('observed')} set to True."
            )

    def influence(self, observed: bool) -> pd.DataFrame:
        if observed:
            self._require_observed()
        policies: Sequence[Policy | None] = (None,) if observed else tuple(self.curves.policies)
        labels = tables.by_policy(self.observed if observed else self.curves, lambda curve: {})
        scores = scores_by_split(self.run, [PolicyFamily(each, self.estimand) for each in policies])
        labels = labels.drop(columns=["policy", "parameter"]) if observed else labels
        return influence_table(scores, labels, self.run.sample)

    def violations(self, policy: Policy | None, restriction: str = "relative") -> list[Case]:
        """At a policy's one value, or else at the observed allocation."""
        if self.placebo is None:
            raise InputError(
                "Sensitivity is measured against the trends before treatment, and this result has "
                f"none. Run estimate again with an earlier outcome as {option('placebo')}."
            )
        if policy is None:
            self._require_observed()
        return placebo_cases(self.run, self.placebo.run, policy, self.estimand, restriction)

    @cached_property
    def headline_violations(self) -> list[Case]:
        """At the observed allocation where the summary leads with that, and else at `headline`."""
        return self.violations(None if self.leads_with_observed else self.headline)

    @cached_property
    def headline_sensitivity(self) -> pd.DataFrame:
        return sensitivity_table(self.headline_violations)
