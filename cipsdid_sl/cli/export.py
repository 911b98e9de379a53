"""`--to-r`: refusing early what the R script could not repeat, and writing its folder."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ..designs.two_period.r_export import check_covered, check_folder
from ..designs.two_period.result import Result
from ..errors import InputError
from ..learners.stack import choose_learners, describe_learners
from ..settings import Estimand, Settings
from .running import tell


def check_export(arguments: Namespace, keywords: Mapping[str, Any] | None = None) -> None:
    """`keywords` are those of an analysis that is yet to be fitted."""
    if getattr(arguments, "to_r", None) is None:
        return
    folder = check_folder(arguments.to_r)
    if arguments.out is not None and folder.resolve() == arguments.out.resolve():
        raise InputError(
            f"--to-r and --out name the same folder, '{folder}', and both write folds.csv.",
            f"Give --to-r another, such as '{folder / 'r'}'.",
        )
    if keywords is not None:
        chosen = {
            **asdict(Settings.from_keywords(keywords)),
            **asdict(Estimand().changed(keywords)),
        }
        library = describe_learners(*choose_learners(keywords["learners"]))
        check_covered({**keywords, **chosen}, library)


def export(result: Any, arguments: Namespace) -> None:
    if getattr(arguments, "to_r", None) is None:
        return
    if not isinstance(result, Result):
        raise InputError("The R script repeats `estimate` alone.", "Leave out --to-r.")
    result.to_r(arguments.to_r)
    tell(f"To repeat this in R, run analysis.R in {arguments.to_r}. It holds unit-level data.")
