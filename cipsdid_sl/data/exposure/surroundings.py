"""What lies around each unit of a panel: its level of exposure, its place and its links."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, count_true
from ...errors import InputError, count, option
from ...settings import Exposures
from ..assembly import UnitRecords
from ..changes import treated_after
from ..columns.covariates import Covariate
from ..columns.values import as_comparable
from ..panel import Panel
from ..sample import AnalysisSample, sampling_unit_column
from .coordinates import read_coordinates
from .distances import Places, on_sphere
from .kernel import Kernel
from .levels import from_clusters, from_column, from_links, from_rings
from .links import Network

NEIGHBOURS, PEERS = "(number of neighbours)", "(number of peers)"


class Surroundings:
    """Levels, places and links. They are found before units are dropped, as those expose too.

    Places and derived levels have the units that a move took out last.
    """

    def __init__(self, records: UnitRecords, given: Exposures, by_cluster: bool):
        panel, units = records.panel, len(records.treated)
        roles, left_out = panel.roles, panel.left_out()
        self.given = given
        self.is_clustered = roles.cluster is not None or roles.se_cluster is not None
        self.degrees: Array | None = None  # latitude and longitude
        self.network: Network | None = None
        self.columns: dict[str, str] = {}  # by role
        self.missing: dict[str, Array] = {}  # by column, (units,) who lacks it
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if given.coordinates:
            # Treatment acts in the later period, so a mover exposes the place that it moved to.
            latest = left_out.latest_rows(panel.table.column(given.coordinates[0], "coordinates"))
            rows = np.append(panel.first_rows, latest[-1])
            names, self.degrees = read_coordinates(panel.table, given.coordinates, rows)
            self.columns["coordinates"] = ", ".join(names)
            if given.rings_km or given.conley_km:
                self.missing |= zip(names, np.isnan(self.degrees[:units]).T)
        if given.edges is not None:
            rows = np.append(panel.first_rows, left_out.first_rows)
            unit = panel.table.identifier(roles.unit, "unit").take(rows)
            self.network = Network.read(given.edges, unit)
            self.notes += self.network.notes
            self.warnings += self.network.warnings
        if given.exposure is None:
            self._derive_levels(records, left_out)
        else:
            self._read_levels(records)
        self.counts = self._counts(panel, by_cluster)

    def _read_levels(self, records: UnitRecords) -> None:
        panel, name = records.panel, self.given.exposure
        column = panel.column(name, "exposure")
        _check_own_column(records, column.name)
        self.levels = from_column(column, self.given.unexposed)
        self.columns["exposure"], self.missing[column.name] = column.name, self.levels.codes < 0
        if panel.time and panel.varies(whole := panel.table.column(name, "exposure")):
            first, last = (panel.time.describe(panel.waves[end]) for end in (0, -1))
            self.notes.append(f"Exposure in {column.name!r} is read from {last}, after treatment.")
            values, codes = panel.by_period(whole, as_comparable), self.levels.codes
            exposed = values[-1, (codes >= 0) & (codes != self.levels.base)]
            if early := count_true(np.isin(values[0], exposed)):
                self.warnings.append(
                    f"Column {column.name!r} has {count(early, 'unit')} already exposed in the "
                    f"first period ({first}). Any spillover that they had then is not in their "
                    "outcome's change, so the effects may be biased. To compare only units that "
                    "were unexposed at first, remove the others."
                )

    def _derive_levels(self, records: UnitRecords, left_out: Panel) -> None:
        """Find the levels from everyone's treatment, that of units left out for a move included."""
        panel, treated, units = records.panel, records.treated, len(records.treated)
        cluster = panel.cluster
        if len(left_out.first_rows):
            everyone = replace(panel, rows=np.hstack([panel.rows, left_out.rows]))
            status, _ = everyone.status(panel.table.column(panel.roles.treatment, "treatment"))
            treated = np.append(treated, treated_after(status, everyone.rows)[units:])
            last_rows = np.where(left_out.rows[-1] >= 0, left_out.rows[-1], left_out.first_rows)
            cluster = np.append(cluster, panel.members.cluster.codes[last_rows])
            shares_cluster = np.isin(cluster[units:], cluster[:units]).any()
            if self.given.rings_km or self.network or shares_cluster:
                self.notes.append(
                    "The units that were left out because of a move still expose others, from "
                    "where they are after treatment."
                )
        if self.given.rings_km and self.degrees is not None:
            self.levels = from_rings(self.degrees, treated, self.given.rings_km)
        elif self.network:
            self.levels = from_links(self.network, treated)
        else:
            self.levels = from_clusters(cluster, treated, records.columns["cluster"])
        if doubtful := count_true(np.asarray(self.levels.doubtful)[:units]):
            self.warnings.append(
                f"{count(doubtful, 'unit')} would be more exposed if the units whose "
                "treatment is unknown were treated, so exposure may be understated."
            )

    def _counts(self, panel: Panel, by_cluster: bool) -> list[Covariate]:
        """A unit's numbers of neighbours and of peers as covariates, of which a note is made.

        How many units are near decides who can be exposed, and a cluster's size sets its weights.
        The log-odds of exposure rise with the count's logarithm at first, and later with the count.
        """
        cluster, neighbours = panel.cluster + 1, self.levels.neighbours
        counts = {} if neighbours is None else {NEIGHBOURS: neighbours[: len(cluster)].clip(0)}
        peers = np.bincount(cluster)[cluster] - 1
        if by_cluster and not np.array_equal(peers, counts.get(NEIGHBOURS, ())):
            counts[PEERS] = peers
        added = []
        for name, values in counts.items():
            distinct = count_true(np.bincount(values.astype(int)))
            if distinct > 1:
                added.append(Covariate(name, 1.0 * values))
            if distinct > 2:
                added.append(Covariate(f"log {name}", np.log1p(values)))
        note = "A unit's number of neighbours or peers is adjusted for."
        if panel.roles.unadjusted:
            note = "Nothing is adjusted for, not even a unit's number of neighbours or peers."
        elif not panel.roles.covariates:
            note += f" For the plain comparison, give {option('covariates')} as an empty list."
        self.notes += [note] if added else []
        return [] if panel.roles.unadjusted else added

    def added_to(self, records: UnitRecords) -> UnitRecords:
        """The records with the counts, and with these columns, without which no unit is kept."""
        missing = replace(records.missing, essential=records.missing.essential | self.missing)
        described, columns = records.described, records.columns | self.columns
        described = replace(described, covariates=[*described.covariates, *self.counts])
        return replace(records, columns=columns, missing=missing, described=described)

    def kernel(self, sample: AnalysisSample, keep: Array) -> Kernel | None:
        """The kernel, or None for independent sampling units. `keep` indexes the sample's units."""
        conley_km, rings_km = self.given.conley_km, self.given.rings_km or ()
        if (conley_km or (rings_km and not self.is_clustered)) and self.degrees is not None:
            sampling_units = sample.per_unit(sample.sampling_units)[:, None]
            centres = Places.from_points(on_sphere(self.degrees[keep]), sampling_units).points
            places = Places.from_points(centres)
            return places.conley(conley_km or places.reach_for(max(rings_km)))
        return self.network.kernel().take(keep) if self.network and not self.is_clustered else None

    def warnings_for(self, sample: AnalysisSample, keep: Array, kernel: Kernel | None) -> list[str]:
        """The warnings, and one more if exposure crosses between independent sampling units."""
        if kernel is not None or self.levels.source is None:
            return self.warnings
        within, sources = np.full(len(self.levels.codes), -1), self.levels.source[keep]
        within[keep] = sample.per_unit(sample.sampling_units)
        crossing = (within[sources] != within[keep])[(sources >= 0) & (within[sources] >= 0)]
        if 2 * crossing.sum() <= len(crossing):
            return self.warnings
        columns = sample.origin.columns
        remedy = "no clusters at all" if self.degrees is None else option("conley_km")
        return self.warnings + [
            f"{crossing.mean():.0%} of the exposed units are exposed from another value of "
            f"{sampling_unit_column(columns)!r}, but standard errors take those as "
            f"independent, and so may be too small. Give a coarser {option('se_cluster')}, or "
            f"{remedy}."
        ]


def _check_own_column(records: UnitRecords, name: str) -> None:
    table, roles = records.panel.table, records.panel.roles
    used = {records.columns.get(role): role for role in ("treatment", "post", "change", "outcome")}
    used |= {table.column(other, "covariates").name: "covariates" for other in roles.covariates}
    used |= {} if roles.by is None else {table.column(roles.by, "by").name: "by"}
    if name in used:
        raise InputError(
            f"Column {name!r} is given as both {option('exposure')} and {option(used[name])}.",
            "Leave it out of the second, or name another column.",
        )
