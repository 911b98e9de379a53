"""Several stacks' findings on the same folds, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import sub

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.policies import Policy
from . import tables
from .curves import Curve
from .estimation import PolicyFamily, paired
from .two_periods import Findings
from .warnings import Message


@dataclass(frozen=True, eq=False)
class Compared:
    stacks: Mapping[str, Findings]  # the first is the reference

    @property
    def reference(self) -> str:
        return next(iter(self.stacks))

    @property
    def title(self) -> str:
        return self.first.title

    @property
    def first(self) -> Findings:
        return self.stacks[self.reference]

    @property
    def warnings(self) -> tuple[Message, ...]:
        """Every stack's warnings. Those that they do not share name their stack."""
        holders: dict[Message, list[str]] = {}
        for name, findings in self.stacks.items():
            for message in findings.warnings:
                holders.setdefault(message, []).append(name)

        def named(message: Message, names: list[str]) -> Message:
            return replace(message, statement=f"With {', '.join(names)}: {message.statement}")

        shared = len(self.stacks)
        return tuple(m if len(names) == shared else named(m, names) for m, names in holders.items())

    @property
    def plain(self) -> pd.DataFrame:
        return self.first.plain

    def tidy(self) -> pd.DataFrame:
        return tables.by_stack({name: tables.tidy(f.curves) for name, f in self.stacks.items()})

    def observed(self) -> pd.DataFrame | None:
        found = {name: tables.tidy(f.observed) for name, f in self.stacks.items() if f.observed}
        return tables.by_stack(found) if found else None

    @cached_property
    def differences(self) -> pd.DataFrame:
        return self._differences(observed=False)

    @cached_property
    def observed_differences(self) -> pd.DataFrame | None:
        fitted = all(findings.observed for findings in self.stacks.values())
        return self._differences(observed=True) if fitted else None

    def _differences(self, observed: bool) -> pd.DataFrame:
        others = list(self.stacks.items())[1:]
        return tables.by_stack({name: _less(each, self.first, observed) for name, each in others})

    def influence(self, observed: bool) -> pd.DataFrame:
        """The stacks share their sampling units, and their order."""
        each = {name: findings.influence(observed) for name, findings in self.stacks.items()}
        return pd.concat(each, axis=1, names=["stack"])

    def risks(self) -> pd.DataFrame:
        rows = {
            name: {
                **findings.diagnostics.risks,
                "peer_law": findings.run.peer_law,
                "seconds": findings.run.provenance.seconds,
            }
            for name, findings in self.stacks.items()
        }
        return tables.by_stack({name: pd.DataFrame([row]) for name, row in rows.items()})

    def weights(self) -> pd.DataFrame:
        weights = {name: findings.diagnostics.weights for name, findings in self.stacks.items()}
        return tables.by_stack({name: tables.mean_over_fits(w) for name, w in weights.items()})


def _less(findings: Findings, base: Findings, observed: bool) -> pd.DataFrame:
    ours, theirs = (each.observed if observed else each.curves for each in (findings, base))
    policies: Sequence[Policy | None] = theirs.policies if not observed else (None,)
    families = [PolicyFamily(policy, base.estimand) for policy in policies]
    gaps = {family.name: paired(findings.run, base.run, family, sub) for family in families}

    def columns(curve: Curve) -> dict[str, Array]:
        gap, error = gaps[curve.policy][curve.subgroup][curve.effect], curve.numbers.std_error
        other = ours.like(curve)
        assert other is not None
        return {
            "difference": gap.estimate,
            "std_error": gap.std_error,
            "share_of_se": np.divide(gap.estimate, error, out=0 * error, where=error > 0),
            "supported": curve.numbers.supported & other.numbers.supported,
        }

    return tables.by_policy(theirs, columns)
