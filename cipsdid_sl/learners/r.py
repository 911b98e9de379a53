"""R's SuperLearner as a learner."""

from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

import numpy as np

import r_bridge

from ..errors import InputError, show
from ..files import PathLike
from ..settings import whole_number
from .protocol import Fit, Installation, Task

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


@dataclass
class RSuperLearner:
    """R's SuperLearner, with NNLS weights and inner folds that never split a cluster.

    `library` names the wrappers; the default is the paper's eight. `source` is an R file that
    defines your own. `inner_folds` is the number of folds that choose the weights.
    """

    library: Sequence[str] = PAPER_LIBRARY
    source: PathLike | None = None
    inner_folds: int = 5


@dataclass(frozen=True)
class RLearner:
    """Holds the source file's text, so that every worker runs the code that was checked."""

    library: r_bridge.Library
    inner_folds: int

    @classmethod
    def of(cls, settings: RSuperLearner) -> "RLearner":
        given = settings.library
        names = given.split(",") if isinstance(given, str) else list(given)
        if not names or not all(isinstance(name, str) and name.strip() for name in names):
            raise InputError(
                f"The R library is {show(given)}. Give wrapper names, such as 'SL.glm'."
            )
        code = ""
        if settings.source is not None:
            try:
                raw = Path(settings.source).expanduser().read_bytes()
            except OSError as error:
                raise InputError(
                    f"Cannot read the wrappers' source file '{settings.source}': {error.strerror}."
                ) from None
            code = raw.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
        wrappers = tuple(dict.fromkeys(name.strip() for name in names))
        folds = whole_number("inner_folds", settings.inner_folds, 2)
        return cls(r_bridge.Library(wrappers, code), folds)

    @property
    def name(self) -> str:
        standard = self.library == r_bridge.Library(PAPER_LIBRARY)
        return "r" if standard else ",".join(self.library.wrappers)

    def check(self) -> Installation:
        try:
            versions, definitions = r_bridge.describe(self.library)
        except (r_bridge.RUnavailable, r_bridge.RError) as error:
            raise InputError(f"{error} (The 'native' and 'glm' learners need no R.)") from None
        named = {name if name == "R" else f"R {name}": each for name, each in versions.items()}
        return Installation(named, definitions)

    def fit_predict(self, task: Task) -> Fit:
        ensemble = r_bridge.fit(
            self.library,
            task.x,
            task.y,
            np.concatenate(list(task.new_rows)),
            binary=task.binary,
            ids=task.groups,
            folds=task.inner_folds,
            seed=task.seed,
        )
        return Fit(
            predictions=ensemble.predictions,
            members=self.library.wrappers,
            weights=tuple(map(float, ensemble.weights)),
            risks=tuple(map(float, ensemble.risks)),
            failed=ensemble.failed,
            warnings=ensemble.warnings,
            fallback=None if ensemble.weights.any() else ensemble.least_risk_predictions,
        )
