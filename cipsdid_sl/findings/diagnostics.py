"""The evidence behind a result, as tables. Each is made anew when it is asked for."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.reasons import as_words
from ..nuisance.folds import inner_folds
from ..nuisance.run import Run
from ..nuisance.strata import Stratum, stratum_of_position
from .analysis import Analysis
from .balance import balance
from .curves import Curve, Estimates
from .notes import span, two_period_notes
from .tables import by_policy, ensemble_weights


def _support(curve: Curve) -> dict[str, Array]:
    support = curve.numbers.support
    checks = {name: each for name, each in vars(support).items() if name != "caution"}
    return {"supported": support.supported, **checks, "reason": as_words(support.reason)}


def _positions(stratum: Stratum, by_count: bool) -> str:
    whole = len(stratum.positions) == stratum.sizes[-1]
    if whole and (by_count or stratum.sizes[-1] > 1):
        return "all"
    return span([position + 1 for position in stratum.positions])


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    _analysis: Analysis
    _curves: Estimates
    _observed: Estimates

    @property
    def _run(self) -> Run:
        return self._analysis.runs[0]

    @property
    def sample(self) -> dict[str, Any]:
        """What was analysed, what was dropped, and how many units lacked each column."""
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
        """Which settings were chosen, and why."""
        return tuple(two_period_notes(self._analysis))

    @property
    def support(self) -> pd.DataFrame:
        """For each estimate: the checks behind `supported`, and the reason where it is false."""
        return by_policy(self._curves, _support)

    @property
    def observed_support(self) -> pd.DataFrame | None:
        """The same at the observed allocation; None if those effects were not fitted."""
        return by_policy(self._observed, _support) if self._observed else None

    @property
    def independence(self) -> dict[str, Any]:
        check = self._run.independence
        return {**asdict(check), "rejected": check.rejected}

    @property
    def truncation(self) -> dict[str, float]:
        """The share of units at which a bound changed each kind of probability."""
        return dict(self._analysis.truncated)

    @property
    def strata(self) -> pd.DataFrame:
        run = self._run
        strata, blocks = run.plan.strata, run.sample.blocks
        counts = np.zeros((len(strata), 3), dtype=int)
        for block, index in zip(blocks, stratum_of_position(strata, blocks)):
            counts[np.unique(index), 0] += block.count
            np.add.at(counts[:, 1], index, block.count)
            np.add.at(counts[:, 2], index, block.take(run.sample.treated).sum(axis=0).astype(int))
        return pd.DataFrame(
            {
                "sizes": [span(each.sizes) for each in strata],
                "position": [_positions(each, run.plan.layout.by_count) for each in strata],
                **dict(zip(("clusters", "units", "treated"), counts.T)),
            }
        )

    @property
    def overlap(self) -> pd.DataFrame:
        """Units by their held-out propensity, before truncation."""
        treated = self._run.sample.treated == 1
        propensity = self._run.nuisances.fitted("propensity").mean(axis=0)
        edges = np.array([0, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1])
        return pd.DataFrame(
            {
                "propensity": [f"{low:g} to {high:g}" for low, high in zip(edges, edges[1:])],
                "treated": np.histogram(propensity[treated].clip(0, 1), edges)[0],
                "untreated": np.histogram(propensity[~treated].clip(0, 1), edges)[0],
            }
        )

    @property
    def balance(self) -> pd.DataFrame:
        """Each covariate's means and standardised difference, before and after weighting."""
        return balance(self._run)

    @property
    def configurations(self) -> pd.DataFrame:
        """Units by their own treatment and their peers'."""
        sample = self._run.sample
        peers = sample.per_unit(sample.sizes) - 1
        exposed = sample.treated_peers
        kind = np.select([peers == 0, exposed == 0, exposed < peers], [0, 1, 2], 3)
        return pd.DataFrame(
            {
                "peers": ["no peers", "none treated", "some treated", "all treated"],
                "treated": np.bincount(kind[sample.treated == 1], minlength=4),
                "untreated": np.bincount(kind[sample.treated == 0], minlength=4),
            }
        )

    @property
    def weights(self) -> pd.DataFrame:
        """Each member's ensemble weight and cross-validated risk, in every fit."""
        return ensemble_weights(self._analysis.records)

    @property
    def fits(self) -> pd.DataFrame:
        """Every fit's seed, time and warnings."""
        return pd.DataFrame(
            [
                (f.nuisance, f.repeat + 1, f.fold + 1, f.seed, f.seconds, " | ".join(f.warnings))
                for f in self._run.nuisances.records
            ],
            columns=["nuisance", "repeat", "fold", "seed", "seconds", "warnings"],
        )

    @property
    def risks(self) -> dict[str, float]:
        """Each nuisance's mean squared error on held-out units."""
        return {name: risk.model for name, risk in self._run.nuisances.risks.items()}

    @property
    def splits(self) -> pd.DataFrame:
        """How the estimates vary between repeated splits."""
        return by_policy(
            self._curves,
            lambda curve: {
                "lowest": curve.numbers.by_split.min(axis=0),
                "highest": curve.numbers.by_split.max(axis=0),
                "spread": curve.numbers.by_split.std(axis=0),
            },
        )

    @property
    def folds(self) -> pd.DataFrame:
        """Each unit's row in the table (from 1) and its folds, in the order that was fitted."""
        run, sample = self._run, self._run.sample
        parts = []
        for repeat, split in enumerate(run.plan.splits):
            columns = {
                "cluster": np.arange(sample.n_clusters),
                "group": sample.sampling_units,
                "fold": split,
            }
            for fold in range(run.plan.n_folds) if run.provenance.inner_folds else ():
                columns[f"inner_{fold + 1}"] = inner_folds(
                    sample, split, fold, run.provenance.inner_folds, repeat, run.settings.seed
                )
            by_unit = {name: sample.per_unit(values) + 1 for name, values in columns.items()}
            parts.append(pd.DataFrame({"repeat": repeat + 1, "row": sample.rows + 1, **by_unit}))
        return pd.concat(parts, ignore_index=True)
