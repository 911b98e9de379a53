"""The words of the report of effects by exposure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.findings import Findings
from ...analysis.series import Estimate, Series
from ...arrays import Array
from ...effects import heading
from ...errors import show, show_some
from ...report import canvas, formats, sentences
from ...report import references as works
from ...report.methods import Writer
from ...report.parts import Draw, Entry, Section, Table
from ...report.report import Report
from . import differences
from .map import plot_map

PANEL, OVERALL = "By level of exposure", "Over all levels of exposure"
COMPARES_LEVELS = (
    "With no outcome from before treatment, this compares levels. So it needs groups that are "
    "alike given the covariates, as in a randomised study, in place of parallel trends."
)


class ExposureReport(Report):
    kind = "Effects by exposure"
    reading = (
        "Each unit has a level of exposure to others' treatment. The direct effect compares "
        "treated with untreated units at one level. The total effect compares the treated, and "
        "the spillover on the untreated compares the untreated, with untreated units at the base "
        "level. The spillover on the treated is the total less the direct effect. An interval is "
        "for one estimate; a uniform band covers all of an effect's levels at once."
    )
    exposed = "the untreated who are exposed"
    files = {
        **Report.files,
        "contrasts.csv": lambda self: self.contrasts,
        "map.png": lambda self: self.map_images.get("png"),
        "map.pdf": lambda self: self.map_images.get("pdf"),
    }

    def __init__(self, findings: Findings):
        super().__init__(findings)
        (self.levels, self.base) = differences.levels(findings)
        self.meaning = self.record.details["meaning"]
        self.caveats = [COMPARES_LEVELS] if self.record.compares_levels else []
        needs = "groups that are alike" if self.caveats else "parallel trends"
        self.assumes = f"{needs}, and on there being no spillover at the base level"

    @property
    def bands_over(self) -> str:
        return "the levels"

    @cached_property
    def contrasts(self) -> pd.DataFrame | None:
        return differences.between_all(self.findings)

    @cached_property
    def map_images(self) -> dict[str, bytes]:
        if "places" not in self.findings.table_names:
            return {}
        kinds = "png", "pdf"
        return dict(zip(kinds, canvas.render_and_close(plot_map(self.findings), *kinds)))

    @property
    def about(self) -> str:
        said = [
            f"{sentences.size_words(self.record)}.",
            sentences.treated_sentence(self.record),
            f"Exposure is {self.meaning}; the base level is {show(self.base)}.",
        ]
        return " ".join([*said, *self.caveats, sentences.fitting_sentence(self.record, self.folds)])

    def opening(self, estimate: Estimate) -> str:
        return OVERALL

    def paper_notes(self) -> list[str]:
        return [f"Exposure is {self.meaning}; the base level is {self.base}.", *self.caveats]

    def caption(self, series: Series) -> str:
        return "Effects by level of exposure"

    def points(self, series: Series, in_full: bool) -> range:
        """Pick every point, but in a summary do not repeat a single level as the overall one."""
        targets = series.facts["targets"]
        is_repeated = len(targets) == 2 and targets[0] == targets[1]
        return range(1 if is_repeated and not in_full else len(targets))

    def has_band(self, series: Series, in_full: bool) -> bool:
        return in_full

    def cells(self, estimate: Estimate) -> dict[str, str]:
        series, at = estimate
        level = [*series.labels, series.overall_label][at]
        return {"exposure": str(level), "units": f"{series.facts['targets'][at]:,}"}

    def beside_plain(self) -> tuple[Sequence[Series], str]:
        return self.findings.series, "These are over all levels, each of which counts by its size."

    @cached_property
    def tables(self) -> list[Table]:
        if (placebo := self.findings.placebo) is None:
            return super().tables
        caption = "Placebo: the same, before anyone was treated"
        return [*super().tables, replace(self.table(placebo.series), caption=caption)]

    def own_details(self) -> list[Table]:
        if self.contrasts is None:
            return []
        shown = self.contrasts.drop(columns=["reason", "compares"])
        return [formats.as_table("The effect at the first level, less that at the second", shown)]

    def own_sections(self) -> list[Section]:
        maps: dict[str, Draw] = {}
        if "places" in self.findings.table_names:
            maps["Who is treated, exposed and compared"] = partial(plot_map, self.findings)
        counts = formats.as_table("Units by level of exposure", self.findings.rows("levels", False))
        return [Section("The sample", figures=maps, tables=[counts])]

    def entries(self) -> Iterator[Entry]:
        for series in self.findings.series:
            for at, level in enumerate(series.labels):
                yield Entry(Estimate(series, at), PANEL, str(level))
            yield Entry(Estimate(series, series.middle), PANEL, "All levels", OVERALL)

    def positions(self, series: Series) -> Array:
        return np.array([*map(self.levels.index, series.labels.tolist()), len(self.levels)])

    def dress(self, series: Series, axes: Any) -> None:
        names = [f"{label} (base)" if label == self.base else str(label) for label in self.levels]
        names.append(series.overall_label)
        width = max(44 // len(names), 6)
        ticks = [canvas.literal(name[: 3 * width], width) for name in names]
        axes.set_xticks(range(len(names)), ticks)
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.axvline(len(names) - 1.5, color="0.8", linewidth=0.8, zorder=0)
        has_rings = self.record.settings["rings_km"]
        across = "Distance to the nearest treated unit" if has_rings else "Exposure"
        canvas.dress(axes, heading(series.effect), across, f"Effect on {self.record.outcome}")

    def figure_notes(self, drawn: Sequence[Series]) -> list[str]:
        return ["These compare levels of the outcome, and not changes."] if self.caveats else []

    def describe_design(self, writer: Writer) -> None:
        design, assumed = "difference-in-differences", "trends would have been parallel"
        if self.record.compares_levels:
            design = "comparing levels of the outcome"
            assumed = "the groups' outcomes would have been alike"
        writer.opening(f"by {design}, at each level of exposure to other units' treatment")
        cited = writer.cite(works.TWO_STAGES, works.RINGS, works.EXPOSURE)
        levels = show_some(self.levels, 10)
        writer.say(f"Exposure is {self.meaning}, with the levels {levels} {cited}.")
        writer.effects(self.findings.series)
        writer.say(
            "Direct effects compare treated with untreated units at one level. Total effects and "
            f"spillovers are measured against untreated units at the level {self.base}.",
            f"We assume that there is no spillover at that level, and that {assumed} given the "
            f"covariates. Each comparison is doubly robust {writer.cite(works.DOUBLY_ROBUST)}.",
        )

    def describe_models(self, writer: Writer) -> None:
        if self.record.details["adjusts_for_counts"]:
            writer.say("A unit's number of neighbours or peers was adjusted for in every case.")
