"""What the parts of one run share: its options, the release's checkout, and the demo's fits."""

import compileall
import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from .. import plain_r
from .measure import CIPSDID, Cost, run

RELEASE = "e3abbce"
SLOWER = 1.2  # the most that a time may be of the release's
CURRENT = Path(__file__).resolve().parents[2]
WORKLOADS = Path(__file__).resolve().with_name("workloads.py")
TRIAL_WRAPPERS = ["SL.glm", "SL.mean"]


@dataclass(frozen=True)
class Command:
    """One run of `cipsdid estimate --out`."""

    cost: Cost
    out: Path

    @property
    def result(self) -> Any:
        return cd.load(self.out / "result.cipsdid")


@dataclass
class Bench:
    scratch: Path
    baseline: Path | None  # a checkout of the release, if one was given
    replications: int
    seed: int
    trial: bool
    _commands: dict[tuple[str, bool, bool], Command] = field(default_factory=dict)

    def size(self, full: int, least: int = 100) -> int:
        return max(full // 100, least) if self.trial else full

    def stack(self, name: str) -> str:
        return ",".join(TRIAL_WRAPPERS) if self.trial and name == "r" else name

    def folder(self) -> Path:
        """A new one, so that no run reuses another's stored fits."""
        return Path(tempfile.mkdtemp(dir=self.scratch))

    @cached_property
    def release(self) -> Path:
        if self.baseline:
            return self.baseline
        checkout, archive = self.folder(), self.scratch / "release.zip"
        try:
            command = ["git", "archive", "--output", str(archive), RELEASE]
            subprocess.run(command, cwd=CURRENT, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            raise cd.InputError(
                f"git cannot give the release, commit {RELEASE}, from {CURRENT}. Fetch the whole "
                "history, or give a checkout of that commit with --baseline."
            ) from None
        shutil.unpack_archive(archive, checkout)
        compileall.compile_dir(checkout, quiet=1)  # or its first run would pay for that
        return checkout

    @cached_property
    def demo(self) -> tuple[Path, dict[str, Any]]:
        """The demo's sample as a file, and its columns."""
        sample, path = cd.synthetic.pension(), self.scratch / "synthetic.csv"
        sample.frame[sample.frame["household"] <= self.size(2335, 300)].to_csv(path, index=False)
        return path, sample.columns

    def time_command(
        self, stack: str, paper: bool, short: bool = False, checkout: Path = CURRENT
    ) -> Command:
        """Analyse the demo's sample with two workers, or with `glm`'s default of none."""
        (data, columns), out = self.demo, self.folder()
        options = {**columns, "learners": self.stack(stack), "out": out}
        options |= {} if stack == "glm" else {"n_jobs": 2}
        options |= {"preset": "paper"} if paper else {}
        options |= {"stacking": "short"} if short else {}
        words = plain_r.as_options(options)
        return Command(run([*CIPSDID, "estimate", str(data), *words], checkout=checkout), out)

    def command(self, stack: str, paper: bool, short: bool = False) -> Command:
        """As `time_command`, but run only once however many parts ask."""
        if (key := (stack, paper, short)) not in self._commands:
            self._commands[key] = self.time_command(*key)
        return self._commands[key]

    def workload(self, name: str, size: int, checkout: Path = CURRENT) -> tuple[Cost, Any]:
        """One of workloads.py in a new process: its cost less start-up, and what it found."""
        answer = self.folder() / "answer.json"
        command = [sys.executable, "-P", str(WORKLOADS), name, str(size), str(answer)]
        cost = run(command, watch_memory=True, checkout=checkout)
        found = json.loads(answer.read_text())
        if not Path(found["package"]).resolve().is_relative_to(checkout.resolve()):
            raise cd.FitError(f"Python imported {found['package']}, which is not in {checkout}.")
        return replace(cost, seconds=found["seconds"]), found["values"]
