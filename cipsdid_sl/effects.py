"""The table of effects. Everything else finds an effect here, by its name."""

from collections.abc import Sequence
from dataclasses import dataclass

DIRECT, SPILLOVER, TOTAL = "direct", "spillover", "total"


@dataclass(frozen=True)
class Group:
    """Units by their own treatment and their peers'. None leaves a condition open."""

    name: str  # as messages call them
    treated: bool
    exposed: bool | None = None  # to at least one treated peer
    needs_peers: bool = False


TREATED = Group("treated units", treated=True)
UNTREATED = Group("untreated units", treated=False)
UNTREATED_WITH_PEERS = Group("untreated units that have peers", treated=False, needs_peers=True)
EXPOSED = Group("untreated units with a treated peer", False, exposed=True, needs_peers=True)
UNEXPOSED = Group("untreated units with no treated peer", treated=False, exposed=False)


@dataclass(frozen=True)
class Observed:
    """An effect at the observed allocation: one group less another, weighted by a model's odds."""

    target: Group
    comparison: Group
    model: str


@dataclass(frozen=True)
class Effect:
    label: str  # for headings
    noun: str  # for sentences
    full_wording: str  # for a sentence's first effect, which says what acts on what
    meaning: str  # follows the noun and "is"
    target: Group  # whom it averages over, under a policy
    contrast: str  # DIRECT, SPILLOVER, or TOTAL for a sum of parts
    parts: tuple[str, ...] = ()  # under a policy, the effects that it is the sum of
    observed: Observed | None = None
    observed_parts: tuple[str, ...] = ()  # at the observed allocation, the first less the second

    @property
    def needs_peers(self) -> bool:
        """Whether, at the observed allocation, it is about units with peers alone."""
        return bool(self.observed and self.observed.target.needs_peers)


# The order is that of every table. It also fixes the odds models' seeds, so add rows at the end.
EFFECTS = {
    "DATT": Effect(
        label="Direct effect",
        noun="the direct effect on the treated",
        full_wording="the direct effect of {treatment} on {outcome} among the treated (DATT)",
        meaning="what a treated unit's own treatment does to it",
        target=TREATED,
        contrast=DIRECT,
        observed=Observed(TREATED, UNTREATED, "direct odds"),
    ),
    "SATT": Effect(
        label="Spillover effect",
        noun="the spillover on the treated",
        full_wording="the spillover of {treatment} on {outcome} among the treated (SATT)",
        meaning="what its peers' treatment would do to a treated unit if it were untreated",
        target=TREATED,
        contrast=SPILLOVER,
        observed_parts=("TATT", "DATT"),
    ),
    "TATT": Effect(
        label="Total effect",
        noun="the total effect on the treated",
        full_wording="the total effect of {treatment} on {outcome} among the treated (TATT)",
        meaning="what its own and its peers' treatment together do to a treated unit",
        target=TREATED,
        contrast=TOTAL,
        parts=("SATT", "DATT"),
        observed=Observed(TREATED, UNEXPOSED, "total odds"),
    ),
    "SATU": Effect(
        label="Spillover on the untreated",
        noun="the spillover on the untreated",
        full_wording="the spillover of {treatment} on {outcome} among the untreated (SATU)",
        meaning="what its peers' treatment does to an untreated unit",
        target=UNTREATED,
        contrast=SPILLOVER,
        observed=Observed(EXPOSED, UNEXPOSED, "spillover odds"),
    ),
}
AT_OBSERVED = tuple(name for name, row in EFFECTS.items() if row.observed or row.observed_parts)


def without_sums(names: Sequence[str]) -> list[str]:
    """Leave out a sum whose parts are there, as sentences and figures do."""
    return [n for n in names if not (EFFECTS[n].parts and set(EFFECTS[n].parts) <= set(names))]


def with_formulas(names: Sequence[str]) -> list[str]:
    """Return the effects that these are made of, each of which has a formula of its own."""
    needed = {part for name in names for part in EFFECTS[name].parts or (name,)}
    return [name for name in EFFECTS if name in needed]


def in_full(name: str) -> str:
    """Write "the direct effect on the treated (DATT)"."""
    return f"{EFFECTS[name].noun} ({name})"


def heading(name: str) -> str:
    """Write "Direct effect (DATT)"."""
    return f"{EFFECTS[name].label} ({name})"


def with_own_cells(names: Sequence[str]) -> list[str]:
    """Return the comparisons of two groups that these effects are made of, without a policy."""
    needed = {part for name in names for part in EFFECTS[name].observed_parts or (name,)}
    return [name for name in EFFECTS if name in needed]
