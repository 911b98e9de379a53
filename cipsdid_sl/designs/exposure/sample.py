"""Checking a table, and turning it into a sample whose units have a level of exposure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, count_true
from ...conventions import ALL_CORRECTIONS
from ...data.assembly import assemble
from ...data.characteristics import Characteristics
from ...data.columns.covariates import Covariate
from ...data.exposure import levels as exposure_levels
from ...data.exposure.coordinates import read_coordinates
from ...data.exposure.distances import Places, on_sphere
from ...data.exposure.kernel import Kernel
from ...data.exposure.levels import Levels
from ...data.exposure.links import Network
from ...data.input_table import InputTable
from ...data.roles import Roles
from ...data.sample import AnalysisSample, digest_of
from ...data.units import UnitRecords, read_units
from ...errors import InputError, count, option
from ...settings import Exposures
from ..two_period.sample import kept_units, with_placebo

NEIGHBOURS, PEERS = "(number of neighbours)", "(number of peers)"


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


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """Of every unit in the table, as one with no outcome still exposes others."""

    levels: Levels
    degrees: Array | None
    network: Network | None
    columns: dict[str, str]
    gaps: dict[str, Array]


def _surroundings(
    table: InputTable, roles: Roles, given: Exposures, records: UnitRecords
) -> _Surroundings:
    degrees, network, columns = None, None, {}
    gaps: dict[str, Array] = {}
    if given.coordinates:
        names, degrees = read_coordinates(table, given.coordinates, records.rows)
        columns["coordinates"] = ", ".join(names)
        gaps |= zip(names, np.isnan(degrees).T) if given.rings_km or given.conley_km else ()
    if given.edges is not None:
        network = Network.read(given.edges, table.identifier(roles.unit, "unit").take(records.rows))
    if given.exposure is not None:
        column = table.column(given.exposure, "exposure").take(records.rows)
        _check_own_column(table, roles, records, column.name)
        levels = exposure_levels.from_column(column, given.unexposed)
        columns["exposure"], gaps[column.name] = column.name, levels.codes < 0
    elif given.rings_km and degrees is not None:
        located = np.flatnonzero(~np.isnan(degrees).any(axis=1))
        places = Places.from_points(on_sphere(degrees[located]))
        levels = exposure_levels.from_rings(places, located, records.treated, given.rings_km)
    elif network:
        levels = exposure_levels.from_links(network, records.treated)
    else:
        name = records.columns["cluster"]
        levels = exposure_levels.from_clusters(records.cluster, records.treated, name)
    return _Surroundings(levels, degrees, network, columns, gaps)


def _check_own_column(table: InputTable, roles: Roles, records: UnitRecords, name: str) -> None:
    used = {records.columns.get(role): role for role in ("treatment", "post", "change", "outcome")}
    used |= {table.column(each, "covariates").name: "covariates" for each in roles.covariates}
    used |= {} if roles.by is None else {table.column(roles.by, "by").name: "by"}
    if name in used:
        raise InputError(
            f"Column {name!r} is given as both {option('exposure')} and {option(used[name])}. "
            "Leave it out of the second, or name another column."
        )


def _counts_as_covariates(levels: Levels, cluster: Array, by_cluster: bool) -> list[Covariate]:
    """How many units are near decides who can be exposed, and a cluster's size sets its weights.

    The log-odds of exposure rise with the count's logarithm at first, and later with the count.
    """
    counts = {} if levels.neighbours is None else {NEIGHBOURS: levels.neighbours.clip(0)}
    peers = np.bincount(cluster + 1)[cluster + 1] - 1
    if by_cluster and not np.array_equal(peers, counts.get(NEIGHBOURS, ())):
        counts[PEERS] = peers
    covariates = []
    for name, values in counts.items():
        distinct = count_true(np.bincount(values.astype(int)))
        covariates += [Covariate(name, 1.0 * values)] * int(distinct > 1)
        covariates += [Covariate(f"log {name}", np.log1p(values))] * int(distinct > 2)
    return covariates


def _kernel(
    sample: AnalysisSample, keep: Array, around: _Surroundings, given: Exposures, clustered: bool
) -> Kernel | None:
    if (given.conley_km or (given.rings_km and not clustered)) and around.degrees is not None:
        sampling_units = sample.per_unit(sample.sampling_units)
        centres = Places.from_points(
            on_sphere(around.degrees[keep]), sampling_units[:, None]
        ).points
        places = Places.from_points(centres)
        return places.conley(given.conley_km or places.reach_for(max(given.rings_km or ())))
    return around.network.kernel().take(keep) if around.network and not clustered else None


def _warnings(sample: AnalysisSample, keep: Array, around: _Surroundings, apart: bool) -> list[str]:
    """`apart` says whether standard errors take the sampling units as independent."""
    levels, said = around.levels, list(around.network.warnings if around.network else ())
    if levels.doubtful:
        said.append(
            f"{count(levels.doubtful, 'unit')} would be more exposed if the units whose treatment "
            "is unknown were treated, so exposure may be understated."
        )
    if apart and levels.source is not None:
        within, sources = np.full(len(levels.codes), -1), levels.source[keep]
        within[keep] = sample.per_unit(sample.sampling_units)
        crossing = (within[sources] != within[keep])[(sources >= 0) & (within[sources] >= 0)]
        if 2 * crossing.sum() > len(crossing):
            columns = sample.origin.columns
            remedy = option("conley_km") if around.degrees is not None else "no clusters at all"
            said.append(
                f"{crossing.mean():.0%} of the exposed units are exposed from another value of "
                f"{columns.get('se_cluster', columns['cluster'])!r}, but standard errors take "
                f"those as independent, and so may be too small. Give a coarser "
                f"{option('se_cluster')}, or {remedy}."
            )
    return said


def build_exposed(
    data: Any, roles: Roles, given: Exposures, missing: str, by_cluster: bool
) -> list[ExposedSample]:
    """The sample to analyse, and then the placebo's. `by_cluster` is how effects are averaged."""
    wanted = [*roles.wanted(), given.exposure, given.coordinates]
    table = InputTable.from_data(data, wanted, roles.missing_values)
    records = read_units(table, replace(roles, allows_levels=True), missing)
    described = Characteristics.from_table(
        table, roles, records.rows, records.columns, records.weights
    )
    around = _surroundings(table, roles, given, records)
    counts = _counts_as_covariates(around.levels, records.cluster, by_cluster)
    notes = [*(around.network.notes if around.network else ())]
    if counts and roles.unadjusted:
        notes.append("Nothing is adjusted for, not even a unit's number of neighbours or peers.")
    elif counts:
        described = replace(described, covariates=[*described.covariates, *counts])
        plain = f" For the plain comparison, give {option('covariates')} as an empty list."
        notes.append("A unit's number of neighbours or peers is adjusted for.")
        notes[-1] += plain * (not roles.covariates)
    clustered = roles.cluster is not None or roles.se_cluster is not None
    # No model here sees a unit's peers, so one unit's gap need not cost its cluster.
    alone = np.where(records.cluster < 0, -1, np.arange(len(records.rows)))
    together = records.cluster if missing == "drop-cluster" else alone

    def build(records: UnitRecords) -> ExposedSample:
        kept = kept_units(records, described, missing, together, around.gaps)
        sample, keep = assemble(records, described, kept, ALL_CORRECTIONS)
        kernel, origin = _kernel(sample, keep, around, given, clustered), sample.origin
        origin = replace(
            origin,
            columns={**origin.columns, **around.columns},
            notes=(*notes, *table.notes, *origin.notes),
            warnings=(*origin.warnings, *_warnings(sample, keep, around, kernel is None)),
        )
        degrees = None if around.degrees is None else around.degrees[keep]
        sample = replace(sample, origin=origin)
        return ExposedSample(sample, around.levels.take(keep), kernel, degrees)

    return with_placebo(records, build)
