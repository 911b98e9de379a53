"""Checking a table, and turning it into a sample whose units have a level of exposure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...conventions import ALL_CORRECTIONS
from ...data.assembly import UnitRecords, assemble
from ...data.changes import kept_units, read_changes, with_placebo
from ...data.exposure.kernel import Kernel
from ...data.exposure.levels import Levels
from ...data.exposure.surroundings import Surroundings
from ...data.input_table import InputTable
from ...data.roles import Roles
from ...data.sample import AnalysisSample, digest_of
from ...settings import Exposures


@dataclass(frozen=True, eq=False)
class ExposedSample:
    sample: AnalysisSample
    levels: Levels
    kernel: Kernel | None  # None where the sampling units are independent
    degrees: Array | None  # (units, 2) latitude and longitude

    @property
    def digest(self) -> str:
        digest = np.frombuffer(self.sample.digest.encode(), dtype=np.uint8)
        return digest_of({"sample": digest, "exposure": self.levels.codes})


def build_exposed(
    data: Any, roles: Roles, given: Exposures, missing: str, by_cluster: bool
) -> list[ExposedSample]:
    """The sample to analyse, and then the placebo's. `by_cluster` is how effects are averaged."""
    wanted = [*roles.wanted(), given.exposure, given.coordinates]
    table = InputTable.from_data(data, wanted, roles.missing_values)
    main, *placebo = read_changes(table, replace(roles, allows_levels=True), missing)
    around = Surroundings(main, given, by_cluster)
    together = main.panel.cluster
    if missing != "drop-cluster":  # no model sees a unit's peers, so its loss need not cost them
        together = np.where(together < 0, -1, np.arange(len(together)))

    def build(records: UnitRecords) -> ExposedSample:
        records = around.added_to(records)
        kept = kept_units(records, missing, together)
        sample, keep = assemble(records, kept, ALL_CORRECTIONS, [*around.notes, *table.notes])
        kernel = around.kernel(sample, keep)
        sample = sample.with_messages(warnings=around.warnings_for(sample, keep, kernel))
        degrees = None if around.degrees is None else around.degrees[keep]
        return ExposedSample(sample, around.levels.take(keep), kernel, degrees)

    return with_placebo([main, *placebo], build)
