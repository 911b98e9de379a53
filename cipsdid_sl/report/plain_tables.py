"""The plain differences beside our estimates, before any markup."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..findings.curves import Numbers
from . import formats
from .formats import number
from .report import Table

PLAIN_GROUPS = {
    "DATT": ("treated", "untreated"),
    "TATT": ("treated", "unexposed untreated"),
    "SATU": ("exposed untreated", "unexposed untreated"),
}


def _ours(found: tuple[Numbers, int] | None) -> str:
    if found is None:
        return ""
    numbers, at = found
    error = numbers.std_error[at]
    shown = f"{number(numbers.estimate[at], error)} ({number(error, error)})"
    return shown if numbers.supported[at] else formats.UNSUPPORTED


def plain_table(
    plain: pd.DataFrame | None,
    ours: Mapping[tuple[str, Any], tuple[Numbers, int]],
    remark: str = "",
) -> list[Table]:
    """`ours` holds estimates by effect and subgroup. There is no table if there are no groups."""
    if plain is None or plain.empty:
        return []
    means = [
        name for name in ("before", "after", "change") if plain[f"target_{name}"].notna().any()
    ]
    means = means[:2]
    rows = []
    for row in plain.to_dict("records"):
        effect, subgroup, error = row["effect"], row.get("group"), row["std_error"]
        difference = f"{number(row['estimate'], error)} ({number(error, error)})"
        label = effect if subgroup is None else f"{effect}, {subgroup}"
        ends = [difference, _ours(ours.get((effect, subgroup)))], ["", ""]
        for group, name, end in zip(("target", "comparison"), PLAIN_GROUPS[effect], ends):
            values = [number(row[f"{group}_{each}"], error) for each in means]
            rows.append(
                [label * (group == "target"), name, f"{row[f'{group}_units']:,}", *values, *end]
            )
    header = ["effect", "group", "units", *means, "plain (SE)", "adjusted (SE)"]
    caption = "The groups' mean outcomes, and their plain differences beside our estimates"
    return [Table(caption, header, rows, remark)]
