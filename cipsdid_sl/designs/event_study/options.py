"""An event study's own keywords, and its command."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ...entry_point import EntryPoint
from ...errors import InputError, option, show
from ...options import (
    Option,
    as_list,
    checked,
    choice,
    declare,
    is_between,
    options_of,
    or_text,
    whole_number,
)


def _horizons(name: str, value: Any) -> tuple[int, ...]:
    """Read the event times: one number n means -n to n, and two mean a first and a last."""
    given = as_list(value)
    if not given or not all(is_between(time, -1e4, 1e4) and time == int(time) for time in given):
        raise InputError(
            f"{option(name)} is {show(value)}.",
            "Give the first and last event times, such as -4 and 3.",
        )
    times = sorted(map(int, given))
    if len(times) == 2:
        return tuple(range(times[0], times[1] + 1))
    if isinstance(value, Real):
        return tuple(range(-abs(times[0]), abs(times[0]) + 1))
    return tuple(dict.fromkeys(times))


def _base(name: str, value: Any) -> int | str:
    if isinstance(value, str) and value != "all":
        raise InputError(f"{option(name)} is {show(value)}.", "Give a number of waves, or 'all'.")
    return value if isinstance(value, str) else whole_number(name, value, 1)


def _waves(default: int | None, help: str) -> Any:
    return declare(
        default,
        help,
        check=lambda name, value: whole_number(name, value, 0),
        metavar="N",
        parse=int,
    )


@dataclass(frozen=True)
class Events:
    """Which two-period problems an event study is made of."""

    comparison: str = choice("not-yet", "never", help="which units a cohort is compared with")
    horizons: tuple[int, ...] | None = declare(
        None,
        "the first and last event times, or one number n for -n to n",
        check=_horizons,
        metavar="E",
        parse=int,
        words="+",
    )
    anticipation: int = _waves(0, "waves before a start in which outcomes may already respond")
    base: int | str = declare(
        1, "earlier waves to average as the base", check=_base, metavar="N|all", parse=or_text(int)
    )
    balanced: int | None = _waves(None, "keep only the cohorts that are seen to this event time")

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Events":
        return cls(**checked(options_of(cls), given))


EVENT_STUDY = EntryPoint(
    function="event_study",
    result="EventStudy",
    command="event-study",
    help="estimate effects by event time, from many periods",
    example="panel.csv --cluster household --unit member \\\n      --time year --outcome income "
    "--first-treated start --out results",
    required=("cluster", "unit", "time", "outcome"),
    lacks=("pre", "post", "change", "placebo", "average", "rare_sizes"),
    grid="delta = 1",
    options={
        "periods": Option("the periods to use, from first to last", metavar="PERIOD", words="+"),
        **options_of(Events),
    },
    heading="cohorts and periods",
    defaults=vars(Events()),
)
