"""The result of a comparison of stacks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial, wraps
from typing import Any, Concatenate, ParamSpec

import pandas as pd

from ....results.base import Reported
from ..design import TWO_PERIODS
from ..result import Result
from .differences import Stacks, by_stack
from .report import ComparisonReport

P = ParamSpec("P")


def _for_each_stack(
    method: Callable[Concatenate[Result, P], pd.DataFrame], join: Callable[..., pd.DataFrame]
) -> Callable[Concatenate[Any, P], pd.DataFrame]:
    """Make a comparison's method, with the same arguments, that joins every stack's table."""

    @wraps(method)
    def joined(self: Any, /, *args: P.args, **keywords: P.kwargs) -> pd.DataFrame:
        return join({name: method(own, *args, **keywords) for name, own in self.results.items()})

    return joined


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """The same two-period analysis with several sets of learners, and how much they differ.

    It is made by `compare`. Its tables have a column `stack` for the learners' name.

    Attributes
    ----------
    results : dict of Result
        Each stack's own result. Differences are measured from the first.
    """

    results: Mapping[str, Result]
    _design, _report_type = TWO_PERIODS, ComparisonReport

    def __post_init__(self) -> None:
        object.__setattr__(self, "_findings", self.results[self.reference]._findings)

    @cached_property
    def _stacks(self) -> Stacks:
        return Stacks({name: result._findings for name, result in self.results.items()})

    def _report(self) -> ComparisonReport:
        return ComparisonReport(self._stacks)

    @property
    def reference(self) -> str:
        """The name of the set of learners from which the others' differences are measured."""
        return next(iter(self.results))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what to worry about, which name the learners unless they hold for all."""
        return tuple(map(str, self._stacks.warnings))

    @property
    def observed(self) -> pd.DataFrame | None:
        """A table of the effects with everyone's treatment as it was, or None if not fitted."""
        return self._stacks.observed()

    tidy = _for_each_stack(Result.tidy, by_stack)
    support = _for_each_stack(Result.support, by_stack)
    sensitivity = _for_each_stack(Result.sensitivity, by_stack)
    influence = _for_each_stack(Result.influence, partial(pd.concat, axis=1, names=["stack"]))

    def differences(self, observed: bool = False) -> pd.DataFrame | None:
        """Give how far each set of learners' estimates lie from the first set's.

        Parameters
        ----------
        observed : bool
            Whether to compare the effects at the observed allocation. It gives None without them.

        Returns
        -------
        pandas.DataFrame
            `std_error` is that of the difference, from the same clusters' scores. `share_of_se` is
            the difference over the first estimate's own standard error.
        """
        table = self._stacks.observed_differences if observed else self._stacks.differences
        return None if table is None else table.copy()

    def risks(self) -> pd.DataFrame:
        """Give each model's mean squared error on held-out units, and how long fitting took.

        Returns
        -------
        pandas.DataFrame
        """
        return self._stacks.risks()

    def weights(self) -> pd.DataFrame:
        """Give each learner's mean weight in its ensemble, and its mean cross-validated error.

        Returns
        -------
        pandas.DataFrame
        """
        return self._stacks.stacked(lambda findings: findings.record.weights)
