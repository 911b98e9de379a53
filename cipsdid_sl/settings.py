"""Every keyword of the entry points, declared once for Python and the command line alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from .conventions import ALL_CORRECTIONS, NO_CORRECTIONS, Conventions
from .effects import EFFECTS
from .errors import InputError, Remedy, option, show, show_some
from .options import (
    Option,
    as_list,
    checked,
    choice,
    declare,
    is_between,
    options_of,
    or_text,
    switch,
    whole_number,
)

Names = str | Sequence[str]  # of one column or several
PAPER_EFFECTS = ("DATT", "SATT", "TATT")
MOST_FOLDS = MOST_REPEATS = 1000
MOST_GRID = 2000  # values in one family of policies
DEFAULT_FLOOR = 0.01
MOST_LEVELS = 10  # of exposure
HALF_THE_EQUATOR = 20_000  # kilometres
NEEDED_FOR_EXPOSURE = {
    "unexposed": "exposure",
    "rings_km": "coordinates",
    "conley_km": "coordinates",
    "edges": "unit",
}
DEPENDENCE = ("cluster", "se_cluster", "conley_km")  # each says which units' errors are dependent

# The estimator as its authors give it, where the defaults correct it for other data.
PAPERS_ESTIMATOR: dict[str, Any] = {
    "positions": "pooled",
    "weighting": "raw",
    "interactions": "none",
    "peer_model": "plain",
    "outcome_range": "free",
}
PAPER: dict[str, Any] = {
    "layout": "stacked",
    "peer_law": "product",
    "truncation": "paper",
    "rare_sizes": "refuse",
    "zero_weights": "zero",
    "stacking": "full",
    **PAPERS_ESTIMATOR,
    "support": "basic",
    "missing": "drop-cluster",
    "observed": False,
}


def _column(help: str, **form: Any) -> Option:
    return Option(help, metavar="COL", **form)


COLUMNS = {
    "cluster": _column("members of one cluster affect each other", words="+"),
    "treatment": _column("0/1, true/false or yes/no"),
    "first_treated": _column("in place of --treatment: a unit's first treated period; 0 for never"),
    "unit": _column("identifies and orders a cluster's members", words="+"),
    "pre": _column("wide input: the outcome before treatment"),
    "post": _column("wide input: the outcome after"),
    "change": _column("the outcome's change, in place of --pre and --post"),
    "outcome": _column("long input: the outcome"),
    "time": _column("long input: the period"),
    "periods": Option("long input: two out of more", metavar=("BEFORE", "AFTER"), words=2),
    "covariates": _column("from before treatment", words="*"),
    "categorical": _column("covariates whose numbers stand for categories", words="+"),
    "missing_values": Option("codes or labels that mean no answer", metavar="VALUE", words="+"),
    "treated_value": Option("which value means treated, in another coding", metavar="VALUE"),
    "event_value": Option("which value of a binary outcome counts as 1", metavar="VALUE"),
    "placebo": _column("an earlier outcome (in long input, an earlier period)"),
    "weights": _column("survey weights"),
    "weights_period": Option("whose weights to use (default: the first)", metavar="PERIOD"),
    "se_cluster": _column("a coarser level for folds and standard errors", words="+"),
}
OTHERS = {
    "title": Option("shown on every output", metavar="TEXT"),
    "checkpoint": Option("keep finished fits here (default OUT/fits)", metavar="DIR", parse=Path),
}


def _truncation(name: str, value: Any) -> str | float:
    if isinstance(value, str) and value in ("paper", "default"):
        return value if value == "paper" else DEFAULT_FLOOR
    if not is_between(value, 0, 0.5):
        raise InputError(
            f"{option(name)} is {show(value)}.",
            "Use 'paper', 'default', or a floor between 0 and 0.5 for the probabilities that are "
            "divided by.",
        )
    return float(value)


def confidence_level(name: str, value: Any) -> float:
    if not is_between(value, 0, 1):
        remedy = "Give a number between 0 and 1, such as 0.95."
        raise InputError(f"{option(name)} is {show(value)}.", remedy)
    return float(value)


def _folds(name: str, value: Any) -> int | str:
    return value if isinstance(value, str) else whole_number(name, value, 1, MOST_FOLDS)


def _observed(name: str, value: Any) -> bool | str:
    if not isinstance(value, str):
        return switch(name, value)
    if value.lower() not in ("auto", "true", "yes", "false", "no"):
        raise InputError(f"{option(name)} is {show(value)}.", "Use 'auto', True or False.")
    return "auto" if value.lower() == "auto" else value.lower() in ("true", "yes")


def _repeats(name: str, value: Any) -> int:
    return whole_number(name, value, 1, MOST_REPEATS)


@dataclass(frozen=True)
class Settings:
    """How the models are fitted and combined. A result keeps these for good."""

    preset: str | None = declare(
        None, "the paper's settings; other options override them one by one", choices=("paper",)
    )
    layout: str = choice(
        "auto", "stacked", "ordered", "exchangeable", help="how peers enter the models"
    )
    peer_law: str = choice(
        "auto", "product", "fitted", help="whether members' treatments are taken as independent"
    )
    truncation: str | float = declare(
        DEFAULT_FLOOR,
        "paper, default, or a floor",
        check=_truncation,
        metavar="RULE",
        parse=or_text(float),
    )
    rare_sizes: str = choice("pool", "refuse", help="what to do with rare cluster sizes")
    zero_weights: str = choice("best", "zero", help="what an ensemble with no weight predicts")
    positions: str = choice(
        "apart", "pooled", help="whether positions count equally where sizes or peers are pooled"
    )
    weighting: str = choice(
        "normalised", "raw", help="normalised weights with small-sample errors, or raw ones"
    )
    interactions: str = choice(
        *("auto", "all", "peers", "covariates", "none"),
        help="what own treatment is crossed with, for the outcome",
    )
    peer_model: str = choice(
        "covariates", "plain", help="whether members' dependence can vary with covariates"
    )
    outcome_range: str = choice(
        "training", "free", help="whether predictions stay within the training outcomes"
    )
    support: str = choice(
        "strict", "basic", help="whether the finer support checks mark an estimate, or only warn"
    )
    missing: str = choice(
        *("auto", "weight", "drop-cluster", "drop-unit", "impute", "error"),
        help="what to do about missing values",
    )
    observed: bool | str = declare(
        "auto",
        "effects at the observed allocation: yes, no, or auto for where the curves fall short",
        check=_observed,
        metavar="WHEN",
        words="?",
    )
    stacking: str = choice(
        "full", "short", help="short fits each member of an ensemble far less often"
    )
    folds: int | str = declare(
        5,
        "outer folds; with glm, 1 for no splitting",
        check=_folds,
        metavar="N|COL",
        parse=or_text(int),
    )
    repeats: int = declare(1, "random splits to average", check=_repeats, metavar="N", parse=int)
    seed: int = declare(0, "fixes every random choice", check=partial(whole_number, least=0))
    level: float = declare(0.95, "of intervals and bands", check=confidence_level, parse=float)

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Settings":
        """Lay what was given over the preset, and the preset over the defaults."""
        values = checked(options_of(cls), given)
        settings = cls(**{**PAPER, **values} if "preset" in values else values)
        if isinstance(settings.folds, str) and settings.repeats > 1:
            raise InputError(
                f"{option('repeats')} is {settings.repeats}, but column {settings.folds!r} fixes "
                "the folds, so every repeat would be the same split.",
                "Give a number of folds, or one repeat.",
            )
        if settings.folds == 1 and settings.repeats > 1:
            raise InputError(
                f"{option('repeats')} is {settings.repeats}, but with one fold there is no random "
                "split to repeat.",
                Remedy(f"Leave it out, or raise {option('folds')}.", "folds"),
            )
        return settings

    @property
    def conventions(self) -> Conventions:
        """The corrections that apply, of those that have no keyword.

        They are off under the preset, and where the five keywords that shape the estimator all have
        the preset's values.
        """
        is_papers = self.preset or PAPERS_ESTIMATOR.items() <= vars(self).items()
        return NO_CORRECTIONS if is_papers else ALL_CORRECTIONS

    @property
    def normalised(self) -> bool:
        return self.weighting == "normalised"


def _effects(name: str, value: Any) -> tuple[str, ...]:
    wanted = [part.strip().upper() for names in as_list(value) for part in str(names).split(",")]
    if not wanted or not set(wanted) <= set(EFFECTS):
        raise InputError(f"{option(name)} is {show(value)}.", f"Choose among {show_some(EFFECTS)}.")
    return tuple(effect for effect in EFFECTS if effect in wanted)


def _reference(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{option(name)} is {show(value)}.", "Give one policy value, such as 1.")
    return float(value)


GRIDS = {
    "delta": Option("CIPS odds multipliers", metavar="D", parse=float, words="+"),
    "alpha": Option("type-B treatment probabilities", metavar="A", parse=float, words="+"),
}


@dataclass(frozen=True)
class Estimand:
    """What is asked of the fitted models, beside the grid. None of it needs a refit."""

    average: str = choice("clusters", "units", help="whether clusters or units count equally")
    effects: tuple[str, ...] = declare(
        PAPER_EFFECTS, f"among {', '.join(EFFECTS)}", check=_effects, metavar="NAME", words="+"
    )
    reference: float | None = declare(
        None,
        "a policy value; curves become differences from it",
        check=_reference,
        metavar="VALUE",
        parse=float,
    )
    with_peers: bool = declare(
        False, "average only over units that have peers", check=switch, words=0
    )
    by: Any = declare(None, "effects for each value of this column", metavar="COL")

    def changed(self, given: Mapping[str, Any]) -> "Estimand":
        """Return a copy with the given keywords, where None restores a keyword's default."""
        declared = options_of(Estimand)
        cleared = {name: getattr(Estimand, name) for name in declared if name in given}
        return replace(self, **{**cleared, **checked(declared, given)})


