"""R's SuperLearner as a learner."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..bridge import bridge
from ..errors import InputError, option, show
from ..files import PathLike
from ..options import whole_number
from .protocol import Fit, Installation, Task, Training

if TYPE_CHECKING:
    from r_bridge import Ensemble, Library

PAPER_LIBRARY = (
    "SL.glm",
    "SL.glmnet",
    "SL.earth",
    "SL.gam",
    "SL.xgboost",
    "SL.ranger",
    "SL.nnet",
    "SL.mean",
)
BINARY_METHODS = ("method.NNloglik", "method.CC_nloglik", "method.AUC")


@dataclass
class RSuperLearner:
    """Fit the treatment and outcome models with R's SuperLearner, a weighted mix of learners.

    Give it to an analysis as `learners`. Its inner folds never split a cluster.

    Parameters
    ----------
    library : list, optional
        The names of R wrappers; by default the paper's eight. Pair one with screeners as in R,
        ("SL.ranger", "screen.corP"), or as "SL.ranger+screen.corP".
    source : str or path, optional
        An R file that defines your own wrappers, screeners or method.
    inner_folds : int, default 5
        The number of cross-validation folds that choose the weights.
    method : str, default "method.NNLS"
        The SuperLearner method that computes the weights.

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> learners = cd.RSuperLearner(["SL.glm", ("SL.ranger", "screen.corP")], inner_folds=3)
    """

    library: Sequence[str | Sequence[str]] = PAPER_LIBRARY
    source: PathLike | None = None
    inner_folds: int = 5
    method: str = "method.NNLS"


def names_r_wrapper(given: Any) -> bool:
    """Whether this is written as an entry of an R library, rightly or not."""
    name = given[0] if isinstance(given, (tuple, list)) and given else given
    return isinstance(name, str) and name.strip().startswith(("SL.", "screen."))


def _members(library: Any) -> list[tuple[str, str]]:
    """Each wrapper with each of its screeners, in SuperLearner's order."""
    entries = library.split(",") if isinstance(library, str) else library
    members = []
    for entry in list(entries) or [""]:
        names = entry.split("+") if isinstance(entry, str) else entry
        is_sequence = isinstance(names, (tuple, list)) and len(names) > 0
        if not is_sequence or not all(isinstance(name, str) and name.strip() for name in names):
            raise InputError(
                f"The R library is {show(library)}.",
                "Give wrapper names, such as 'SL.glm', or wrappers with screeners, such as "
                "('SL.glm', 'screen.corP').",
            )
        wrapper, *screeners = (name.strip() for name in names)
        members += [(wrapper, screener) for screener in screeners or ["All"]]
    return list(dict.fromkeys(members))


def _read_source(path: PathLike) -> str:
    try:
        raw = Path(path).expanduser().read_bytes()
    except OSError as error:
        statement = f"Cannot read the wrappers' source file '{path}': {error.strerror}."
        raise InputError(statement) from None
    return raw.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")


def _method(given: Any, binary: bool) -> str:
    if not isinstance(given, str) or not given.strip():
        raise InputError(
            f"{option('method')} is {show(given)}.",
            "Give the name of one of SuperLearner's methods, such as 'method.NNLS'.",
        )
    method = given.strip()
    if method in BINARY_METHODS and not binary:
        raise InputError(
            f"{method} fits only a 0/1 variable, and the outcome's change is not one.",
            f"Use it for the treatment alone: learners=(RSuperLearner(method={method!r}), "
            f"RSuperLearner()), or --method {method} method.NNLS.",
        )
    return method


