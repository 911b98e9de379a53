"""Several stacks' findings side by side, and their paired differences."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import sub

import numpy as np
import pandas as pd

from ....analysis import tables
from ....analysis.estimation import paired
from ....analysis.findings import Findings
from ....analysis.messages import Message
from ....analysis.pooler import Pooler
from ....analysis.series import Series
from ....arrays import Array
from ..design import TWO_PERIODS


def by_stack(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(parts, names=["stack", None])
    return joined.reset_index(level="stack").reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Stacks:
    findings: Mapping[str, Findings]  # the first is the reference

    @property
    def reference(self) -> str:
        return next(iter(self.findings))

    @property
    def warnings(self) -> tuple[Message, ...]:
        """Every stack's warnings. Those that they do not share name their stack."""
        holders: dict[Message, list[str]] = {}
        for name, findings in self.findings.items():
            for message in findings.warnings:
                holders.setdefault(message, []).append(name)
        return tuple(
            own if len(names) == len(self.findings) else own.about(f"With {', '.join(names)}")
            for own, names in holders.items()
        )

    @property
    def have_observed(self) -> bool:
        return all(findings.observed for findings in self.findings.values())

    def stacked(self, table: Callable[[Findings], pd.DataFrame]) -> pd.DataFrame:
        return by_stack({name: table(findings) for name, findings in self.findings.items()})

    def observed(self) -> pd.DataFrame | None:
        return self.stacked(lambda findings: findings.tidy(True)) if self.have_observed else None

    def risks(self) -> pd.DataFrame:
        def row(findings: Findings) -> pd.DataFrame:
            run = findings.fitted.run
            risks = {name: risk.model for name, risk in run.nuisances.risks.items()}
            facts = {"peer_law": run.peer_law, "seconds": run.provenance.seconds}
            return pd.DataFrame([risks | facts])

        return self.stacked(row)

    @cached_property
    def differences(self) -> pd.DataFrame:
        return self._differences(observed=False)

    @cached_property
    def observed_differences(self) -> pd.DataFrame | None:
        return self._differences(observed=True) if self.have_observed else None

    def _differences(self, observed: bool) -> pd.DataFrame:
        (_, base), *others = self.findings.items()
        return by_stack({name: _less(findings, base, observed) for name, findings in others})


def _less(findings: Findings, base: Findings, observed: bool) -> pd.DataFrame:
    curves = base.select(observed)
    both = findings.fitted, base.fitted
    poolers = ([Pooler(own, pooling) for pooling in TWO_PERIODS.poolings(own)] for own in both)
    wanted = {curve.policy for curve in curves}
    found = {a.family.name: paired(a, b, sub) for a, b in zip(*poolers) if a.family.name in wanted}

    def columns(curve: Series) -> dict[str, Array]:
        difference = found[curve.policy][curve.subgroup][curve.effect]
        error = curve.numbers.std_error
        other = curve.like(findings.series)
        assert other is not None
        return {
            "difference": difference.estimate,
            "std_error": difference.std_error,
            "share_of_se": np.divide(difference.estimate, error, out=0 * error, where=error > 0),
            "supported": curve.supported & other.supported,
        }

    return tables.by_point(curves, columns)
