"""Which column does what, as the user named them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..arrays import Array
from ..errors import InputError, option
from ..options import as_list
from .columns.values import Column, as_binary

NOT_COLUMNS = (
    "periods weights_period missing_values treated_value event_value allows_levels unadjusted"
).split()
# In long input, the outcome and the treatment are read from every period, and the weights from the
# one that is chosen. These roles are read from the last, and all others from a unit's first row.
READ_AFTER_TREATMENT = ("exposure",)


@dataclass(frozen=True)
class Roles:
    cluster: Any  # like `unit` and `se_cluster`, one name or a list
    treatment: Any
    unit: Any = None
    pre: Any = None
    post: Any = None
    change: Any = None
    outcome: Any = None
    time: Any = None
    periods: Sequence[Any] | None = None
    placebo: Any = None
    covariates: Sequence[Any] = ()
    categorical: Any = None
    missing_values: Any = None
    se_cluster: Any = None
    folds: Any = None
    treated_value: Any = None
    event_value: Any = None
    weights: Any = None
    by: Any = None
    first_treated: Any = None
    weights_period: Any = None
    allows_levels: bool | None = None  # whether `post` may stand alone
    unadjusted: bool = False  # whether the covariates were given as an empty list

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Roles":
        """The roles in an entry point's keywords, among which `folds` may be a number."""
        values: dict[str, Any] = {role.name: given.get(role.name) for role in fields(cls)}
        values["covariates"] = as_list(values["covariates"])
        values["unadjusted"] = given.get("covariates") is not None and not values["covariates"]
        values["folds"] = values["folds"] if isinstance(values["folds"], str) else None
        if values["weights_period"] is not None and None in (values["weights"], values["time"]):
            said = f"{option('weights_period')} goes with {option('weights')} in long input."
            raise InputError(said, "Leave it out.")
        return cls(**values)

    def wanted(self) -> list[Any]:
        """The names that `InputTable.from_data` needs."""
        skipped = NOT_COLUMNS if self.time is None else [*NOT_COLUMNS, "placebo"]
        return [getattr(self, role.name) for role in fields(self) if role.name not in skipped]

    def read_treatment(self, column: Column) -> Array:
        """Each row as 0.0 or 1.0, with NaN where missing."""
        return as_binary(column, self.treated_value, "treated_value", "treated")

    def outcome_roles(self) -> list[str]:
        """The roles that hold the outcome, from early to late, if they make one of the shapes."""
        names = ("pre", "post", "change", "outcome", "time")
        given = [name for name in names if getattr(self, name) is not None]
        shapes = [["pre", "post"], ["change"], ["outcome", "time"]]
        if given not in shapes and not (self.allows_levels and given == ["post"]):
            raise InputError(
                f"Name the outcome in one of three ways: {option('pre')} and {option('post')}; "
                f"{option('change')}; or {option('outcome')} and {option('time')}. "
                f"You gave {' and '.join(sorted(given)) or 'none of them'}."
            )
        if self.time is None:
            if self.periods is not None:
                said = f"{option('periods')} goes with {option('time')}, for long input."
                raise InputError(said, "Leave it out.")
            return given if self.placebo is None else ["placebo", *given]
        if self.unit is None:
            raise InputError(f"Long input needs {option('unit')}, to match a unit's two periods.")
        return given
