"""The command for effects by exposure."""

from ...effects import EFFECTS
from ...entry_point import EntryPoint
from ...options import options_of
from ...settings import Exposures

EXPOSURE = EntryPoint(
    function="exposure_effects",
    result="ExposureEffects",
    command="exposure",
    help="estimate spillovers by arm, by distance or in a network",
    example="towns.csv --treatment grant --pre sales_0 --post sales_1 \\\n      --coordinates lat "
    "lon --rings-km 10 20 --out results",
    required=("treatment",),
    lacks=(
        "preset layout peer_law rare_sizes positions weighting interactions peer_model "
        "outcome_range support observed reference with_peers first_treated"
    ).split(),
    options=options_of(Exposures),
    columns=("exposure", "coordinates"),
    defaults={"average": "units", "effects": tuple(EFFECTS)},
)
