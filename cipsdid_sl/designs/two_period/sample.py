"""Checking a table and turning it into a two-period `AnalysisSample`."""

from typing import Any

from ...conventions import Conventions
from ...data.assembly import UnitRecords, assemble
from ...data.changes import kept_units, read_changes, with_placebo
from ...data.input_table import InputTable
from ...data.plausibility import sorted_row_warnings
from ...data.roles import Roles
from ...data.sample import AnalysisSample


def build_samples(
    data: Any, roles: Roles, missing: str, conventions: Conventions
) -> list[AnalysisSample]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = InputTable.from_data(data, roles.wanted(), roles.missing_values)
    found = read_changes(table, roles, missing)

    def build(records: UnitRecords) -> AnalysisSample:
        kept = kept_units(records, missing, records.panel.cluster)
        notes = table.notes if records is found[0] else []
        sample, _ = assemble(records, kept, conventions, notes)
        return sample.with_messages(warnings=sorted_row_warnings(sample))

    return with_placebo(found, build)