@dataclass(frozen=True)
class RLearner:
    """R's SuperLearner, with the source file's text, so that workers run what was checked."""

    library: "Library"
    inner_folds: int

    @classmethod
    def from_settings(cls, settings: RSuperLearner, binary: bool = True) -> "RLearner":
        wrappers, screeners = zip(*_members(settings.library))
        library = bridge().Library(
            wrappers,
            code="" if settings.source is None else _read_source(settings.source),
            screeners=() if set(screeners) == {"All"} else screeners,
            method=_method(settings.method, binary),
        )
        return cls(library, whole_number("inner_folds", settings.inner_folds, 2))

    @property
    def name(self) -> str:
        library = self.library
        is_standard = library.names == PAPER_LIBRARY and not library.code
        members = "r" if is_standard else ",".join(library.names)
        has_own_method = library.method != RSuperLearner.method
        return f"{members} ({library.method})" if has_own_method else members

    @property
    def description(self) -> dict[str, Any]:
        library, arguments = self.library, self.library.as_arguments()
        members = {key: arguments[key] for key in ("wrappers", "screeners")}
        return {**members, "method": library.method, "source": library.code}

    @property
    def _kept_unweighted(self) -> tuple[str, ...]:
        """The members allowed to ignore weights: SL.earth, to keep the paper's library whole."""
        return ("SL.earth",) if set(self.library.names) == set(PAPER_LIBRARY) else ()

    def check(self) -> Installation:
        r_bridge = bridge()
        try:
            found = r_bridge.describe(self.library)
        except (r_bridge.RUnavailable, r_bridge.RError) as error:
            raise InputError(error, "(The 'native' and 'glm' learners need no R.)") from None
        names = [name if name == "R" else f"R {name}" for name in found.versions]
        return Installation(dict(zip(names, found.versions.values())), found.definitions)

    def unweighted(self, binary: bool) -> tuple[str, ...]:
        found = bridge().ignoring_weights(self.library, binary)
        return tuple(name for name in found if name not in self._kept_unweighted)

    @property
    def names(self) -> tuple[str, ...]:
        return self.library.names

    def fit_predict(self, task: Task) -> Fit:
        return self.assemble(task, (), ())

    def divide(self, task: Task) -> Sequence[Any]:
        return bridge().divide(self.library, **_data(task), folds=task.inner_folds)

    def fit_part(self, task: Task, part: Any) -> Any:
        return bridge().fit_part(self.library, part, **_data(task), folds=task.inner_folds)

    def assemble(self, task: Task, parts: Sequence[Any], done: Sequence[Any]) -> Fit:
        found = bridge().assemble(self.library, parts, done, **_data(task), folds=task.inner_folds)
        return self._as_fit(self.names, found, task)

    def fit_member(self, index: int, task: Task) -> Fit:
        predictions, warnings = bridge().fit_member(self.library, index, **_data(task))
        if predictions is None or not np.isfinite(predictions).all():
            return Fit.failure(self.names[index], warnings)
        return Fit.alone(self.names[index], predictions, warnings)

    def weigh(self, names: Sequence[str], held_out: Training, predictions: Array) -> Fit:
        data = held_out.x, held_out.y, predictions, held_out.weights
        return self._as_fit(names, bridge().weigh(self.library, names, *data), held_out)

    def _as_fit(self, names: Sequence[str], ensemble: "Ensemble", data: Training) -> Fit:
        notes = tuple(
            f"{name} is fitted without the survey weights; its risk and its share use them."
            for name in self._kept_unweighted
            if data.weights is not None
        )
        return Fit(
            predictions=ensemble.predictions,
            members=tuple(names),
            weights=tuple(map(float, ensemble.weights)),
            risks=tuple(map(float, ensemble.risks)),
            failed=ensemble.failed,
            warnings=ensemble.warnings + notes,
            fallback=None if ensemble.weights.any() else ensemble.least_risk_predictions,
        )


def _data(task: Task) -> dict[str, Any]:
    return {
        "x": task.x,
        "y": task.y,
        "new_x": np.concatenate(list(task.new_rows)),
        "binary": task.binary,
        "ids": task.sampling_units,
        "seed": task.seed,
        "weights": task.weights,
    }
