"""Finished fits on disk, each under a hash of everything that it depends on."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..files import PathLike, check_writable, write_file
from ..learners.identity import code_digest
from ..parallel import archive
from .job import Fitted, Job
from .run import FitRecord


class Checkpoint:
    def __init__(self, folder: PathLike):
        check_writable(folder)
        self.folder = Path(folder).expanduser()

    def _path(self, job: Job, learner_identity: str) -> Path:
        """A fit's file, named by a hash of the job, the learner and this package's code."""
        digest = hashlib.sha256(f"{code_digest()} {learner_identity} {job.key}".encode())
        return self.folder / f"{digest.hexdigest()[:40]}.fit"

    def load(self, job: Job, learner_identity: str) -> Fitted | None:
        """The stored fit, or None if it is absent or damaged and so must be fitted again."""
        try:
            with archive.Reader(self._path(job, learner_identity)) as stored:
                fields: dict[str, Any] = {
                    k: tuple(v) if isinstance(v, list) else v for k, v in stored.manifest.items()
                }
                return stored.array("predictions", "f", (None,)), FitRecord(**fields)
        except archive.DAMAGE:
            return None

    def store(self, job: Job, learner_identity: str, fitted: Fitted) -> None:
        predictions, record = fitted
        content = archive.pack(asdict(record), {"predictions": predictions})
        write_file(self._path(job, learner_identity), content)