def _distance(name: str, value: Any) -> float:
    if isinstance(value, bool) or not is_between(value, 0, HALF_THE_EQUATOR):
        remedy = f"Give a distance in kilometres, above 0 and under {HALF_THE_EQUATOR:,}."
        raise InputError(f"{option(name)} has {show(value)}.", remedy)
    return float(value)


def _rings(name: str, value: Any) -> tuple[float, ...]:
    rings = sorted({_distance(name, edge) for edge in as_list(value)})
    if not 0 < len(rings) < MOST_LEVELS:
        remedy = f"Give the outer edges of 1 to {MOST_LEVELS - 1} rings, such as 10 and 25."
        raise InputError(f"{option(name)} has {len(rings)} distances.", remedy)
    return tuple(rings)


def _coordinates(name: str, value: Any) -> tuple[Any, ...]:
    if len(as_list(value)) != 2:
        remedy = "Name two columns: latitude, and then longitude."
        raise InputError(f"{option(name)} is {show(value)}.", remedy)
    return tuple(value)


@dataclass(frozen=True, eq=False)
class Exposures:
    """Where each unit's level of exposure comes from, and which units are dependent."""

    exposure: Any = declare(
        None, "a column of 2 to 10 levels, such as a trial's arms", metavar="COL"
    )
    unexposed: Any = declare(None, "its base level (default: the lowest)", metavar="VALUE")
    coordinates: tuple[Any, ...] | None = declare(
        None, "columns in degrees", check=_coordinates, metavar=("LAT", "LON"), words=2
    )
    rings_km: tuple[float, ...] | None = declare(
        None, "the rings' outer edges", check=_rings, metavar="KM", parse=float, words="+"
    )
    edges: Any = declare(
        None, "a file whose first two columns name linked units", metavar="FILE", parse=Path
    )
    conley_km: float | None = declare(
        None,
        "how far errors are dependent (default: two to four times the last ring)",
        check=_distance,
        metavar="KM",
        parse=float,
    )

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Exposures":
        has = {name for name, value in given.items() if value is not None}
        for name, needed in NEEDED_FOR_EXPOSURE.items():
            if name in has and needed not in has:
                remedy = Remedy("Give that too, or leave it out.", needed)
                raise InputError(f"{option(name)} goes with {option(needed)}.", remedy)
        if "rings_km" in has and (other := min(has & {"exposure", "edges"}, default="")):
            statement = f"{option('rings_km')} and {option(other)} each say who is exposed."
            raise InputError(statement, "Leave one out.")
        if not has & {"exposure", "rings_km", "edges", "cluster"}:
            raise InputError(
                f"Say where exposure comes from: a column, as {option('exposure')}; cluster-mates, "
                f"with {option('cluster')}; distance, with {option('coordinates')} and "
                f"{option('rings_km')}; or a network, with {option('edges')}."
            )
        if "coordinates" in has and not has & {*DEPENDENCE, "rings_km"}:
            raise InputError(
                f"With {option('coordinates')} and no rings, say how far errors are dependent.",
                Remedy(f"Give {option('conley_km')}.", "conley_km"),
            )
        return cls(**checked(options_of(cls), given))
