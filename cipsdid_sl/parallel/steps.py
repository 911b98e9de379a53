"""Work for the workers, each piece with what is to follow it here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from .workers import Workers

Work = Callable[[], Any]


@dataclass(frozen=True)
class Step:
    work: Work  # is sent to a worker
    then: Callable[[Any], Sequence["Step"]]  # is called here with its result


def together(works: Sequence[Work], then: Callable[[list[Any]], Sequence[Step]]) -> Sequence[Step]:
    """A step for each work. Once the last has ended, `then` is called with all their results."""
    results: dict[int, Any] = {}

    def ended(index: int, result: Any) -> Sequence[Step]:
        results[index] = result
        return then([results[i] for i in sorted(results)]) if len(results) == len(works) else ()

    return [Step(work, partial(ended, i)) for i, work in enumerate(works)] if works else then([])


def run_steps(steps: Sequence[Step], workers: Workers, label: str, **manner: bool) -> None:
    """Run the steps and those that follow from them, passing `manner` to `Workers.run`."""
    waiting: dict[int, Callable[[Any], Sequence[Step]]] = {}
    indices = count()

    def queued(steps: Sequence[Step]) -> list[Work]:
        waiting.update((next(indices), step.then) for step in steps)
        return [step.work for step in steps]

    workers.run(queued(steps), lambda i, result: queued(waiting.pop(i)(result)), label, **manner)
