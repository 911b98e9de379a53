"""The table of estimates along any axis, and the plain differences beside them."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from ..analysis.plain import GROUPS
from ..analysis.series import Estimate, Series, effect_labels
from . import formats
from .formats import FEW_DEGREES, UNSUPPORTED, number
from .parts import Table

PLAIN_GROUPS = {
    "DATT": ("treated", "untreated"),
    "TATT": ("treated", "unexposed untreated"),
    "SATU": ("exposed untreated", "unexposed untreated"),
}


def estimate_table(
    caption: str, rows: Mapping[Estimate, Mapping[str, str]], level: float, band: bool, remark: str
) -> Table:
    """Tabulate the estimates. `rows` has, by heading, the cells that say where each lies."""
    has_few = any(formats.degrees(estimate) < FEW_DEGREES for estimate in rows)
    lines = []
    for estimate, own in rows.items():
        series, degrees = estimate.series, formats.degrees(estimate)
        line = {k: str(v) for k, v in effect_labels(series.effect, series.subgroup).items()}
        line |= {**own, **formats.number_cells(estimate, level, band)}
        if has_few:
            line |= {"df": "" if math.isinf(degrees) else f"{degrees:.0f}"}
            line["p"] = line.pop("p")
        lines.append(line | {"": "" if estimate.supported else UNSUPPORTED})
    if has_few:
        remark = f"{remark} Intervals use the t distribution, with df degrees of freedom."
    header, effects = list(lines[0]), [estimate.series.effect for estimate in rows]
    cells = [[line.get(name, "") for name in header] for line in lines]
    return Table(caption, header, cells, remark.strip(), effects)


def plain_table(plain: pd.DataFrame | None, ours: Sequence[Series], remark: str) -> list[Table]:
    """Set the overall plain differences beside our estimates. Without groups, there is no table."""
    if plain is None or plain.empty:
        return []
    adjusted = {(s.effect, s.subgroup): formats.with_error(Estimate(s, s.middle)) for s in ours}
    means = [k for k in ("before", "after", "change") if plain[f"target_{k}"].notna().any()][:2]
    rows = []
    for row in plain.to_dict("records"):
        effect, subgroup, error = row["effect"], row.get("group"), row["std_error"]
        target, comparison = (
            [name, f"{row[f'{g}_units']:,}", *(number(row[f"{g}_{k}"], error) for k in means)]
            for g, name in zip(GROUPS, PLAIN_GROUPS[effect])
        )
        label = effect if subgroup is None else f"{effect}, {subgroup}"
        difference = f"{number(row['estimate'], error)} ({number(error, error)})"
        rows.append([label, *target, difference, adjusted.get((effect, subgroup), "")])
        rows.append(["", *comparison, "", ""])
    header = ["effect", "group", "units", *means, "plain (SE)", "adjusted (SE)"]
    caption = "The groups' mean outcomes, and their plain differences beside our estimates"
    return [Table(caption, header, rows, remark, plain["effect"].tolist())]
