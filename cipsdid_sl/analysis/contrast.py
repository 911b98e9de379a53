"""What a design asks the core to estimate: contrasts of its cells, laid along an axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..arrays import Array
from ..estimator.families import OBSERVED, Family
from ..estimator.reasons import Reason
from .cell import Cell
from .series import Axis

Pool = tuple[Cell, ...]  # cells whose numerators and denominators are added up
# From a subgroup's mask to each effect's facts, which are (points,) or (policy values, points).
Facts = Callable[[Array | None], Mapping[str, Mapping[str, Array]]]


@dataclass(frozen=True, eq=False)
class Contrast:
    """One estimate: that of a pool of cells, less that of any second pool."""

    label: Any
    added: Pool = ()
    subtracted: Pool = ()
    # Where some of its cells dilute it and do nothing to support it, it is judged as this one is.
    judged_as: "Contrast | None" = None
    reason: Reason | None = None  # why it has no estimate, and then no cells

    @property
    def pools(self) -> list[Pool]:
        others = self.judged_as.pools if self.judged_as else []
        return [*filter(None, [self.added, self.subtracted]), *others]


@dataclass(frozen=True, eq=False)
class Pooling:
    """One family's effects, each with a contrast for every point of the axis.

    Along the policy's values, an effect has just one contrast.
    """

    family: Family
    axis: Axis
    contrasts: Mapping[str, Sequence[Contrast]]  # by effect; an overall one comes last
    cells: Sequence[Cell]  # all that were fitted for the family, whose learners are judged together
    base: int | None = None  # as in `Series`
    facts: Facts | None = None

    @classmethod
    def for_all_effects(
        cls, family: Family, axis: Axis, contrasts: Sequence[Contrast], cells: Sequence[Cell]
    ) -> "Pooling":
        """Give the same contrasts to every effect, and to those that they are made of."""
        effects = [name for effect in family.effects for name in (*family.parts(effect), effect)]
        return cls(family, axis, dict.fromkeys(effects, contrasts), cells)

    @property
    def effects(self) -> list[str]:
        """The effects that are reported, without those that are only their parts."""
        return [effect for effect in self.family.effects if effect in self.contrasts]

    @property
    def is_observed(self) -> bool:
        return self.family.name == OBSERVED

    def estimable(self, effect: str) -> list[Contrast]:
        return [contrast for contrast in self.contrasts[effect] if not contrast.reason]
