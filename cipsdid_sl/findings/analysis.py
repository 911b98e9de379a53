"""All that a two-period analysis found. Reports and storage work from this."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, option
from ..estimator.policies import Policy, check_reference
from ..estimator.policy_effects import peer_share
from ..estimator.sensitivity import Sensitivity
from ..estimator.split import Split
from ..nuisance.features import SMALL_CLUSTER
from ..nuisance.run import Run
from ..settings import Estimand
from . import advice, tables
from .estimation import at_observed, populations, under_policies
from .curves import Curve, Estimates
from .diagnostics import Diagnostics
from .violations import placebo_cases


@dataclass(frozen=True, eq=False)
class Findings:
    run: Run
    estimand: Estimand
    curves: Estimates
    observed: Estimates  # empty if not fitted
    title: str = ""
    placebo: "Findings | None" = None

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
            "missing": run.sample.origin.rule,
            "observed": run.has_odds,
            **asdict(self.estimand),
        }

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self.run, self.curves, self.observed)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        truncated = self.diagnostics.truncation
        found = advice.worries(self.run, self.estimand, self.curves, self.observed, truncated)
        if earlier := self.placebo:
            both = [each.curves + each.observed for each in (earlier, self)]
            found += advice.placebo_worries(earlier.run, *both)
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
        """Whether the curves leave the spillover question open.

        They do so even if supported where take-up is dependent in large clusters: a policy treats
        peers independently, and there no value of it is near what happened.
        """
        is_large = np.median(self.run.sample.sizes) > SMALL_CLUSTER
        return (is_large and self.run.peer_law == "fitted") or not self.spillover_is_supported

    @property
    def leads_with_observed(self) -> bool:
        return bool(self.observed) and self.needs_observed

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
    def among_peered(self) -> Estimates:
        """Where some units live alone, and so count as 0: the spillovers on the others."""
        sizes, effects = self.run.sample.sizes, self.estimand.effects
        spillovers = tuple(effect for effect in effects if effect in ("SATT", "SATU"))
        if self.estimand.with_peers or not spillovers or sizes[0] > 1 or sizes[-1] == 1:
            return Estimates()
        estimand = replace(self.estimand, effects=spillovers, with_peers=True)
        return under_policies(self.run, [self.headline], estimand)

    @cached_property
    def _shares(self) -> dict[tuple[str, Any], Array]:
        splits = [Split(self.run, repeat) for repeat in range(len(self.run.plan.splits))]
        everyone = populations(self.run.sample, replace(self.estimand, by=None))
        groups = {**everyone, **populations(self.run.sample, self.estimand)}
        return {
            (policy.name, group): np.mean([peer_share(policy, s, each) for s in splits], axis=0)
            for policy in self.curves.policies
            for group, each in groups.items()
        }

    def peer_share(self, curve: Curve) -> Array:
        """(grid,) the share of a treated unit's peers that the policy treats."""
        return self._shares[curve.policy, curve.group]

    def overall_peer_share(self, policy: str) -> Array:
        return self._shares[policy, None]

    def peer_shares(self) -> pd.DataFrame:
        curves = self.curves.where(effect=self.estimand.effects[0])
        table = tables.by_policy(curves, lambda curve: {"peers_treated": self.peer_share(curve)})
        return table.drop(columns="effect")

    def violations(self, policy: Policy | None) -> list[tuple[dict[str, Any], Sensitivity]]:
        """At a policy's one value, or else at the observed allocation."""
        if self.placebo is None:
            raise InputError(
                "Sensitivity is measured against the trends before treatment, and this result has "
                f"none. Run estimate again with an earlier outcome as {option('placebo')}."
            )
        if policy is None and not self.observed:
            raise InputError(
                "The effects at the observed allocation were not fitted. Run estimate again with "
                f"{option('observed')} set to True."
            )
        return placebo_cases(self.run, self.placebo.run, policy, self.estimand)

    @cached_property
    def headline_violations(self) -> tuple[Policy | None, list[tuple[dict[str, Any], Sensitivity]]]:
        """At the observed allocation where the summary leads with that, and else at `headline`."""
        policy = None if self.leads_with_observed else self.headline
        return policy, self.violations(policy)
