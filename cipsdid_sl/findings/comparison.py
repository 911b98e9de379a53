"""Several stacks' findings on the same folds, side by side."""

from dataclasses import dataclass
from functools import cached_property
from operator import sub
from typing import Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.policies import Policy
from . import tables
from .analysis import Findings
from .estimation import Family, paired
from .curves import Curve


@dataclass(frozen=True, eq=False)
class Compared:
    stacks: Mapping[str, Findings]  # the first is the reference

    @property
    def reference(self) -> str:
        return next(iter(self.stacks))

    @property
    def first(self) -> Findings:
        return self.stacks[self.reference]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every stack's warnings. Those that they do not share name their stack."""
        holders: dict[str, list[str]] = {}
        for name, findings in self.stacks.items():
            for text in findings.warnings:
                holders.setdefault(text, []).append(name)
        return tuple(
            text if len(names) == len(self.stacks) else f"With {', '.join(names)}: {text}"
            for text, names in holders.items()
        )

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
        table = tables.by_stack({name: f.diagnostics.weights for name, f in self.stacks.items()})
        groups = table.groupby(["stack", "nuisance", "learner"], sort=False)
        return groups[["weight", "cv_risk"]].mean().reset_index()


def _less(findings: Findings, base: Findings, observed: bool) -> pd.DataFrame:
    ours, theirs = (each.observed if observed else each.curves for each in (findings, base))
    policies: Sequence[Policy | None] = theirs.policies if not observed else (None,)
    families = [Family(policy, base.estimand) for policy in policies]
    gaps = {family.name: paired(findings.run, base.run, family, sub) for family in families}

    def columns(curve: Curve) -> dict[str, Array]:
        gap, error = gaps[curve.policy][curve.group][curve.effect], curve.numbers.std_error
        other = ours.like(curve)
        assert other is not None
        return {
            "difference": gap.estimate,
            "std_error": gap.std_error,
            "share_of_se": np.divide(gap.estimate, error, out=0 * error, where=error > 0),
            "supported": curve.numbers.supported & other.numbers.supported,
        }

    return tables.by_policy(theirs, columns)
