"""Coverage with ensembles, on designs small enough to be fitted hundreds of times."""

from typing import Any

from . import worlds
from .engine import Cell
from .stress import DELTAS, Curves, finish, verdict

__all__ = ["cells", "finish", "verdict"]

REPLICATIONS = 400
TITLE = "Coverage of supported 95% intervals on small synthetic samples"
DESIGNS = {
    "dependence by covariate": worlds.World(1000, (2, 5), luck=(0, 0.7)),
    # GLMs cannot fit these.
    "nonlinear": worlds.Nonlinear(1000),
    "U-shaped, independent": worlds.UShaped(),
    "U-shaped, dependent": worlds.UShaped(luck=(0.2, 0.7)),
}


def cells(learners: Any) -> list[Cell]:
    options = {"learners": learners, "delta": DELTAS, "observed": False}
    return [
        Curves({"design": name}, world, options, stream)
        for stream, (name, world) in enumerate(DESIGNS.items())
    ]
