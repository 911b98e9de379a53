"""The evidence behind a result, as tables. Each is made anew when it is asked for."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.findings import Findings
from ...analysis.notes import span
from ...analysis.series import Series
from ...analysis.tables import by_point, ensemble_weights
from ...arrays import Array
from ...estimator.reasons import as_words
from ...nuisance.folds import inner_folds
from ...nuisance.run import Run
from ...nuisance.strata import Stratum, stratum_of_position
from ...report import text
from ...report.formats import as_table, weights_by_model
from .balance import balance


def _support(curve: Series) -> dict[str, Array]:
    support = curve.numbers.support
    checks = {name: values for name, values in vars(support).items() if name != "caution"}
    return {"supported": support.supported, **checks, "reason": as_words(support.reason)}


def _spread(curve: Series) -> dict[str, Array]:
    splits = curve.numbers.by_split
    return {"lowest": splits.min(0), "highest": splits.max(0), "spread": splits.std(0)}


def _positions(stratum: Stratum, by_count: bool) -> str:
    whole = len(stratum.positions) == stratum.sizes[-1]
    if whole and (by_count or stratum.sizes[-1] > 1):
        return "all"
    return span([position + 1 for position in stratum.positions])


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """The evidence behind a two-period result: its sample, overlap, balance and fitted models."""

    _findings: Findings

    @property
    def _run(self) -> Run:
        return self._findings.fitted.run

    @property
    def sample(self) -> dict[str, Any]:
        """Counts of the units and clusters analysed and dropped, and of the missing values."""
        sample = self._run.sample
        return {
            "units": sample.n_units,
            "clusters": sample.n_clusters,
            "se_clusters": sample.n_sampling_units,
            "treated": int(sample.treated.sum()),
            "sizes": {block.size: block.count for block in sample.blocks},
            **sample.missing_counts,
            "dropped_clusters": sample.origin.dropped_clusters,
            "missing": dict(sample.origin.missing),
        }

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on which settings were chosen for these data, and why."""
        return self._findings.record.notes

    @property
    def support(self) -> pd.DataFrame:
        """A table of how much data each estimate rests on, and why any is not supported."""
        return by_point(self._findings.main, _support)

    @property
    def observed_support(self) -> pd.DataFrame | None:
        """A table of how much data each effect at the observed allocation rests on, or None."""
        return by_point(self._findings.observed, _support) if self._findings.observed else None

    @property
    def independence(self) -> dict[str, Any]:
        """A test that cluster-mates take up treatment independently, given their covariates."""
        check = self._run.independence
        return {**asdict(check), "rejected": check.rejected}

    @property
    def truncation(self) -> dict[str, float]:
        """The share of units whose estimated probabilities were moved to a bound, for each kind."""
        return dict(self._findings.fitted.truncated)

    @property
    def strata(self) -> pd.DataFrame:
        """A table of the cluster sizes and positions that share an estimated rate of treatment."""
        run = self._run
        strata, blocks = run.plan.strata, run.sample.blocks
        counts = np.zeros((len(strata), 3), dtype=int)
        for block, index in zip(blocks, stratum_of_position(strata, blocks)):
            counts[np.unique(index), 0] += block.count
            np.add.at(counts[:, 1], index, block.count)
            np.add.at(counts[:, 2], index, block.take(run.sample.treated).sum(axis=0).astype(int))
        sizes = [span(stratum.sizes) for stratum in strata]
        positions = [_positions(stratum, run.plan.layout.by_count) for stratum in strata]
        counted = dict(zip(("clusters", "units", "treated"), counts.T))
        return pd.DataFrame({"sizes": sizes, "position": positions, **counted})

    @property
    def overlap(self) -> pd.DataFrame:
        """A table of treated and untreated units, counted by estimated chance of treatment."""
        propensity = self._run.nuisances.fitted("propensity").mean(axis=0)
        edges = np.array([0, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1])
        ranges = [f"{low:g} to {high:g}" for low, high in zip(edges, edges[1:])]
        return self._counts("propensity", ranges, np.digitize(propensity, edges[1:-1]))

    def _counts(self, column: str, kinds: list[str], codes: Array) -> pd.DataFrame:
        """Count the treated and the untreated units of each kind."""
        treated = self._run.sample.treated == 1
        groups = {"treated": codes[treated], "untreated": codes[~treated]}
        counts = {name: np.bincount(own, minlength=len(kinds)) for name, own in groups.items()}
        return pd.DataFrame({column: kinds}).assign(**counts)

    @property
    def balance(self) -> pd.DataFrame:
        """A table of covariate means for the treated and untreated, before and after weighting."""
        return balance(self._run)

    @property
    def configurations(self) -> pd.DataFrame:
        """A table that counts units by their own treatment and by that of their cluster-mates."""
        sample = self._run.sample
        peers = sample.per_unit(sample.sizes) - 1
        exposed = sample.treated_peers
        codes = np.select([peers == 0, exposed == 0, exposed < peers], [0, 1, 2], 3)
        kinds = ["no peers", "none treated", "some treated", "all treated"]
        return self._counts("peers", kinds, codes)

    @property
    def weights(self) -> pd.DataFrame:
        """A table of each learner's ensemble weight and cross-validated error, in every fit."""
        return ensemble_weights(self._findings.fitted.records)

    @property
    def fits(self) -> pd.DataFrame:
        """A table of every fitted model, with its seed, its running time and any warnings."""
        rows = [
            (f.nuisance, f.repeat + 1, f.fold + 1, f.seed, f.seconds, " | ".join(f.warnings))
            for f in self._run.nuisances.records
        ]
        return pd.DataFrame(rows, columns="nuisance repeat fold seed seconds warnings".split())

    @property
    def risks(self) -> dict[str, float]:
        """The mean squared error of each model, such as the propensity score, on held-out units."""
        return {name: risk.model for name, risk in self._run.nuisances.risks.items()}

    @property
    def splits(self) -> pd.DataFrame:
        """A table of how much each estimate varies between repeated random splits of the sample."""
        return by_point(self._findings.main, _spread)

    @property
    def folds(self) -> pd.DataFrame:
        """A table of each unit's row in your data, counted from 1, and its cross-fitting folds."""
        run, sample = self._run, self._run.sample
        inner, seed, parts = run.provenance.inner_folds, run.settings.seed, []
        clusters = {"cluster": np.arange(sample.n_clusters), "group": sample.sampling_units}
        for repeat, split in enumerate(run.plan.splits):
            columns = {**clusters, "fold": split}
            for fold in range(run.plan.n_folds) if inner else ():
                columns[f"inner_{fold + 1}"] = inner_folds(sample, split, fold, inner, repeat, seed)
            by_unit = {name: sample.per_unit(values) + 1 for name, values in columns.items()}
            parts.append(pd.DataFrame({"repeat": repeat + 1, "row": sample.rows + 1, **by_unit}))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        weights = weights_by_model(self._findings.record.weights)
        return text.sections(
            text.bullets("Settings and notes", self.notes),
            text.table(as_table("Strata", self.strata)),
            text.table(as_table("Units by their peers' treatment", self.configurations)),
            text.table(as_table("Balance, in standard deviations", self.balance)),
            text.table(as_table("Mean ensemble weights", weights)),
            "Also: sample, support, observed_support, independence, truncation, overlap, weights, "
            "risks,\nfits, splits, folds.",
        )
