"""The saved-result format. docs/saving.md describes it.

Every format version must open in every later release. To change what is stored, raise
FORMAT_VERSION, convert older manifests in `load`, and add a fixture to the tests.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..nuisance import archive
from ..arrays import Array
from ..sample.panel import Origin, Panel
from ..errors import InputError
from ..estimator.curves import Curves
from ..estimator.independence import Independence
from ..estimator.strata import Stratum
from ..estimator.support import Support
from ..files import PathLike
from ..nuisance.predictions import FitRecord, Nuisances
from ..results.result import Result
from ..estimator.run import Provenance, Run
from ..settings import Settings

FORMAT = "cipsdid-sl result"
FORMAT_VERSION = 1


def to_bytes(result: Result) -> bytes:
    arrays: dict[str, Array] = {}
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "result": _describe(result, "result/", arrays),
        "placebo": result.placebo and _describe(result.placebo, "placebo/", arrays),
    }
    return archive.pack(manifest, arrays)


def _describe(result: Result, prefix: str, arrays: dict[str, Array]) -> dict[str, Any]:
    def put(folder: str, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                arrays[f"{prefix}{folder}/{name}"] = value

    run = result._run
    put("panel", run.panel.arrays())
    put("folds", {"splits": run.nuisances.splits})
    put("predictions", {"-".join(map(str, k)): v for k, v in run.nuisances.predictions.items()})
    for curves in result._curves:
        put(f"{curves.policy}/curves", vars(curves))
        put(f"{curves.policy}/support", vars(curves.support))
    return {
        "title": result.title,
        "policies": [curves.policy for curves in result._curves],
        "settings": asdict(run.settings),
        "layout": run.layout,
        "covariate_names": run.panel.covariate_names,
        "origin": asdict(run.panel.origin),
        "strata": [asdict(stratum) for stratum in run.strata],
        "independence": asdict(run.independence),
        "provenance": asdict(run.provenance),
        "fits": [asdict(record) for record in run.nuisances.records],
    }


def _restore(
    saved: dict[str, Any], prefix: str, arrays: dict[str, Array], placebo: Result | None
) -> Result:
    def get(folder: str) -> dict[str, Any]:
        start = f"{prefix}{folder}/"
        return {k.removeprefix(start): v for k, v in arrays.items() if k.startswith(start)}

    panel = Panel(
        **get("panel"),
        covariate_names=tuple(saved["covariate_names"]),
        origin=archive.rebuild(Origin, saved["origin"]),
    )
    provenance = archive.rebuild(Provenance, saved["provenance"])
    if panel.digest != provenance.data_hash:
        raise ValueError("its data do not match their hash")
    records = tuple(archive.rebuild(FitRecord, record) for record in saved["fits"])
    stored = get("predictions")
    keys = [(record.repeat, record.fold, record.nuisance) for record in records]
    nuisances = Nuisances(
        panel=panel,
        by_count=saved["layout"] == "exchangeable",
        splits=get("folds")["splits"],
        predictions={key: stored["-".join(map(str, key))] for key in keys},
        records=records,
    )
    run = Run(
        settings=archive.rebuild(Settings, saved["settings"]),
        layout=saved["layout"],
        nuisances=nuisances,
        strata=tuple(archive.rebuild(Stratum, stratum) for stratum in saved["strata"]),
        independence=archive.rebuild(Independence, saved["independence"]),
        provenance=provenance,
    )
    curves = tuple(
        Curves(policy=name, support=Support(**get(f"{name}/support")), **get(f"{name}/curves"))
        for name in saved["policies"]
    )
    return Result(run, curves, saved["title"], placebo)


def load(path: PathLike) -> Result:
    """Open a result written by `Result.save` or by `--out`. It needs no R and runs no code."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file '{path}'. Name a saved result, such as result.cipsdid.")
    try:
        manifest = archive.read_manifest(path)
        if manifest["format"] != FORMAT:
            raise ValueError("it is another kind of file")
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"'{path}' is in format version {manifest['format_version']}, from a newer "
                f"cipsdid-sl; this one reads up to version {FORMAT_VERSION}. Upgrade to open it."
            )
        arrays = archive.unpack(path)[1]
        placebo = manifest["placebo"] and _restore(manifest["placebo"], "placebo/", arrays, None)
        return _restore(manifest["result"], "result/", arrays, placebo)
    except InputError:
        raise
    except archive.DAMAGE as error:
        raise InputError(
            f"'{path}' is damaged, or is not a saved result ({error}). Copy it again, or run the "
            "analysis again."
        ) from None
